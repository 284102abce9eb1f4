"""Which solver runs. Every threshold that chooses between two methods stands here.

Both sides of a threshold find an optimum, so it is a matter of speed. Each names the row of
`python -m tests.benchmarks.thresholds` that times its two sides. docs/architecture.md has a map of the solvers.

Python asks the predicates. The kernels read constants, which are compiled into them.
"""

from pipecap.solvers.layouts import Flags, Integers

# One bidder's best flows

TURNS_FROM = 64
"""Nodes from which the steps of demand take turns, so that each search stays near one node. Row `turns`."""
NARROWED_FROM = 200
"""Products from which a clock cuts a bidder's problem down to those that concern it. Row `narrowing`."""
LONG_FROM = 100
"""Steps of demand from which a bidder keeps its plan from one step of a clock to the next. Row `standing-plan`."""


def keeps_standing_plan(steps_of_demand: Integers) -> Flags:
    """For each plain bidder, whether it answers a clock by the network simplex, in place of shortest paths."""
    return steps_of_demand >= LONG_FROM


# One pool of gas for all

LARGE_FROM = 64
"""Nodes from which a pool goes to the network simplex. Other methods slow with the square of the size. Row `pool`."""
POOLS_MOST_GAIN = 1e4
"""The highest margin that a pool may have, in the solver's units. This limit is for precision, and has no row.

A pool counts in 13 digits of the highest price, which must be finer than the tolerance.
"""


def is_large_pool(nodes: int) -> bool:
    """Whether demand that all draws on the same gas goes to the network simplex."""
    return nodes >= LARGE_FROM


def pool_is_precise(highest_margin: float) -> bool:
    """Whether the network simplex can stand in for a market's linear program and lose no digits."""
    return 0 < highest_margin < POOLS_MOST_GAIN


SHARED_FROM = 500
"""Balances, one for each holder at each node, from which holders share one pool and add legs to it. Row `legs`."""


def shares_one_pool(holders: int, nodes: int) -> bool:
    """Whether a market with bookings or reserved sources is solved by legs, in place of flows for each holder."""
    return holders * nodes >= SHARED_FROM


# A market's linear program

MOST_ROWS_WITHOUT_HIGHS = 500
"""Rows up to which our simplex runs. Beyond, pivots on its dense inverse cost more than HiGHS. Row `simplex`."""
MOST_ROWS_IN_OWN_BRANCHING = 1000
"""The same in the search for a coalition, where only our simplex keeps a basis for each branch. Row `coalitions`."""
MOST_PRODUCTS_WITH_SEVERAL_ROUTES = 1000
"""Products up to which a market of route bids opens with several routes to each node. Row `opening-routes`."""
LOCAL_SHARE = 0.01
"""Without a bidder who has less than this share of the groups of bids, most awards stay. Row `rerouting`."""
MOST_PIVOTS = 200
"""Pivots after which rerouting gives way to HiGHS, as each costs more than the last. Row `rerouting-pivots`."""
MOST_BRANCHES = 6000
"""Branches after which the search for a coalition gives way to HiGHS, with its cuts. Row `branching`."""


def fits_own_simplex(rows: int) -> bool:
    """Whether a market's program goes to our revised simplex, in place of HiGHS."""
    return rows <= MOST_ROWS_WITHOUT_HIGHS


def branches_by_own_simplex(rows: int) -> bool:
    """Whether the branches of the search for a coalition go to our revised simplex, in place of HiGHS."""
    return rows <= MOST_ROWS_IN_OWN_BRANCHING


def opens_with_several_routes(products: int) -> bool:
    """Whether a market of route bids starts from several routes to each node, in place of one."""
    return products <= MOST_PRODUCTS_WITH_SEVERAL_ROUTES


def is_local_change(closed_groups: int, groups: int) -> bool:
    """Whether a large program without some groups of bids goes to our dual simplex, in place of HiGHS."""
    return closed_groups < LOCAL_SHARE * groups


# The clearing of scarce gas

PRESOLVED_FROM = 2000
"""Balances from which HiGHS presolves the clearing of gas. Row `presolve`."""


def is_worth_presolving(balances: int) -> bool:
    """Whether HiGHS should shrink the program before its first solve."""
    return balances >= PRESOLVED_FROM

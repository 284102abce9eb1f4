"""A clock's step for all bidders at once. Matrices have a row for each bidder and a column for each product.

`Round` makes every array that comes here, so their types need no check.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipecap.model import Array
from pipecap.solvers import policy_kernel as policy
from pipecap.solvers.bidding_kernel import (
    BID,
    DEMAND,
    DEMANDS,
    FILL,
    HELD,
    LIMIT,
    MATRIX,
    MINIMUM,
    MOST_STEPS,
    OWNED,
    PRICES,
    PUBLISHED,
    QUOTED,
    VECTOR,
    WON,
    patience,
    volumes,
)
from pipecap.solvers.flow_kernel import Integers, narrowed
from pipecap.solvers.jit import compiled, unchecked

Flags = NDArray[np.bool_]

# The kinds of bidder. One with a policy is undecided whenever there is news.
IN_PYTHON, PLAIN, UNDECIDED, DECIDED = range(4)

# Further rows of the terms. A step changes few bids, so only the CHANGED products get their TOTAL and limits anew.
CLOCK, QUOTES, GAS, OFFERED, SEEN_DEMAND, SEEN_OFFERED, SLACK, TOTAL, CHANGED = range(6, 15)
NARROWED_FROM = 200  # from this many products on, it pays to cut a bidder's problem down to those that concern it
ON_THE_GRID = 1e-3  # as a share of a step: a price this near to a whole number of steps is one


@compiled(f"boolean({MATRIX}, {MATRIX}, {MATRIX}, int64)", allocates=False)
def _has_news(terms: Array, limits: Array, won: Array, bidder: int) -> bool:
    """Whether a total has changed, or something has been sold, on a product that concerns the bidder."""
    for product in range(limits.shape[1]):
        moved = terms[DEMAND, product] != terms[SEEN_DEMAND, product]
        sold = terms[OFFERED, product] != terms[SEEN_OFFERED, product]
        if (moved or sold) and limits[bidder, product] + won[bidder, product] > 0:
            return True
    return False


@compiled(f"void({MATRIX}, {MATRIX}, int64, int64, float64)", allocates=False)
def _place(terms: Array, bids: Array, bidder: int, product: int, bid: float) -> None:
    if bids[bidder, product] != bid:
        bids[bidder, product], terms[CHANGED, product] = bid, 1.0


@compiled(f"Tuple((int64[::1], {MATRIX}))({MATRIX}, boolean[::1], {', '.join([VECTOR] * 4)})")
def _own_products(
    terms: Array, concerns: Flags, limits: Array, bids: Array, owned: Array, won: Array
) -> tuple[Integers, Array]:
    """The products that one bidder holds or may still buy, and their terms. The rest are struck from its `concerns`."""
    mine, count = np.empty(len(limits) + 1, np.int64), 0
    for product in range(len(limits)):
        if concerns[product]:
            concerns[product] = (
                limits[product] + bids[product] + owned[product] + won[product] + terms[GAS, product] > 0
            )
            mine[count] = product
            count += concerns[product]
    faced = np.empty((CLOCK, count))
    for row in range(CLOCK):
        for place in range(count):
            faced[row, place] = terms[row, mine[place]]
    return mine[:count], faced


_BIDDERS = f"{DEMANDS}, {MATRIX}, float64[:, :, ::1], float64[:, :, ::1], int64[::1], int64[::1], int64[::1]"


@unchecked
@compiled(f"int64({_BIDDERS}, {', '.join([MATRIX] * 7)}, boolean[:, ::1], int64, boolean, float64)")
def ask_all(
    links: Integers,
    costs: Array,
    nodes: Integers,
    demand: Array,
    starts: Integers,
    access: Integers,
    tactics: Array,
    policies: Array,
    decisions: Array,
    kinds: Integers,
    due: Integers,
    time: Integers,
    spare: Array,
    owned: Array,
    won: Array,
    terms: Array,
    limits: Array,
    minimums: Array,
    bids: Array,
    concerns: Flags,
    step: int,
    for_patience: bool,
    rise: float,
) -> int:
    """Write the `bids` of the bidders that are due or, `for_patience`, the step at which each is `due` again.

    Return the first step at which one of them is due. Those that are asked in Python are left out.
    """
    products, soonest = bids.shape[1], 2 * MOST_STEPS
    time[policy.STEP] = step + for_patience
    step_is_news = time[policy.STEP] <= policy.LAST_EARLY_STEP + 1
    for bidder in range(len(kinds)):
        if kinds[bidder] == DECIDED and (step_is_news or _has_news(terms, limits, won, bidder)):
            kinds[bidder], due[bidder] = UNDECIDED, min(due[bidder], step)
        if kinds[bidder] != IN_PYTHON and due[bidder] > step:
            soonest = min(soonest, due[bidder])
    for product in range(products):
        terms[PRICES, product] = terms[QUOTES if terms[QUOTED, product] else CLOCK, product]
        terms[SEEN_DEMAND, product], terms[SEEN_OFFERED, product] = terms[DEMAND, product], terms[OFFERED, product]
        if terms[DEMAND, product] > terms[PUBLISHED, product]:  # after an undersell, the last excess still counts
            terms[FILL, product] = terms[PUBLISHED, product] / terms[DEMAND, product]

    everything: Any = np.arange(products)
    whole_position = np.zeros((WON + 1, products))
    for bidder in range(len(kinds)):
        if kinds[bidder] == IN_PYTHON or due[bidder] > step:
            continue
        problem = (links, costs, nodes, demand[starts[bidder] : starts[bidder + 1]], access[bidder])
        mine, position, faced = everything, whole_position, terms
        if products >= NARROWED_FROM and kinds[bidder] == PLAIN and time[policy.STEP] > 1:
            candidates = concerns[bidder] if len(concerns) else np.ones(products, np.bool_)
            mine, faced = _own_products(terms, candidates, limits[bidder], bids[bidder], owned[bidder], won[bidder])
            problem, position = narrowed(*problem, mine, products), np.zeros((WON + 1, len(mine)))
        is_bidding = False
        for place, product in enumerate(mine):
            is_bidding |= limits[bidder, product] > 0
            position[LIMIT, place] = terms[GAS, product] if terms[QUOTED, product] else limits[bidder, product]
            position[MINIMUM, place] = minimums[bidder, product] if len(minimums) else 0.0
            position[HELD, place] = spare[bidder, product] + won[bidder, product]
            position[OWNED, place] = owned[bidder, product] + won[bidder, product]
            position[BID, place], position[WON, place] = bids[bidder, product], won[bidder, product]
        if not is_bidding:
            for product in mine:
                _place(terms, bids, bidder, product, 0.0)
            due[bidder] = step + 1 + MOST_STEPS if for_patience else due[bidder]
        elif for_patience and kinds[bidder] == PLAIN:
            due[bidder] = step + 1 + patience(*problem, tactics[bidder], position, faced, rise)
        elif for_patience and (soonest == step + 1 or step < policy.LAST_EARLY_STEP + 1):
            due[bidder] = step + 1  # asking it then costs no more than finding out whether to
        else:
            if kinds[bidder] == UNDECIDED:
                policy.decide(*problem, policies[bidder], position, terms, time, decisions[bidder])
                kinds[bidder] = DECIDED
            if for_patience:
                due[bidder] = step + 1 + policy.patience(*problem, decisions[bidder], position, terms, rise)
            else:
                if kinds[bidder] == PLAIN:
                    bid = volumes(*problem, tactics[bidder], position, faced, step == 1, rise)
                else:
                    bid = policy.volumes(*problem, decisions[bidder], position, terms, time)
                for place, product in enumerate(mine):
                    _place(terms, bids, bidder, product, 0.0 if terms[QUOTED, product] else bid[place])
                    if kinds[bidder] == DECIDED and bids[bidder, product] != limits[bidder, product]:
                        kinds[bidder] = UNDECIDED
        soonest = min(soonest, due[bidder])
    return soonest


@compiled(f"int64[::1](boolean[::1], {VECTOR})")
def _listed(is_open: Flags, marks: Array) -> Integers:
    """The open products that are marked."""
    products, count = np.zeros(len(is_open), np.int64), 0
    for product in range(len(is_open)):
        products[count] = product
        count += is_open[product] and marks[product] != 0
    return products[:count]


@unchecked
@compiled(f"void({MATRIX}, boolean[::1], {MATRIX}, {MATRIX})")
def forbid_raises(terms: Array, is_open: Flags, bids: Array, limits: Array) -> None:
    products = _listed(is_open, terms[CHANGED])
    for bidder in range(len(bids)):
        for place in range(len(products)):
            limits[bidder, products[place]] = bids[bidder, products[place]]
    terms[CHANGED, :] = 0.0


@unchecked
@compiled(f"void({MATRIX}, boolean[::1], {MATRIX}, {VECTOR})")
def excess_demand(terms: Array, is_open: Flags, bids: Array, excess: Array) -> None:
    """Publish the demand for each open product, in which what has been awarded counts. Write the `excess`."""
    products, total = _listed(is_open, terms[CHANGED]), terms[TOTAL]
    for product in products:
        total[product] = 0.0
    for bidder in range(len(bids)):
        for place in range(len(products)):
            total[products[place]] += bids[bidder, products[place]]
    for product in range(len(is_open)):
        if is_open[product]:
            excess[product] = total[product] - terms[OFFERED, product]
            terms[DEMAND, product] = terms[PUBLISHED, product] + excess[product]
        if abs(excess[product]) <= terms[SLACK, product]:
            excess[product] = 0.0


@unchecked
@compiled(f"void({MATRIX}, boolean[::1], boolean[::1], {', '.join([MATRIX] * 5)})")
def close(
    terms: Array,
    is_open: Flags,
    closing: Flags,
    limits: Array,
    minimums: Array,
    bids: Array,
    won: Array,
    charges: Array,
) -> None:
    """Turn the bids on some products into rights."""
    products = _listed(is_open, closing.astype(np.float64))
    for product in products:
        is_open[product], terms[OFFERED, product] = False, 0.0
    for bidder in range(len(bids) if len(products) else 0):
        for product in products:
            limits[bidder, product] = 0.0
            if len(minimums):
                minimums[bidder, product] = 0.0
            if bids[bidder, product]:
                won[bidder, product] += bids[bidder, product]
                charges[bidder, product] += bids[bidder, product] * terms[CLOCK, product]
                bids[bidder, product] = 0.0


@unchecked
@compiled(f"void({MATRIX}, boolean[::1], float64, float64, int64)", allocates=False)
def raise_prices(terms: Array, rising: Flags, start: float, step: float, steps: int) -> None:
    """A price that is a whole number of steps from the start stays so, and gathers no rounding."""
    for product in range(len(rising)):
        if rising[product]:
            level = (terms[CLOCK, product] - start) / step
            if abs(level - np.rint(level)) < ON_THE_GRID:
                level = np.rint(level)
            terms[CLOCK, product] = start + (level + steps) * step

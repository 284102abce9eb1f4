"""A clock's step for all bidders at once. Matrices have a row for each bidder and a column for each product."""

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
from pipecap.solvers.flow_kernel import Integers
from pipecap.solvers.jit import compiled

Flags = NDArray[np.bool_]

# The kinds of bidder. One with a policy is undecided whenever there is news.
IN_PYTHON, PLAIN, UNDECIDED, DECIDED = range(4)

CLOCK, QUOTES, GAS, OFFERED, SEEN_DEMAND, SEEN_OFFERED, SLACK = range(6, 13)  # further rows of the terms


@compiled(f"boolean({MATRIX}, {MATRIX}, {MATRIX}, int64)", allocates=False)
def _has_news(terms: Array, limits: Array, won: Array, bidder: int) -> bool:
    """Whether a total has changed, or something has been sold, on a product that concerns the bidder."""
    for product in range(limits.shape[1]):
        moved = terms[DEMAND, product] != terms[SEEN_DEMAND, product]
        sold = terms[OFFERED, product] != terms[SEEN_OFFERED, product]
        if (moved or sold) and limits[bidder, product] + won[bidder, product] > 0:
            return True
    return False


_BIDDERS = f"{DEMANDS}, {MATRIX}, float64[:, :, ::1], float64[:, :, ::1], int64[::1], int64[::1], int64[::1]"


@compiled(f"int64({_BIDDERS}, {', '.join([MATRIX] * 7)}, int64, boolean, float64)")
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

    position = np.zeros((WON + 1, products))
    for bidder in range(len(kinds)):
        if kinds[bidder] == IN_PYTHON or due[bidder] > step:
            continue
        is_bidding = False
        for product in range(products):
            is_bidding |= limits[bidder, product] > 0
            position[LIMIT, product] = terms[GAS, product] if terms[QUOTED, product] else limits[bidder, product]
            position[MINIMUM, product] = minimums[bidder, product] if len(minimums) else 0.0
            position[HELD, product] = spare[bidder, product] + won[bidder, product]
            position[OWNED, product] = owned[bidder, product] + won[bidder, product]
            position[BID, product], position[WON, product] = bids[bidder, product], won[bidder, product]
        problem = (links, costs, nodes, demand[starts[bidder] : starts[bidder + 1]], access[bidder])
        if not is_bidding:
            bids[bidder, :] = 0.0
            due[bidder] = step + 1 + MOST_STEPS if for_patience else due[bidder]
        elif for_patience and kinds[bidder] == PLAIN:
            due[bidder] = step + 1 + patience(*problem, tactics[bidder], position, terms, rise)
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
                    bid = volumes(*problem, tactics[bidder], position, terms, step == 1, rise)
                else:
                    bid = policy.volumes(*problem, decisions[bidder], position, terms, time)
                for product in range(products):
                    bids[bidder, product] = 0.0 if terms[QUOTED, product] else bid[product]
                    if kinds[bidder] == DECIDED and bids[bidder, product] != limits[bidder, product]:
                        kinds[bidder] = UNDECIDED
        soonest = min(soonest, due[bidder])
    return soonest


@compiled("int64[::1](boolean[::1])")
def _listed(chosen: Flags) -> Integers:
    products, count = np.zeros(len(chosen), np.int64), 0
    for product in range(len(chosen)):
        products[count] = product
        count += chosen[product]
    return products[:count]


@compiled(f"void(boolean[::1], {MATRIX}, {MATRIX})")
def forbid_raises(is_open: Flags, bids: Array, limits: Array) -> None:
    products = _listed(is_open)
    for bidder in range(len(bids)):
        for place in range(len(products)):
            limits[bidder, products[place]] = bids[bidder, products[place]]


@compiled(f"{VECTOR}({MATRIX}, boolean[::1], {MATRIX})")
def excess_demand(terms: Array, is_open: Flags, bids: Array) -> Array:
    """Publish the demand for each open product, in which what has been awarded counts. Return the excess."""
    excess, products = np.zeros(len(is_open)), _listed(is_open)
    for bidder in range(len(bids)):
        for place in range(len(products)):
            excess[products[place]] += bids[bidder, products[place]]
    for product in products:
        excess[product] -= terms[OFFERED, product]
        terms[DEMAND, product] = terms[PUBLISHED, product] + excess[product]
        if abs(excess[product]) <= terms[SLACK, product]:
            excess[product] = 0.0
    return excess


@compiled(f"void({MATRIX}, boolean[::1], boolean[::1], {', '.join([MATRIX] * 5)})", allocates=False)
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
    for product in range(len(is_open)):
        if is_open[product] and closing[product]:
            is_open[product], terms[OFFERED, product] = False, 0.0
            for bidder in range(len(minimums)):
                minimums[bidder, product] = 0.0
            for bidder in range(len(bids)):
                limits[bidder, product] = 0.0
                if bids[bidder, product]:
                    won[bidder, product] += bids[bidder, product]
                    charges[bidder, product] += bids[bidder, product] * terms[CLOCK, product]
                    bids[bidder, product] = 0.0


@compiled(f"void({MATRIX}, boolean[::1], float64, float64, int64)", allocates=False)
def raise_prices(terms: Array, rising: Flags, start: float, step: float, steps: int) -> None:
    """A price that is a whole number of steps from the start stays so, and gathers no rounding."""
    for product in range(len(rising)):
        if rising[product]:
            level = (terms[CLOCK, product] - start) / step
            if abs(level - np.rint(level)) < 1e-3:
                level = np.rint(level)
            terms[CLOCK, product] = start + (level + steps) * step

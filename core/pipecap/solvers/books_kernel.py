"""A clock's bookkeeping between its steps. `Round` makes every array that comes here, so their types need no check."""

import numpy as np

from pipecap.solvers import layouts as at
from pipecap.solvers.jit import compiled_in_place, unchecked
from pipecap.solvers.layouts import Flags, Integers, Matrix, Positions, Vector

ON_THE_GRID = 1e-3  # as a share of a step: a price this near to a whole number of steps is one


@compiled_in_place
def _list_changed(terms: Matrix, is_open: Flags, scratch: Integers) -> int:
    """List the open products whose bids have changed, and return their number."""
    count = 0
    for product in range(len(is_open)):
        scratch[count] = product
        count += is_open[product] and terms[at.CHANGED, product] != 0
    return count


@unchecked
@compiled_in_place
def forbid_raises(terms: Matrix, is_open: Flags, scratch: Integers, bids: Matrix, limits: Matrix) -> None:
    products = scratch[: _list_changed(terms, is_open, scratch)]
    for bidder in range(len(bids)):
        for product in products:
            limits[bidder, product] = bids[bidder, product]
    for product in range(len(is_open)):
        terms[at.CHANGED, product] = 0.0


@unchecked
@compiled_in_place
def publish_demand(terms: Matrix, is_open: Flags, scratch: Integers, bids: Matrix, excess: Vector) -> None:
    """For each open product, in which what has been awarded counts. Write its excess too."""
    products, total = scratch[: _list_changed(terms, is_open, scratch)], terms[at.TOTAL]
    for product in products:
        total[product] = 0.0
    for bidder in range(len(bids)):
        for product in products:
            total[product] += bids[bidder, product]
    for product in range(len(is_open)):
        if is_open[product] and terms[at.PUBLISHED, product]:
            beyond = total[product] - terms[at.OFFERED, product]
            terms[at.DEMAND, product] = terms[at.PUBLISHED, product] + beyond
            excess[product] = beyond if abs(beyond) > terms[at.SLACK, product] else 0.0


@unchecked
@compiled_in_place
def close(
    positions: Positions, terms: Matrix, is_open: Flags, scratch: Integers, closing: Flags, charges: Matrix
) -> bool:
    """Turn the bids on some products into rights. Return whether all have closed."""
    (limits, minimums, bids, won, _, _, _), count, is_over = positions, 0, True
    for product in range(len(is_open)):
        if is_open[product] and closing[product]:
            scratch[count], is_open[product], terms[at.OFFERED, product], count = product, False, 0.0, count + 1
        is_over &= not is_open[product]
    for bidder in range(len(bids)):
        for product in scratch[:count]:
            limits[bidder, product] = minimums[bidder % len(minimums), product] = 0.0
            if bids[bidder, product]:
                won[bidder, product] += bids[bidder, product]
                charges[bidder, product] += bids[bidder, product] * terms[at.CLOCK, product]
                bids[bidder, product] = 0.0
    return is_over


@unchecked
@compiled_in_place
def raise_prices(terms: Matrix, rising: Flags, start: float, step: float, steps: int) -> None:
    """A price that is a whole number of steps from the start stays so, and gathers no rounding."""
    for product in range(len(rising)):
        if rising[product]:
            level = (terms[at.CLOCK, product] - start) / step
            if abs(level - np.rint(level)) < ON_THE_GRID:
                level = np.rint(level)
            terms[at.CLOCK, product] = start + (level + steps) * step

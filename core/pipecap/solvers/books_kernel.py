"""A clock's bookkeeping between its steps. `Round` makes every array that comes here, so their types need no check."""

import numpy as np

from pipecap.solvers import layouts as at
from pipecap.solvers.jit import compiled_in_place, unchecked
from pipecap.solvers.layouts import Flags, Integers, Matrix, Positions, Vector

WHOLE_WITHIN = 1e-3  # as a share of a step: a price this near to a whole number of steps is one


@compiled_in_place
def _list_changed(terms: Matrix, is_open: Flags, scratch: Integers) -> int:
    """List in `scratch` the open products whose bids have changed, and return their number."""
    count = 0
    for product in range(len(is_open)):
        scratch[count] = product
        count += is_open[product] and terms[at.CHANGED, product] != 0  # keeps the entry without a branch
    return count


@unchecked
@compiled_in_place
def forbid_raises(terms: Matrix, is_open: Flags, scratch: Integers, bids: Matrix, limits: Matrix) -> None:
    """Apply the activity rule: each bid that has changed becomes its bidder's limit. Then forget the changes."""
    count = _list_changed(terms, is_open, scratch)
    changed = scratch[:count]
    for bidder in range(len(bids)):
        for product in changed:
            limits[bidder, product] = bids[bidder, product]
    for product in range(len(is_open)):
        terms[at.CHANGED, product] = 0.0


@unchecked
@compiled_in_place
def publish_demand(terms: Matrix, is_open: Flags, scratch: Integers, bids: Matrix, excess: Vector) -> None:
    """Write each open product's demand, in which what has been awarded counts, and its `excess`."""
    # Add up the bids anew where some have changed.
    count = _list_changed(terms, is_open, scratch)
    changed = scratch[:count]
    total = terms[at.TOTAL]
    for product in changed:
        total[product] = 0.0
    for bidder in range(len(bids)):
        for product in changed:
            total[product] += bids[bidder, product]

    # Compare the totals with what is on offer.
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
    """Turn the bids on the `closing` products into rights. Return whether all products have closed."""
    # Take them off the clock, and list them.
    count = 0
    is_over = True
    for product in range(len(is_open)):
        if is_open[product] and closing[product]:
            is_open[product] = False
            terms[at.OFFERED, product] = 0.0
            scratch[count] = product
            count += 1
        is_over &= not is_open[product]

    # Award each bid at the clock's price.
    limits, minimums, bids, won, _, _, _ = positions
    for bidder in range(len(bids)):
        for product in scratch[:count]:
            limits[bidder, product] = 0.0
            minimums[bidder % len(minimums), product] = 0.0  # all may share one row
            if bids[bidder, product]:
                won[bidder, product] += bids[bidder, product]
                charges[bidder, product] += bids[bidder, product] * terms[at.CLOCK, product]
                bids[bidder, product] = 0.0
    return is_over


@unchecked
@compiled_in_place
def raise_prices(terms: Matrix, rising: Flags, start: float, step: float, steps: int) -> None:
    """Raise the prices of the `rising` products by so many `steps`.

    A price that is a whole number of steps from the start stays so, and gathers no rounding.
    """
    for product in range(len(rising)):
        if rising[product]:
            level = (terms[at.CLOCK, product] - start) / step
            if abs(level - np.rint(level)) < WHOLE_WITHIN:
                level = np.rint(level)
            terms[at.CLOCK, product] = start + (level + steps) * step

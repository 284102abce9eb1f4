"""The note on what unserved demand could still gain from unsold capacity and idle gas, and why it did not."""

import attrs
import numpy as np
from numpy.typing import NDArray

from pipecap.kit.clock import Round
from pipecap.kit.gas import limited_sources
from pipecap.model import Array
from pipecap.notes import are_heard, note_on_leftovers
from pipecap.solvers.flow_market import FlowMarket
from pipecap.solvers.flows import left_over
from pipecap.solvers.tolerances import TOLERANCE
from pipecap.standing import Standing

WORTH_A_NOTE = 0.005
WORTH_A_NOTE_WITH_IDLE_GAS = 0.00001
"""As shares of the declared surplus. Where gas is limited, the market promises that nothing is left over."""

UNDERSOLD = (
    "All bidders left a product at the same step, and it stayed unsold. That cost about {share} of the declared"
    " surplus. Bidders who look ahead avoid that."
)
TOO_FEW_ROUNDS = "The last round still sold capacity, and another could add about {share} to the declared surplus."
IDLE_GAS = (
    "Unsold capacity and idle gas could still add about {share} to the declared surplus. Bidders chose their routes on"
    " quotes for gas, and had no further round once it was clear who gets it. Compare with od."
)


def note_what_is_left(standing: Standing, last: Round, rounds: int | None) -> None:
    """Say how much the leftovers could add, and name the cause. `rounds` is None for a rule that has only one."""
    has_gas = bool(limited_sources(standing.grid).any())
    may_have_left_some = has_gas or (rounds and last.had_bids)
    if not (are_heard() and len(standing.won) and may_have_left_some):
        return

    # Find what each bidder could gain, as a share of the surplus.
    if has_gas:  # the last clearing may have moved it
        standing = _with_flows_planned_anew(standing)
    wants, gains = _each_alone(standing)
    if gains.sum() <= TOLERANCE * standing.surplus:
        return
    gain = max(float(gains.sum()), _all_together(standing))
    shares = gains / gains.sum() * gain / (standing.surplus + gain)

    def tell(kind: str, text: str, share: float, advice: dict[str, str]) -> None:
        figure = "{amount:.3%}" if has_gas else "{amount:.1%}"
        least = WORTH_A_NOTE_WITH_IDLE_GAS if has_gas else WORTH_A_NOTE
        note_on_leftovers(kind, text.format(share=figure), share, least=least, advice=advice)

    # Some want a product that everybody left at once. The others lacked a further round.
    is_deserted = last.over_asked_at_opening & ~last.won.any(axis=0)
    is_blocked = wants[:, is_deserted].any(axis=1)
    if is_blocked.any():
        tell("undersold", UNDERSOLD, shares[is_blocked].sum(), {"step": "Try a smaller step, unless their values tie."})
    rest = shares[~is_blocked].sum()
    if rest and rounds and last.won.any():
        tell("rounds", TOO_FEW_ROUNDS, rest, {"rounds": f"Try rounds={rounds + 2}."})
    elif rest and has_gas:
        tell("idle-gas", IDLE_GAS, rest, {})


def _with_flows_planned_anew(standing: Standing) -> Standing:
    flows, served, surpluses = standing.demands.plan(standing.held)
    return attrs.evolve(
        standing,
        unserved=standing.demands.after(served),
        spare=left_over(standing.held, flows[:, : len(standing.grid.products)]),
        surplus=float(surpluses.sum()),
    )


def _each_alone(standing: Standing) -> tuple[NDArray[np.bool_], Array]:
    """Which unsold products each bidder would buy, and what it would gain. Rivals for a product share it."""
    unsold = standing.unsold()
    flows, _, gains = standing.unserved.plan(standing.spare, unsold, opening=True)
    wants = flows[:, : len(unsold)] > standing.spare
    bidders, products = wants.nonzero()
    wanted = np.bincount(products, flows[bidders, products] - standing.spare[bidders, products], len(unsold))

    # A bidder's gain shrinks with the scarcest product that it wants.
    fill = np.divide(unsold, wanted, out=np.ones(len(wanted)), where=wanted > unsold)
    least_fill = np.ones(len(gains))
    np.minimum.at(least_fill, bidders, fill[products])
    return wants, gains * least_fill


def _all_together(standing: Standing) -> float:
    """The most that all could gain from the unsold products alone."""
    unserved = standing.unserved
    if unserved.graph.has_reserved_sources:
        people = unserved.as_participants(standing.names)
        return FlowMarket(standing.grid, people, capacity=standing.unsold()).welfare
    _, _, surplus = unserved.plan_together(standing.unsold(), unserved.graph.cost)
    return surplus

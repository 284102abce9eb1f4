"""The note on what unserved demand could still gain from unsold capacity and idle gas, and why it did not."""

import numpy as np
from numpy.typing import NDArray

from pipecap.kit.clock import Round
from pipecap.kit.gas import limited_sources
from pipecap.model import Array
from pipecap.notes import are_heard, note
from pipecap.sale import Sale
from pipecap.solvers.flows import Demands, left_over
from pipecap.solvers.tolerances import TOLERANCE
from pipecap.solvers.welfare import FlowMarket

WORTH_A_NOTE, WORTH_A_NOTE_WITH_IDLE_GAS = 0.005, 0.00001
"""As shares of the declared surplus. Where gas is limited, the market promises that nothing is left over."""


def _each_alone(unserved: Demands, spare: Array, unsold: Array) -> tuple[NDArray[np.bool_], Array]:
    """Which products each would buy, and what it would gain, with its spare rights. Rivals share a product."""
    flows, _, gains = unserved.plan(spare, unsold, opening=True)
    wants = flows[:, : len(unsold)] > spare
    bidders, products = wants.nonzero()
    total = np.bincount(products, flows[bidders, products] - spare[bidders, products], len(unsold))
    fill, least_fill = np.divide(unsold, total, out=np.ones(len(total)), where=total > unsold), np.ones(len(gains))
    np.minimum.at(least_fill, bidders, fill[products])
    return wants, gains * least_fill


def _all_together(sale: Sale, unserved: Demands, unsold: Array) -> float:
    """The most that all could gain from the unsold products alone."""
    if unserved.graph.has_reserved_sources:
        people = unserved.as_participants(sale.names)
        return FlowMarket(sale.grid, people, capacity=unsold).welfare
    return unserved.plan_together(unsold, unserved.graph.cost)[2]


def note_what_is_left(sale: Sale, last: Round, rounds: int | None) -> None:
    """`rounds` is None for a rule that has only one."""
    has_gas = bool(limited_sources(sale.grid).any())
    if not (are_heard() and len(sale.won) and (has_gas or (rounds and last.had_bids))):
        return
    unserved, spare, surplus, unsold = sale.unserved, sale.spare, sale.surplus, sale.unsold()
    if has_gas:  # the last clearing may have moved it
        flows, served, surpluses = sale.demands.plan(sale.held)
        unserved, surplus = sale.demands.after(served), float(surpluses.sum())
        spare = left_over(sale.held, flows[:, : len(unsold)])
    wants, gains = _each_alone(unserved, spare, unsold)
    if gains.sum() <= TOLERANCE * surplus:
        return
    gain = max(float(gains.sum()), _all_together(sale, unserved, unsold))
    shares = gains / gains.sum() * gain / (surplus + gain)
    least, amount = (WORTH_A_NOTE_WITH_IDLE_GAS, "{amount:.3%}") if has_gas else (WORTH_A_NOTE, "{amount:.1%}")

    deserted = last.over_asked_at_opening & ~last.won.any(axis=0)
    blocked = wants[:, deserted].any(axis=1)
    if blocked.any():
        text = (
            f"All bidders left a product at the same step, and it stayed unsold. That cost about {amount} of the"
            " declared surplus. Bidders who look ahead avoid that."
        )
        note("undersold", text, shares[blocked].sum(), least=least, advice={"step": "Try a smaller step."})
    if not (rest := shares[~blocked].sum()):
        return
    if rounds and last.won.any():
        text = f"The last round still sold capacity, and another could add about {amount} to the declared surplus."
        note("rounds", text, rest, least=least, advice={"rounds": f"Try rounds={rounds + 2}."})
    elif has_gas:
        text = (
            f"Unsold capacity and idle gas could still add about {amount} to the declared surplus. Bidders chose their"
            " routes on quotes for gas, and had no further round once it was clear who gets it. Compare with od."
        )
        note("idle-gas", text, rest, least=least)

"""The notes that any mechanism's outcome can call for."""

from collections.abc import Sequence

import numpy as np

from pipecap.interfaces import Agent, Bidder, Mechanism
from pipecap.interfaces.agent import is_truthful, unasked
from pipecap.interfaces.in_turn import stages_of
from pipecap.interfaces.plugin import name_of, options_of
from pipecap.model import Outcome
from pipecap.notes import LEAST_WELFARE, drop_advice, note
from pipecap.solvers.graph import graph_of
from pipecap.solvers.tolerances import OVERSALE
from pipecap.solvers.welfare import best_welfare, declared_welfare, resalable


def note_caveats(
    outcome: Outcome, mechanism: Mechanism, seatings: Sequence[Sequence[Agent]], bidders: Sequence[Bidder]
) -> None:
    """Raise each note that fits. `seatings` has the bidders as each stage of the mechanism met them."""
    _note_losers(outcome, seatings)
    _note_netting(outcome)
    options = {option for stage in stages_of(mechanism) for option in options_of(type(stage))}
    drop_advice(lambda option: option not in options)
    _note_unasked(seatings, bidders)
    _note_trade(outcome)
    _note_gain_from_resale(outcome, seatings[0])


def _note_losers(outcome: Outcome, seatings: Sequence[Sequence[Agent]]) -> None:
    """Say so if truthful bidders lost money. A loss on a gas contract is no fault of their bids."""
    on_contracts = np.maximum(outcome.contract_losses, 0.0) * (1 + OVERSALE)
    has_lost = outcome.utilities + on_contracts < 0
    losers = sum(all(is_truthful(agents[bidder]) for agents in seatings) for bidder in has_lost.nonzero()[0].tolist())
    if losers:
        words = "{amount:.0%} of the participants bid truthfully and lost money, so real ones would bid otherwise."
        note("losers", f"{words} Try --equilibrium.", losers / len(has_lost), least=0.01)


def _note_netting(outcome: Outcome) -> None:
    """Say how much of the flows fits only by netting."""
    if outcome.allocation.flows is None or not len(outcome.flows):
        return
    grid = outcome.scenario.grid
    flows = outcome.flows[:, : grid.directions].sum(axis=0)
    capacity = grid.capacity[: grid.directions]
    if not (flows > capacity * (1 + OVERSALE)).any():
        return
    words = "{amount:.1%} of the flows fit only because opposite flows cancel."
    if outcome.welfare > best_welfare(outcome.scenario) * (1 + 1e-9):
        words += " Efficiency exceeds 1 because the best welfare is taken without netting."
    share = float(np.maximum(flows - capacity, 0.0).sum() / flows.sum())
    note("netting", words, share, least=0.001, advice={"netting": "Try netting=false."})


def _note_unasked(seatings: Sequence[Sequence[Agent]], bidders: Sequence[Bidder]) -> None:
    """Name each strategy that had no effect, because the mechanism never put the questions that it answers."""
    by_strategy: dict[type, list[list[str]]] = {}
    for agents in seatings:
        for agent, bidder in zip(agents, bidders, strict=True):
            by_strategy.setdefault(type(bidder), []).append(unasked(agent))
    for strategy, questions in by_strategy.items():
        if all(questions):
            words = f"This mechanism never asked the bidder {name_of(strategy)} for its {' or '.join(questions[0])}"
            note("unasked", f"{words}, so it bid truthfully. Only valuation counts under every mechanism.")


def _note_trade(outcome: Outcome) -> None:
    """Say how much of the welfare the hubs added."""
    if outcome.before_trade is None:
        return
    gain = outcome.welfare - outcome.before_trade.welfare
    has_gained = outcome.welfare > 0 and gain > 1e-9 * outcome.welfare
    share = gain / outcome.welfare if has_gained else 0.0
    words = "{amount:.2%} of the welfare came from trade at the hubs, where all take prices as given."
    note("trade", words, share, least=LEAST_WELFARE)
    if any(source.participant for source in outcome.scenario.grid.sources):
        note("resale", "Owners sell their reserved gas at the hubs. The best welfare counts on that.")


def _note_gain_from_resale(outcome: Outcome, agents: Sequence[Agent]) -> None:
    """Say so if the truth is no best bid under VCG. With hubs, whoever books a route that it overlooked can gain."""
    if not (outcome.before_trade and outcome.allocation.is_vcg and all(map(is_truthful, agents))):
        return
    # Both figures count tariffs as costs, as the bidders do.
    scenario = outcome.scenario
    best = declared_welfare(resalable(scenario.grid), scenario.participants)
    reached = outcome.values.sum() - outcome.flows.sum(axis=0) @ graph_of(scenario.grid).cost
    shortfall = 1 - reached / best if best > 0 else 0.0
    if shortfall > 1e-6:
        fact = "Truthful VCG fell {amount:.1%} short of the best welfare"
        note("resale-pays", f"{fact}, so somebody can gain by buying rights to resell.", shortfall, least=0.001)

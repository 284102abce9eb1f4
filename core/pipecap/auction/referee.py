"""One auction, from the scenario to its scores."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

import attrs
import numpy as np

from pipecap.auction.audit import audit
from pipecap.auction.breakdowns import Parts
from pipecap.auction.calendar import GetContracts, play_sales
from pipecap.auction.chance import BIDDER, MECHANISM, NETWORK, Chance
from pipecap.auction.forwards import Forwards
from pipecap.auction.settlement import after_trade, on_whole_grid, settle_alone
from pipecap.errors import InputError, PluginError, blame
from pipecap.interfaces import Agent, Auction, Bidder, Mechanism, Metric, Network
from pipecap.interfaces.agent import is_truthful, unasked
from pipecap.interfaces.mechanism import trace_of
from pipecap.interfaces.plugin import name_of, options_of
from pipecap.interfaces.seat import GetForwards
from pipecap.model import Outcome, Scenario
from pipecap.model.offered import for_sale
from pipecap.model.scenario import LARGEST_PROBLEM
from pipecap.model.values import text, tidy
from pipecap.notes import are_heard, drop_advice, note
from pipecap.solvers.graph import graph_of
from pipecap.solvers.tolerances import OVERSALE
from pipecap.solvers.welfare import best_welfare, declared_welfare, resalable


def out_of_memory(scenario: Scenario) -> InputError:
    return InputError(
        f"this machine has too little memory for {len(scenario.participants):,} participants on"
        f" {len(scenario.grid.links):,} pipeline directions and sources. Use fewer jobs, or a smaller scenario."
    )


def draw(network: Network, chance: Chance) -> Scenario:
    with blame(f"network {name_of(type(network))!r}"):
        scenario = network.scenario(chance.stream(NETWORK))
        if not isinstance(scenario, Scenario):
            raise PluginError(f"it returned {type(scenario).__name__}, not a Scenario")
        return scenario


def seat_bidders(
    scenario: Scenario, bidders: Sequence[Bidder], chance: Chance, forwards: GetForwards | None = None
) -> list[Agent]:
    grid, forwards = for_sale(scenario.grid), forwards or Forwards(scenario)
    return [
        Agent(grid, participant, bidder, partial(chance.stream, BIDDER, position), forwards)
        for position, (participant, bidder) in enumerate(zip(scenario.participants, bidders, strict=True))
    ]


def _is_large(scenario: Scenario) -> bool:
    return len(scenario.participants) * len(scenario.grid.links) > LARGEST_PROBLEM / 100


def _sell(mechanism: Mechanism, scenario: Scenario, auction: Auction) -> Outcome:
    try:
        with blame(f"mechanism {name_of(type(mechanism))!r}"):
            allocation = mechanism.allocate(auction)
            audit(scenario, allocation)
    except InputError as error:  # the user's input was checked long before, so the fault is the plugin's
        raise PluginError(str(error)) from error
    except PluginError as error:
        if isinstance(error.__cause__, MemoryError) and _is_large(scenario):  # and so no fault of the mechanism
            raise MemoryError from error
        raise
    outcome = settle_alone(scenario, on_whole_grid(scenario.grid, allocation))
    return attrs.evolve(outcome, trace=trace_of(auction)) if auction.tracing else outcome


def play(
    mechanism: Mechanism,
    scenario: Scenario,
    bidders: Sequence[Bidder],
    chance: Chance,
    forwards: GetForwards | None = None,
    *,
    tracing: bool = False,
) -> Outcome:
    scenario, agents = scenario.unfolded, list[Agent]()
    forwards = forwards or Forwards(scenario)

    def sell(market: Scenario, expected: GetForwards, number: int, contracts: GetContracts | None = None) -> Outcome:
        seated = seat_bidders(market, bidders, chance, expected)
        agents.extend(() if number else seated)
        stream = partial(chance.stream, MECHANISM, *[number] * bool(number))
        auction = Auction(for_sale(market.grid), seated, stream, tracing and not number, contracts)
        return _sell(mechanism, market, auction)

    if scenario.participants and (scenario.grid.uioli or (scenario.grid.folded and scenario.grid.folded.calendar)):
        outcome = after_trade(play_sales(scenario, seat_bidders(scenario, bidders, chance, forwards), forwards, sell))
    else:
        outcome = after_trade(sell(scenario, forwards, 0))
    if are_heard():
        _note_losers(outcome, agents)
        _note_netting(outcome)
        drop_advice(lambda option: option not in options_of(type(mechanism)))
        _note_unasked(agents, bidders)
        _note_trade(outcome)
        _note_gain_from_resale(outcome, agents)
    return outcome


def _note_losers(outcome: Outcome, agents: Sequence[Agent]) -> None:
    """A loss on a gas contract is no fault of the bids."""
    has_lost = outcome.utilities + np.maximum(outcome.contract_losses, 0.0) * (1 + OVERSALE) < 0
    if losers := sum(is_truthful(agents[loser]) for loser in has_lost.nonzero()[0].tolist()):
        words = "{amount:.0%} of the participants bid truthfully and lost money, so real ones would bid otherwise."
        note("losers", f"{words} Try --equilibrium.", losers / len(agents), least=0.01)


def _note_unasked(agents: Sequence[Agent], bidders: Sequence[Bidder]) -> None:
    questions: dict[type, list[list[str]]] = {}
    for agent, bidder in zip(agents, bidders, strict=True):
        questions.setdefault(type(bidder), []).append(unasked(agent))
    for strategy, of_each in questions.items():
        if all(of_each):
            words = f"This mechanism never asked the bidder {name_of(strategy)} for its {' or '.join(of_each[0])}"
            note("unasked", f"{words}, so it bid truthfully. Only valuation counts under every mechanism.")


def _note_netting(outcome: Outcome) -> None:
    grid = outcome.scenario.grid
    if outcome.allocation.flows is None or not len(outcome.flows):
        return
    flows, capacity = outcome.flows[:, : grid.directions].sum(axis=0), grid.capacity[: grid.directions]
    if (flows > capacity * (1 + OVERSALE)).any():
        words = "{amount:.1%} of the flows fit only because opposite flows cancel."
        if outcome.welfare > best_welfare(outcome.scenario) * (1 + 1e-9):
            words += " Efficiency exceeds 1 because the best welfare is taken without netting."
        beyond = float(np.maximum(flows - capacity, 0.0).sum() / flows.sum())
        note("netting", words, beyond, least=0.001, advice={"netting": "Try netting=false."})


def _note_trade(outcome: Outcome) -> None:
    if outcome.before_trade is None:
        return
    before, after = outcome.before_trade.welfare, outcome.welfare
    share = (after - before) / after if after > 0 and after - before > 1e-9 * after else 0.0
    note("trade", "{amount:.2%} of the welfare came from trade at the hubs, where all take prices as given.", share)
    if any(source.participant for source in outcome.scenario.grid.sources):
        note("resale", "Owners sell their reserved gas at the hubs. The best welfare counts on that.")


def _note_gain_from_resale(outcome: Outcome, agents: Sequence[Agent]) -> None:
    """Without hubs, VCG makes the truth a best bid. With them, whoever books the routes that it overlooked can gain."""
    if outcome.before_trade and outcome.allocation.details.get("vcg") and all(map(is_truthful, agents)):
        best = declared_welfare(resalable(outcome.scenario.grid), outcome.scenario.participants)  # both at tariffs
        kept = outcome.values.sum() - outcome.flows.sum(axis=0) @ graph_of(outcome.scenario.grid).cost
        if best > 0 and (lost := 1 - kept / best) > 1e-6:
            fact = "Truthful VCG fell {amount:.1%} short of the best welfare"
            note("resale-pays", f"{fact}, so somebody can gain by buying rights to resell.", lost, least=0.001)


def _number(label: str, value: float | None) -> float:
    if value is not None and math.isinf(value):
        note("infinite", f"The metric {label} gave an infinite score, which counts as undefined.")
    return math.nan if value is None or not math.isfinite(value) else tidy(float(value))


def score(metrics: Mapping[str, Metric], outcome: Outcome) -> tuple[list[float], Parts]:
    """Each metric's value, with NaN where it is undefined, and the values of those that give one for each name."""
    scores, parts = [], {}
    for label, metric in metrics.items():
        with blame(f"metric {label!r}"):
            value = metric.measure(outcome)
            if isinstance(value, Mapping):
                numbers = {text(name): _number(label, number) for name, number in value.items()}
                if len(numbers) < len(value):
                    raise PluginError("two of the names that it returned are the same as text")
                parts[label] = {name: number for name, number in numbers.items() if not math.isnan(number)}
                if lacking := len(numbers) - len(parts[label]):
                    words = "had no score for {amount:.1f} names on average. Their means leave those scenarios out."
                    note(f"undefined-{label}", f"The metric {label} {words}", lacking)
                value = None
            scores.append(_number(label, value))
    return scores, parts

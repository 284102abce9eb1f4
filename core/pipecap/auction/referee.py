"""One auction, from the scenario to its scores."""

import math
from collections.abc import Mapping, Sequence

from pipecap.auction.breakdowns import Parts
from pipecap.auction.caveats import note_caveats
from pipecap.auction.chance import NETWORK, Chance
from pipecap.auction.forwards import Forwards
from pipecap.auction.sales import play_sales
from pipecap.auction.settlement import after_trade
from pipecap.auction.venue import Venue
from pipecap.bidding.flat_products import GetForwards
from pipecap.errors import InputError, PluginError, blame
from pipecap.interfaces import Bidder, Mechanism, Metric, Network
from pipecap.interfaces.plugin import name_of
from pipecap.model import Outcome, Scenario
from pipecap.model.values import text, tidy
from pipecap.notes import are_heard, note


def draw(network: Network, chance: Chance) -> Scenario:
    """The network's scenario for this seed and index."""
    with blame(f"network {name_of(type(network))!r}"):
        scenario = network.scenario(chance.stream(NETWORK))
        if not isinstance(scenario, Scenario):
            raise PluginError(f"it returned {type(scenario).__name__}, not a Scenario")
        return scenario


def play(
    mechanism: Mechanism,
    scenario: Scenario,
    bidders: Sequence[Bidder],
    chance: Chance,
    forwards: GetForwards | None = None,
    *,
    tracing: bool = False,
) -> Outcome:
    """Hold the sales, let any hubs open, and note what the reader should know of the outcome."""
    unfolded = scenario.unfolded
    venue = Venue(unfolded, bidders, chance, forwards or Forwards(unfolded))
    played = play_sales(mechanism, venue, tracing)
    outcome = after_trade(played.outcome)
    if are_heard():
        note_caveats(outcome, mechanism, played.agents, bidders)
    return outcome


def score(metrics: Mapping[str, Metric], outcome: Outcome) -> tuple[list[float], Parts]:
    """Each metric's value, with NaN where it is undefined, and the values of those that give one for each name."""
    scores = []
    parts: Parts = {}
    for label, metric in metrics.items():
        with blame(f"metric {label!r}"):
            value = metric.measure(outcome)
            if isinstance(value, Mapping):
                parts[label] = _numbers_by_name(label, value)
                scores.append(math.nan)
            else:
                scores.append(_number(label, value))
    return scores, parts


def _numbers_by_name(label: str, values: Mapping[str, float | None]) -> dict[str, float]:
    """The scores that are defined."""
    numbers = {text(name): _number(label, value) for name, value in values.items()}
    if len(numbers) < len(values):
        raise PluginError("two of the names that it returned are the same as text")
    defined = {name: number for name, number in numbers.items() if not math.isnan(number)}
    if len(defined) < len(numbers):
        words = "had no score for {amount:.1f} names on average. Their means leave those scenarios out."
        note(f"undefined-{label}", f"The metric {label} {words}", len(numbers) - len(defined))
    return defined


def _number(label: str, value: float | None) -> float:
    if value is None:
        return math.nan
    if math.isinf(value):
        note("infinite", f"The metric {label} gave an infinite score, which counts as undefined.")
    return tidy(float(value)) if math.isfinite(value) else math.nan


def out_of_memory(scenario: Scenario) -> InputError:
    return InputError(
        f"this machine has too little memory for {len(scenario.participants):,} participants on"
        f" {len(scenario.grid.links):,} pipeline directions and sources. Use fewer jobs, or a smaller scenario."
    )

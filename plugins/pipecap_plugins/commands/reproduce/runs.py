"""Playing the paper's example and its study."""

import math
from functools import cached_property
from typing import Any

import attrs
import numpy as np

import pipecap
from pipecap_plugins.commands.reproduce import printed

READINGS = {"written": "truthful", "fitted": "forgetful"}
"""Each reading of the paper's demand prices, with the bidders that go with it."""
PRINTED_CAPACITY = 70
NORMAL_95 = 1.96


class NoThirdRoundBids(pipecap.Metric):
    def measure(self, outcome: pipecap.Outcome) -> float | None:
        last = outcome.allocation.details.get("last_round_with_bids")
        return None if last is None else float(last < 3)


@attrs.frozen(slots=False)
class Run:
    """One size of network under one reading."""

    nodes: int
    reading: str
    comparison: pipecap.Comparison

    @cached_property
    def _result(self) -> dict[str, Any]:
        return self.comparison.to_dict()

    def pair(self, metric: str) -> dict[str, Any]:
        return dict(next(pair for pair in self._result["pairs"] if pair["metric"] == metric))

    def _summary(self, entrant: str, metric: str) -> dict[str, Any]:
        if metric == "utility higher":
            return {"mean": self.pair("utility")["a_higher"], "n": self.pair("utility")["n"]}
        return dict(self._result["entrants"][entrant][NoThirdRoundBids.__name__ if "round-3" in metric else metric])

    def ours(self, figure: tuple[str, str, str]) -> float | None:
        """Our value of a figure, which is named by its entrant, its metric and its statistic."""
        entrant, metric, statistic = figure
        value: float | None = self._summary(entrant, metric)["sd" if statistic == "sd" else "mean"]
        return value

    def unpaired_wins(self) -> float | None:
        """How often ACA's utility in one scenario is above CCA's in another."""
        aca, cca = (self.comparison.scores(entrant, "utility") for entrant in ("aca", "cca"))
        return float((aca > np.roll(cca, 1)).mean()) if len(aca) > 1 else None

    def paper(self, figure: tuple[str, str, str]) -> float:
        return printed.STUDY[figure][printed.SIZES.index(self.nodes)]

    def agrees(self, figure: tuple[str, str, str]) -> bool | None:
        """Whether the gap to the paper is within the 95% sampling error of both studies. None if it is untested."""
        entrant, metric, statistic = figure
        summary = self._summary(entrant, metric)
        ours = self.ours(figure)
        paper = self.paper(figure)
        if ours is None or statistic == "sd" or metric == "route-length" or summary["n"] < 2:
            return None
        if statistic == "share":
            pooled = (ours * summary["n"] + paper * printed.SCENARIOS) / (summary["n"] + printed.SCENARIOS)
            our_sd = their_sd = math.sqrt(pooled * (1 - pooled))
        else:
            # Where the paper prints no spread, ours stands in for it.
            our_sd = summary["sd"]
            spread = (entrant, metric, "sd")
            their_sd = self.paper(spread) if spread in printed.STUDY else our_sd
        return abs(ours - paper) <= NORMAL_95 * math.sqrt(our_sd**2 / summary["n"] + their_sd**2 / printed.SCENARIOS)


def play_study(**options: Any) -> list[Run]:
    """Compare ACA with CCA at each of the paper's sizes, under each reading."""
    # A name with a space is a figure that is derived here, and no metric.
    names = dict.fromkeys(metric for _, metric, _ in printed.STUDY if " " not in metric)
    metrics: list[Any] = [*names, NoThirdRoundBids]
    runs = []
    for nodes in printed.SIZES:
        for reading, bidder in READINGS.items():
            network = f"paper-{nodes}:prices={reading}"
            comparison = pipecap.compare(["aca", "cca"], network, bidders=bidder, metrics=metrics, **options)
            runs.append(Run(nodes, reading, comparison))
    return runs


def _figures(result: pipecap.AuctionResult) -> dict[str, Any]:
    singly = {f"{name} {key}": row[key] for name, row in result.participants.items() for key in ("utility", "payment")}
    return singly | dict(result.metrics)


def replay_example() -> list[dict[str, Any]]:
    """Each printed figure, ours by the stated rules, and ours with the changes that explain the print."""
    example = pipecap.scenario("paper-example")
    pipelines = [
        attrs.evolve(pipe, capacity=PRINTED_CAPACITY, reverse_capacity=PRINTED_CAPACITY)
        if pipe.id in ("1", "2", "3")
        else pipe
        for pipe in example.grid.pipelines
    ]
    narrowed = attrs.evolve(example, grid=attrs.evolve(example.grid, pipelines=pipelines))
    fitted = {
        "aca": _figures(pipecap.run("aca", example, bidders="forgetful")),
        "cca": _figures(pipecap.run("cca", narrowed)),
    }
    for ratio in ("allocated", "used"):  # the paper divides by its table's total all the same
        fitted["cca"][ratio] *= float(narrowed.grid.capacity.sum() / example.grid.capacity.sum())
    written = {entrant: _figures(pipecap.run(entrant, example)) for entrant in fitted}
    return [
        {
            "figure": f"{entrant.upper()} {figure}",
            "paper": value,
            "written": written[entrant][figure],
            "fitted": fitted[entrant][figure],
        }
        for entrant, figures in printed.EXAMPLE.items()
        for figure, value in figures.items()
    ]

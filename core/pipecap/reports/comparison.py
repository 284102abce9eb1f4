"""The result of a tournament."""

from itertools import pairwise
from typing import Any

from pipecap.errors import InputError, unknown
from pipecap.model import Array
from pipecap.reports.blocks import Block, Table
from pipecap.reports.numbers import percent, with_interval
from pipecap.reports.studies import TournamentReport
from pipecap.tournament.study import Measure


class Comparison(TournamentReport):
    """Entrants on the same scenarios: their means, their paired differences, and every score."""

    def scores(self, entrant: str, metric: str) -> Array:
        """An entrant's score on each scenario, with NaN where it is undefined or failed."""
        entrants, metrics = self._design.entrants, [each.name for each in self._design.metrics]
        for what, name, names in (("entrant", entrant, entrants), ("metric", metric, metrics)):
            if name not in names:
                raise InputError(unknown(what, name, names))
        return self._study.scores[0, :, entrants.index(entrant), metrics.index(metric)].copy()

    def _ranking(self, metric: Measure) -> list[str]:
        """The entrants that have a mean, from the best down (or the highest, if the metric has no direction)."""
        means = {entrant: each[metric.name].mean for entrant, each in self._findings[0].summaries.items()}
        defined = {entrant: mean for entrant, mean in means.items() if mean is not None}
        return sorted(defined, key=defined.__getitem__, reverse=metric.better != "lower")

    def to_dict(self) -> dict[str, Any]:
        ranking = {metric.name: self._ranking(metric) for metric in self._design.metrics if metric.better}
        return self._header() | {"network": self._design.points[0].network} | self._statistics(0) | {"ranking": ranking}

    def _head_to_head(self) -> list[Block]:
        a, b = self._short.values()
        rows = [
            [
                pair.metric,
                self._mean(pair.a, pair.metric),
                self._mean(pair.b, pair.metric),
                with_interval(
                    pair.difference, pair.high, self._size(pair.metric), "+", exactly=not self._design.random
                ),
                "/".join(map(percent, (pair.a_higher, pair.ties, pair.b_higher))) if pair.n else "n/a",
                self._verdict(pair),
            ]
            for pair in self._findings[0].pairs
        ]
        if len(a + b) <= 6:
            header = ["metric", a, b, f"{b} - {a}", f"% higher\n{a}/tie/{b}", "verdict"]
        else:
            header = ["metric", a, b, f"{b}\n- {a}", f"% higher\n{a}/\ntie/\n{b}", "verdict"]
        return [Table(self._setup(), header, rows, "lrrrrl")]

    def _field(self) -> list[Block]:
        findings, short, lead = self._findings[0], self._short, self._lead

        def mean(entrant: str, metric: str) -> str:
            beats_all = all(
                findings.pair(entrant, other, metric).better == entrant for other in short if other != entrant
            )
            return "*" * beats_all + self._mean(entrant, metric)

        def wins(entrant: str, other: str) -> str:
            if entrant == other:
                return "-"
            pair = findings.pair(entrant, other, lead.name)
            share = pair.a_higher if (entrant == pair.a) == (lead.better != "lower") else pair.b_higher
            return "*" * (pair.better == entrant) + percent(share)

        ranked = self._ranking(lead)
        means = [[metric.name, *(mean(entrant, metric.name) for entrant in short)] for metric in self._design.metrics]
        verdicts = [self._verdict(findings.pair(*two, lead.name)) for two in pairwise(ranked)]
        ranking = [
            [
                str(place),
                short[entrant],
                *(text.replace("\n", " ") for text in (self._mean(entrant, lead.name), verdict)),
            ]
            for place, (entrant, verdict) in enumerate(zip(ranked, [*verdicts, ""], strict=False), start=1)
        ]
        return [
            Table(self._setup(), ["metric", *short.values()], means),
            Table(f"Ranking by {lead.name}", ["rank", "entrant", lead.name, "against the next"], ranking, "rlrl"),
            Table(
                f"Head to head: % of scenarios where the row's {lead.name} is {lead.better or 'higher'}",
                ["", *(short[entrant] for entrant in ranked)],
                [[short[entrant], *(wins(entrant, other) for other in ranked)] for entrant in ranked],
            ),
            "* clearly better on average: than all others, or than the column's entrant.",
        ]

    def blocks(self) -> list[Block]:
        tables = self._head_to_head() if len(self._design.entrants) == 2 else self._field()
        return [*tables, *self._legend(), self._method(), *self._caveats()]

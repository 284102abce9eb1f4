"""The result of a sweep."""

from typing import Any

from pipecap.reports.blocks import Block, Table
from pipecap.reports.numbers import with_interval
from pipecap.reports.studies import TournamentReport
from pipecap.tournament.statistics import Pair


class Sweep(TournamentReport):
    """A paired tournament at each combination of the varied options."""

    def to_dict(self) -> dict[str, Any]:
        points = [{"setting": setting} | self._statistics(at) for at, setting in enumerate(self._settings)]
        return self._header() | {"points": points}

    def _against_first(self, point: int, metric: str) -> list[Pair]:
        return [
            pair for pair in self._findings[point].pairs if (pair.a, pair.metric) == (self._design.entrants[0], metric)
        ]

    def _table(self, metric: str) -> Table:
        first, *others = self._short.values()
        several = len(others) > 1
        rows = []
        for at, point in enumerate(self._design.points):
            for pair in self._against_first(at, metric):
                means = [self._mean(entrant, metric, at) for entrant in (pair.a, pair.b)]
                gap = with_interval(
                    pair.difference, pair.high, self._size(metric), "+", exactly=not self._design.random
                )
                rows.append(
                    [*point.setting.values(), *[self._short[pair.b]] * several, *means, gap, self._verdict(pair)]
                )
        axes = [key.replace(".", ".\n") if len(key) > 8 else key for key in self._design.points[0].setting]
        other = "entrant" if several else others[0]
        header = [
            *axes,
            *["entrant"] * several,
            first,
            "its own" if several else other,
            f"{other}\n- {first}",
            "verdict",
        ]
        return Table(metric, header, rows, "l" * (len(axes) + several) + "rrrl")

    def blocks(self) -> list[Block]:
        tables = [self._table(metric.name) for metric in self._design.metrics]
        return [f"{self._setup()}, at each point.", *tables, *self._legend(), self._method(), *self._caveats()]

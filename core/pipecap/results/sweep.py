"""The result of a sweep."""

from collections.abc import Iterator
from typing import Any

from pipecap.reports import sweep_tables
from pipecap.reports.blocks import Block, Chart
from pipecap.results.studies import TournamentReport


class Sweep(TournamentReport):
    """A paired tournament at each combination of the varied options."""

    def to_dict(self) -> dict[str, Any]:
        points = [{"setting": setting} | self._statistics(number) for number, setting in enumerate(self._settings)]
        return self._header() | {"points": points}

    def _tables(self) -> list[Block]:
        return sweep_tables.tables(self._board, self._setup())

    def finding(self) -> str:
        return sweep_tables.finding(self._board)

    def charts(self) -> Iterator[Chart]:
        from pipecap.reports.figures.statistical import curves

        return (
            curves(self._settings, self._board.findings, self._board.short, metric)
            for metric in self._board.in_reading_order
        )

"""The result of a tournament."""

from collections.abc import Callable, Iterator
from typing import Any

from pipecap.errors import InputError, unknown
from pipecap.model import Array, Outcome
from pipecap.reports import equilibria, findings
from pipecap.reports.blocks import EXAMPLE, Block, Chart, Heading
from pipecap.reports.comparison_tables import comparison_tables
from pipecap.results.studies import TournamentReport
from pipecap.store.records import Study


class Comparison(TournamentReport):
    """Entrants on the same scenarios: their means, their paired differences, and every score."""

    def __init__(self, study: Study, traced: Callable[[str], Outcome] | None = None) -> None:
        super().__init__(study)
        self._traced = traced

    def scores(self, entrant: str, metric: str) -> Array:
        """An entrant's score on each scenario, with NaN where it is undefined or failed."""
        entrants = self._design.entrants
        metrics = {
            measure.name: values for board in (self._board, self._parts) for measure, values in board.scores.items()
        }
        for what, name, names in (("entrant", entrant, entrants), ("metric", metric, list(metrics))):
            if name not in names:
                raise InputError(unknown(what, name, names))
        return metrics[metric][0, :, entrants.index(entrant)].copy()

    def to_dict(self) -> dict[str, Any]:
        ranking = {metric.name: self._board.ranking(metric) for metric in self._board.scores if metric.better}
        return self._header() | {"network": self._design.points[0].network} | self._statistics(0) | {"ranking": ranking}

    def _transfer(self) -> str:
        """Between the entrant with the most utility, and the first other one."""
        if (
            "utility" not in self._board.measures
            or len(ranked := self._board.ranking(self._board.measures["utility"])) < 2
        ):
            return ""
        other = next(entrant for entrant in self._design.entrants if entrant != ranked[0])
        grids = [sketch.grid for sketch in self._study.sketches.values()]
        sells_gas = any(len(grid.products) > grid.directions for grid in grids)
        return findings.transfer(self._board, ranked[0], other, sells_gas)

    def _tables(self) -> list[Block]:
        tables = comparison_tables(self._board, self._setup(), self.scenarios)
        return [*tables, *filter(None, [self._transfer()])]

    def finding(self) -> str:
        board = self._board.on_common_scenarios
        sentences = [
            findings.headline(board, self._board.ranking(board.lead)),
            self._transfer(),
            findings.other_metrics(self._board),
        ]
        if self._truthful and not equilibria.is_as_given(self._study):
            sentences[0] = f"At the equilibria found: {sentences[0][0].lower()}{sentences[0][1:]}"
            doubts = {
                "unsettled": "The search did not settle for",
                "other-start": "Independent searches found different equilibria for",
            }
            for kind, words in doubts.items():
                if entrants := [note["entrant"] for note in self.notes if note["kind"] == kind]:
                    sentences.append(f"{words} {', '.join(entrants)}.")
        return " ".join(filter(None, sentences))

    @property
    def _shows_one_auction(self) -> bool:
        """Where there is a map of the means over all scenarios, that of the first would add nothing."""
        has_means = self.scenarios > 1 and self._design.labels and "full" in self._parts.names
        return bool(self._study.sketches) and not has_means

    def charts(self) -> Iterator[Chart]:
        from pipecap.reports.figures import auctions, gains, statistical

        design, board = self._design, self._board
        several, spread = design.random and self.scenarios > 1, board.measures.get("utility", board.lead)
        if len(design.entrants) > 1:
            yield statistical.relative_gaps(board)
        yield from self._charts_by_name()
        if several:
            yield from statistical.histograms(
                {name: self.scores(name, spread.name) for name in design.entrants}, spread
            )
        if found := equilibria.found_at(self._study, 0):
            yield gains.regret_chart(found)
        if self._shows_one_auction:
            sketches = {name: self._study.sketches.get((0, number)) for number, name in enumerate(design.entrants)}
            yield from auctions.auction_charts(
                sketches, ", scenario 0" if design.random else "", None if several else self._traced
            )

    def page_blocks(self) -> list[Block | Heading]:
        *blocks, heading, terms = super().page_blocks()
        return [*blocks, *[Heading(EXAMPLE)] * self._shows_one_auction, heading, terms]

"""The result of a tournament."""

from collections.abc import Callable, Iterator
from typing import Any

from pipecap.errors import InputError, unknown
from pipecap.model import Array, Outcome
from pipecap.reports import equilibria, findings
from pipecap.reports.blocks import Block, Chart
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

    def _gains(self) -> Iterator[Chart]:
        from pipecap.reports.figures.gains import gains_chart

        measures = {measure.name: names for measure, names in self._study.part_measures().items()}
        measure = next((name for name in ("net-position", "utility", *measures) if name in measures), None)
        if measure is None:
            return
        first, *others = self._design.entrants
        sketch = next((self._study.sketches[key] for key in sorted(self._study.sketches)), None)
        on_map = sketch if self._design.labels and measure in ("net-position", "utility") else None
        for other in others:
            pairs = {
                name: self._parts.findings[0].pair(first, other, f"{measure}[{name}]") for name in measures[measure]
            }
            scale = self._parts.scale(f"{measure}[{measures[measure][0]}]")
            homes = on_map.homes if on_map and measure == "utility" else {}
            yield gains_chart(measure, pairs, scale, on_map.grid if on_map else None, homes)

    def charts(self) -> Iterator[Chart]:
        from pipecap.reports.figures import auctions, gains, statistical

        design, board = self._design, self._board
        several = design.random and self.scenarios > 1
        if several:
            spread = board.measures.get("utility", board.lead)
            yield from statistical.histograms(
                {name: self.scores(name, spread.name) for name in design.entrants}, spread
            )
        yield statistical.gaps_to_first(board.findings[0], board.short, board.in_reading_order, design.random)
        if found := equilibria.found_at(self._study, 0):
            yield gains.regret_chart(found)
        yield from self._gains()
        sketches = {name: self._study.sketches.get((0, number)) for number, name in enumerate(design.entrants)}
        yield from auctions.auction_charts(
            sketches, ", scenario 0" if design.random else "", None if several else self._traced
        )

"""The result of a tournament."""

from collections.abc import Callable, Iterator
from typing import Any

from pipecap.errors import InputError, unknown
from pipecap.model import Array, Outcome
from pipecap.reports import equilibria, findings
from pipecap.reports.blocks import EXAMPLE, Block, Chart, Heading
from pipecap.reports.overviews import comparison_tables
from pipecap.reports.remarks import unlike_gas_rules
from pipecap.results.tournaments import TournamentReport
from pipecap.store.records import Study

WHO_PAYS = ("utility", "revenue", "pipeline-revenue", "gas-rent", "operator-income", "delivered-price")


class Comparison(TournamentReport):
    """Entrants on the same scenarios: their means, their paired differences, and every score."""

    _told = ("gas-rules",)

    def __init__(self, study: Study, traced: Callable[[str], Outcome] | None = None) -> None:
        super().__init__(study)
        self._traced = traced

    def scores(self, entrant: str, metric: str) -> Array:
        """An entrant's score on each scenario, with NaN where it is undefined or failed."""
        entrants = self._design.entrants
        metrics = {
            score.label: values for board in (self._board, self._parts) for score, values in board.scores.items()
        }
        for what, name, names in (("entrant", entrant, entrants), ("metric", metric, list(metrics))):
            if name not in names:
                raise InputError(unknown(what, name, names))
        return metrics[metric][0, :, entrants.index(entrant)].copy()

    def to_dict(self) -> dict[str, Any]:
        ranking = {one.label: self._board.ranking(one) for one in self._board.scores if one.measure.better}
        return self._header() | {"network": self._design.points[0].network} | self._statistics(0) | {"ranking": ranking}

    def _tables(self) -> list[Block]:
        return list(comparison_tables(self._board, self._setup(), self.scenarios))

    def _points(self) -> list[str]:
        """Who gains is told for the best entrant other than the baseline."""
        board, points = self._board, [findings.headline(self._board)]
        if self._truthful and not self._design.only_verifies:
            points[0] = f"At the equilibria found: {points[0][0].lower()}{points[0][1:]}"
            points += [findings.headline(board, "welfare")] if board.primary and board.across("welfare") else []
            doubts = {
                "unsettled": "The search did not settle for",
                "other-start": "The searches found different equilibria for",
            }
            for kind, words in doubts.items():
                if entrants := [note["entrant"] for note in self.notes if note["kind"] == kind]:
                    points.append(f"{words} {', '.join(entrants)}.")
        points.insert(0 if board.lead.label in WHO_PAYS else len(points), unlike_gas_rules(self._study))
        for side in [side for side in board.ranking(board.lead) if side != board.sides[0]][:1]:
            if not findings.by_party(self._parts, side):
                grids = [snapshot.grid for snapshot in self._study.snapshots.values()]
                points.append(
                    findings.transfer(board, side, any(len(grid.products) > grid.directions for grid in grids))
                )
            points += self._who_gains(side, f"Under {side}: " * (len(board.sides) > 2))
        return list(filter(None, points))

    @property
    def _shows_one_auction(self) -> bool:
        """Where there is a map of the means over all scenarios, that of the first would add nothing."""
        has_means = self.scenarios > 1 and self._design.labels and {"full", "welfare"} & self._parts.names.keys()
        return bool(self._study.snapshots) and not has_means

    def charts(self) -> Iterator[Chart]:
        from pipecap.reports.figures import auctions, effects, gains, statistical

        design, board = self._design, self._board
        several = design.random and self.scenarios > 1
        spread = next((one for one in board.scores if one.label == "utility"), board.lead).measure
        if len(design.entrants) > 1:
            yield effects.effect_chart(board, self._parts)
        yield from self._charts_by_name()
        if several:
            yield from statistical.histograms(
                {name: self.scores(name, spread.name) for name in design.entrants}, spread
            )
        if found := equilibria.found_at(self._study, 0):
            yield gains.regret_chart(found)
        if self._shows_one_auction:
            snapshots = {name: self._study.snapshots.get((0, number)) for number, name in enumerate(design.entrants)}
            yield from auctions.auction_charts(
                snapshots, ", scenario 0" if design.random else "", None if several else self._traced
            )

    def page_blocks(self) -> list[Block | Heading]:
        *blocks, heading, terms = super().page_blocks()
        return [*blocks, *[Heading(EXAMPLE)] * self._shows_one_auction, heading, terms]

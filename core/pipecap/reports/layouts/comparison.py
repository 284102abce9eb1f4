"""The layout of a comparison."""

from collections.abc import Callable, Iterator
from functools import cached_property

from pipecap.model import Outcome
from pipecap.reports import equilibria, findings
from pipecap.reports.blocks import EXAMPLE, NAMES, Block, Chart, Heading
from pipecap.reports.boards import Boards
from pipecap.reports.layouts.study import setup
from pipecap.reports.layouts.tournament import TournamentLayout
from pipecap.reports.loss_split import LossSplit, Replay
from pipecap.reports.overviews import comparison_tables
from pipecap.reports.remarks import notes_of, unlike_gas_rules

WHO_PAYS = ("utility", "revenue", "pipeline-revenue", "gas-rent", "operator-income", "delivered-price")
"""The metrics that depend on how gas is sold."""
_DOUBTS = {
    "unsettled": "The search did not settle for",
    "other-start": "The searches found different equilibria for",
}


class ComparisonLayout(TournamentLayout):
    """Shows each entrant against the first.

    `traced` plays an entrant's first auction again with its trace, and `replay` plays any of its auctions again.
    """

    told_in_finding = ("gas-rules",)

    def __init__(self, boards: Boards, traced: Callable[[str], Outcome] | None, replay: Replay | None) -> None:
        super().__init__(boards)
        self._traced = traced
        self._replay = replay

    def headline_tables(self) -> list[Block]:
        return list(comparison_tables(self.boards.metrics, setup(self.study), self.study.played))

    @cached_property
    def _losses_for_page(self) -> LossSplit | None:
        asked_for = LossSplit.of_metrics(self.boards.metrics)
        if asked_for or self._replay is None:
            return asked_for
        return LossSplit.by_replay(self.study, self._replay)

    def sentences(self, *, for_page: bool) -> list[str]:
        board = self.boards.metrics
        losses = self._losses_for_page if for_page else LossSplit.of_metrics(board)
        if self.boards.truthful and not self.design.only_verifies:
            sentences = self._at_equilibrium()
        else:
            sentences = [findings.headline(board)]
        is_clear = any(row.direction for row in board.across(board.lead.label))
        if losses and self._challenger and is_clear:
            has_hubs = any(snapshot.grid.trading == "hubs" for snapshot in self.study.snapshots.values())
            sentences.append(losses.source_of_gap(self._challenger, has_hubs=has_hubs))

        # The warning comes first if it bears on the headline itself.
        warning = unlike_gas_rules(self.study)
        if board.lead.label in WHO_PAYS:
            sentences.insert(0, warning)
        else:
            sentences.append(warning)

        return sentences + self._who_gains()

    def _at_equilibrium(self) -> list[str]:
        """The headline at the equilibria that were found, and the doubts about them."""
        board = self.boards.metrics
        headline = findings.headline(board)
        sentences = [f"At the equilibria found: {headline[0].lower()}{headline[1:]}"]
        if board.primary and board.across("welfare"):
            sentences.append(findings.headline(board, "welfare"))
        notes = notes_of(self.study)
        for kind, opening in _DOUBTS.items():
            entrants = [note["entrant"] for note in notes if note["kind"] == kind]
            if entrants:
                sentences.append(f"{opening} {', '.join(entrants)}.")
        return sentences

    @property
    def _challenger(self) -> str | None:
        """The best entrant other than the baseline."""
        board = self.boards.metrics
        return next((side for side in board.ranking(board.lead) if side != board.sides[0]), None)

    def _who_gains(self) -> list[str]:
        """Who gains under the challenger."""
        board = self.boards.metrics
        best = self._challenger
        if best is None:
            return []
        sentences = []
        if not findings.by_party(self.boards.parts, best):
            grids = [snapshot.grid for snapshot in self.study.snapshots.values()]
            sells_gas = any(len(grid.products) > grid.directions for grid in grids)
            sentences.append(findings.transfer(board, best, sells_gas))
        opening = f"Under {best}: " if len(board.sides) > 2 else ""
        return sentences + findings.who_gains(self.boards.parts, best, opening)

    @property
    def _has_sample(self) -> bool:
        return self.design.random and self.study.played > 1

    @property
    def _shows_one_auction(self) -> bool:
        """Whether the first auction is drawn. Beside a map of the means over all scenarios it would add nothing."""
        names = self.boards.parts.names
        has_map_of_means = self.study.played > 1 and self.design.labels and ("full" in names or "welfare" in names)
        return bool(self.study.snapshots) and not has_map_of_means

    def charts(self) -> Iterator[Chart]:
        from pipecap.reports.figures import effects, gains, losses, own_metrics

        if len(self.design.entrants) > 1:
            yield effects.effect_chart(self.boards.metrics, self.boards.parts)
        yield from self.charts_by_name()
        yield from own_metrics.own_metric_charts(self.boards.metrics, self.boards.parts)
        if self._has_sample:
            yield from self._histograms()
        found = equilibria.found_at(self.study, 0)
        if found:
            yield gains.regret_chart(found)
        if self._shows_one_auction:
            yield from self._first_auction()
        if self._losses_for_page:
            yield losses.loss_bars(self._losses_for_page)

    def _histograms(self) -> Iterator[Chart]:
        """The spread over the scenarios of utility or, without that, of the leading score."""
        from pipecap.reports.figures.statistical import histograms

        board = self.boards.metrics
        score = next((score for score in board.scores if score.label == "utility"), board.lead)
        samples = {entrant: board.scores[score][0, :, number] for number, entrant in enumerate(board.sides)}
        yield from histograms(samples, score.measure)

    def _first_auction(self) -> Iterator[Chart]:
        from pipecap.reports.figures.auctions import auction_charts

        snapshots = {name: self.study.snapshots.get((0, number)) for number, name in enumerate(self.design.entrants)}
        which = ", scenario 0" if self.design.random else ""
        yield from auction_charts(snapshots, which, None if self._has_sample else self._traced)

    def page_blocks(self) -> list[Block | Heading]:
        blocks = super().page_blocks()
        if self._shows_one_auction:
            # This section has only figures, which the page puts under their heading.
            blocks.insert(blocks.index(Heading(NAMES)), Heading(EXAMPLE))
        return blocks

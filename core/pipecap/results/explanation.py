"""The result of `explain`: one scenario under two entrants, side by side."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal

import attrs

from pipecap.auction.diagnosis import Diagnosis
from pipecap.auction.losses import CAUSES
from pipecap.auction.traces import spellings_of_link
from pipecap.model import Outcome
from pipecap.model.values import tidy
from pipecap.reports import side_by_side
from pipecap.reports.auction_tables import units_of
from pipecap.reports.blocks import LIMITS, OPENING, Block, Chart, Command, Heading
from pipecap.reports.layouts.study import MOST_CAVEATS, WEIGHTY
from pipecap.reports.remarks import Paragraph
from pipecap.reports.story import Story
from pipecap.results.report import JSON_FORMAT, Report

ROWS_IN_TEXT, ROWS_ON_A_PAGE = 6, 8
MOST_DECIDING = 3
LOSSES, PIPELINES, SHIPPERS = "Where the welfare goes", "Pipelines", "Shippers"
TERMS = (
    "Shippers buy rights to pipelines, to bring gas from its sources to their demand. Welfare is the value of the gas"
    " delivered, less its real costs. Utility is what a shipper keeps after all that it pays."
)


@attrs.frozen(kw_only=True)
class Choice:
    """Which scenario is explained, and why that one."""

    index: int
    reason: Literal["median", "worst", "given", "only"]
    among: int | None = None
    """How many scenarios it was chosen from."""

    def in_words(self, seed: int, first: str, second: str) -> str:
        if self.reason == "only":
            return "Nothing here is random, so there is one scenario."
        opening = f"This is scenario {self.index} of seed {seed}"
        if self.reason == "given":
            return f"{opening}, as asked for. Others may tell another story."
        gap = "median" if self.reason == "median" else "largest"
        return f"{opening}, which has the {gap} gap in efficiency, {second} less {first}, among {self.among:,}."


@attrs.frozen(kw_only=True)
class Origin:
    """What was played."""

    title: str
    network: str
    seed: int
    command: str
    versions: Mapping[str, str]
    meanings: Mapping[str, str]
    """A line on each entrant."""


def _for_each_entrant(rows: Sequence[Mapping[str, Any]]) -> Iterator[dict[str, Any]]:
    """Flat records, from rows that hold each entrant's figures under `entrants`."""
    for row in rows:
        shared = {key: value for key, value in row.items() if key != "entrants"}
        for entrant, figures in row["entrants"].items():
            yield shared | {"entrant": entrant} | figures


class Explanation(Report):
    """The `story` of one scenario under two entrants, with their `outcomes` and the scenario's `index`."""

    def __init__(
        self,
        outcomes: Mapping[str, Outcome],
        choice: Choice,
        origin: Origin,
        notes: Sequence[dict[str, Any]],
        failures: Sequence[dict[str, Any]],
    ) -> None:
        self.outcomes = dict(outcomes)
        self.index = choice.index
        self._choice = choice
        self._origin = origin
        self._notes = list(notes)
        self._paragraphs = [Paragraph(note["kind"], note["entrant"] or "", note["text"]) for note in notes]
        self._failures = list(failures)
        self._diagnoses = {entrant: Diagnosis(outcome) for entrant, outcome in outcomes.items()}
        self._first = next(iter(self._diagnoses.values()))
        self._pipelines = side_by_side.pipelines_that_differ(self._diagnoses)
        self._shippers = side_by_side.shippers_that_differ(self._diagnoses)

    @cached_property
    def story(self) -> list[str]:
        """Who lost what, on which pipeline, and why."""
        return Story(self._diagnoses).sentences()

    @property
    def title(self) -> str:
        return self._origin.title

    @property
    def command(self) -> str:
        return self._origin.command

    @property
    def versions(self) -> Mapping[str, str]:
        return self._origin.versions

    @property
    def notes(self) -> list[dict[str, Any]]:
        return self._notes

    @property
    def failures(self) -> list[dict[str, Any]]:
        """The auctions that failed while the scenario was chosen. Their scenarios were left out."""
        return self._failures

    def finding(self) -> str:
        return " ".join(self.story)

    def _points(self) -> list[str]:
        return self.story

    def _caveats_that_matter(self) -> list[str]:
        weighty = [note.as_caveat() for kind in WEIGHTY for note in self._paragraphs if note.kind == kind]
        one_case = "One scenario shows how a loss can arise. A comparison tells how large it is on average."
        return [one_case, *list(dict.fromkeys(weighty))[:MOST_CAVEATS]]

    def introduction(self) -> list[str]:
        entrants = [f"{entrant}: {meaning}" for entrant, meaning in self._origin.meanings.items() if meaning]
        return [*entrants, TERMS, self._choice.in_words(self._origin.seed, *self.outcomes)]

    def _figures(self, diagnosis: Diagnosis) -> dict[str, Any]:
        """One entrant's totals. Its losses are shares of the best welfare, as the metrics of those names are."""
        best, welfare = diagnosis.losses.best, diagnosis.outcome.welfare
        amounts = {"efficiency": welfare} | {f"lost-{cause}": getattr(diagnosis.losses, cause) for cause in CAUSES}
        return {"welfare": tidy(welfare)} | {
            key: tidy(amount / best) if best else None for key, amount in amounts.items()
        }

    def _half_routes(self, diagnosis: Diagnosis) -> list[dict[str, Any]]:
        products = diagnosis.outcome.scenario.grid.products
        return [
            {
                "shipper": half.holder,
                "product": products[half.pipeline],
                "unused": tidy(half.volume),
                "paid": tidy(half.paid),
                "lacking": products[half.lacking],
            }
            for half in diagnosis.half_routes
        ]

    def to_dict(self) -> dict[str, Any]:
        best = self._first.losses.best
        first, second = (outcome.welfare for outcome in self.outcomes.values())
        return {
            "format": JSON_FORMAT,
            "network": self._origin.network,
            "seed": self._origin.seed,
            "index": self.index,
            "chosen": self._choice.reason,
            "scenarios": self._choice.among,
            "gap": tidy((second - first) / best) if best else None,
            "best_welfare": tidy(best),
            "story": self.story,
            "entrants": {
                entrant: self._figures(diagnosis) | {"half_routes": self._half_routes(diagnosis)}
                for entrant, diagnosis in self._diagnoses.items()
            },
            "pipelines": self._pipelines,
            "shippers": self._shippers,
            "notes": self.notes,
            "failures": self.failures,
        }

    def records(self) -> list[dict[str, Any]]:
        return [
            {"scenario": self.index, "entrant": entrant} | self._figures(diagnosis)
            for entrant, diagnosis in self._diagnoses.items()
        ]

    def _sheets(self) -> dict[str, list[dict[str, Any]]]:
        grid = self._first.outcome.scenario.grid
        units = units_of(grid)
        price_unit = {"price_unit": grid.price_unit or "price units"}
        loss_units = {"welfare_unit": units["unit"], "unit": "share of the best welfare"}
        return {
            LOSSES: [record | loss_units for record in self.records()],
            PIPELINES: [
                record | {"quantity_unit": units["quantity_unit"]} | price_unit
                for record in _for_each_entrant(self._pipelines)
            ],
            SHIPPERS: [record | units for record in _for_each_entrant(self._shippers)],
            "Half routes": [
                {"entrant": entrant} | half | units
                for entrant, diagnosis in self._diagnoses.items()
                for half in self._half_routes(diagnosis)
            ],
        }

    def _sections(self, rows: int) -> dict[str, list[Block]]:
        return {
            LOSSES: [side_by_side.losses_table(self._diagnoses)],
            PIPELINES: [side_by_side.pipeline_table(self._first, self._pipelines, rows)] if self._pipelines else [],
            SHIPPERS: [side_by_side.shipper_table(self._first, self._shippers, rows)] if self._shippers else [],
        }

    def _caveats(self) -> list[Block]:
        blocks: list[Block] = [note.as_note() for note in self._paragraphs]
        if self._failures:
            first = self._failures[0]
            blocks.append(
                f"Auctions that failed: {len(self._failures):,}. Their scenarios were left out of the choice."
                f" The first, on scenario {first['index']}: {first['error'].rstrip('.')}. To replay it:"
            )
            blocks.append(Command(first["replay"]))
        return blocks

    def blocks(self) -> list[Block]:
        tables = [table for section in self._sections(ROWS_IN_TEXT).values() for table in section]
        opening = f"{self.title}. {self._choice.in_words(self._origin.seed, *self.outcomes)}"
        return [opening, self.finding(), *tables, *self._caveats()]

    def page_blocks(self) -> list[Block | Heading]:
        sections = self._sections(ROWS_ON_A_PAGE) | {LIMITS: self._caveats()}
        blocks: list[Block | Heading] = []
        for heading, own in sections.items():
            if own:
                blocks += [Heading(heading), *own]
        return blocks

    def charts(self) -> Iterator[Chart]:
        from pipecap.reports.figures import explanations

        yield explanations.maps_side_by_side(self._diagnoses, OPENING)
        yield from explanations.deciding_clocks(self._diagnoses, self._deciding_products(), PIPELINES)

    def _deciding_products(self) -> set[str]:
        """The pipelines that the story names and those that differ most, as the products of any sale."""
        scenario = self._first.outcome.scenario
        products = {one["product"] for one in self._pipelines[:MOST_DECIDING]}
        for diagnosis in self._diagnoses.values():
            named = [cause.pipeline for cause in diagnosis.causes]
            named += [part for half in diagnosis.half_routes[:1] for part in (half.pipeline, half.lacking)]
            products |= {scenario.grid.products[place] for place in named if place is not None}
        return {spelling for product in products for spelling in spellings_of_link(scenario, product)}

"""What the results of all many-scenario runs share: their failures and their origin."""

from collections import Counter
from typing import Any

from pipecap.auction.lineup import DEFAULT_BIDDER
from pipecap.reports.blocks import LIMITS, Block, Command
from pipecap.reports.numbers import counted, listed
from pipecap.reports.remarks import note_paragraphs, notes_of
from pipecap.results.report import JSON_FORMAT, Report
from pipecap.store.records import Study

LONGEST_TITLE, MOST_CAVEATS = 200, 3
_ON_THE_INPUT = ("units", "old-welfare", "old-gas", "cost")
_ON_THE_FIGURES = ("unsettled", "other-start", "resale-pays", "clock-revenue", "undefined")
_ON_THE_MODEL = ("calendar", "contracts", "foreseen", "demand", "foresight", "netting", "assumed", "shared-revenue")
WEIGHTY = (*_ON_THE_INPUT, *_ON_THE_FIGURES, *_ON_THE_MODEL, "route-limit", "route-search")
"""The kinds of note that a page opens with, the weightiest first."""


class StudyReport(Report):
    _told: tuple[str, ...] = ()
    """The kinds of note that the finding itself tells."""

    def __init__(self, study: Study) -> None:
        self._study, self._design, self._first_traceback = study, study.design, study.first_traceback

    @property
    def scenarios(self) -> int:
        """How many scenarios were played."""
        return self._study.played

    @property
    def failures(self) -> list[dict[str, Any]]:
        """For each auction that failed: its `entrant`, `index`, `error` and the command to `replay` it."""
        return self._study.failures()

    @property
    def _network(self) -> str:
        """The scenario's own name, or else the network as it was typed."""
        return self._design.scenario_name or self._design.request.network

    def _usual_title(self) -> str:
        return f"{listed(self._design.entrants)} on {self._network}"

    @property
    def title(self) -> str:
        return self._design.request.title or self._usual_title()

    @property
    def command(self) -> str:
        return self._study.command

    @property
    def versions(self) -> dict[str, str]:
        return dict(self._study.versions)

    @property
    def notes(self) -> list[dict[str, Any]]:
        return notes_of(self._study)

    def _setup(self) -> str:
        point = self._design.points[0]
        bidders = f", {' + '.join(point.bidders)} bidders"
        if len(bidders) > LONGEST_TITLE:
            bidders = ", bidders as given"
        if self._design.search is not None and not self._design.only_verifies:
            bidders = ", at equilibrium" + "".join(f", with {fixed}" for fixed in point.bidders[1:])
        elif any(key.startswith("bidder") for key in point.setting):
            bidders = ""
        changes = self._design.request.changes
        network = f"{self._network} with {listed(changes)}" if changes else self._network
        title = f"{self._design.request.title}. " * bool(self._design.request.title)
        return f"{title}{network}: {counted(self.scenarios, 'scenario')}, seed {self._design.seed}{bidders}"

    def _caveats(self) -> list[Block]:
        blocks: list[Block] = [note.as_note() for note in note_paragraphs(self._study) if note.kind not in self._told]
        if self.scenarios < self._study.scenarios:
            blocks.append(
                f"Unfinished: {self.scenarios:,} of {self._study.scenarios:,} scenarios. Its command resumes it."
            )
        if failures := self.failures:
            counts, first = Counter(failure["entrant"] for failure in failures), failures[0]
            by_entrant = ", ".join(f"{name}: {count}" for name, count in counts.items())
            blocks.append(
                f"{counted(len(failures), 'failure')} ({by_entrant}), left out of the figures."
                f" The first, on scenario {first['index']}: {first['error'].rstrip('.')}. To replay it:"
            )
            blocks.append(Command(first["replay"]))
        return blocks

    def _header(self) -> dict[str, Any]:
        return {
            "format": JSON_FORMAT,
            "scenarios": self.scenarios,
            "seed": self._design.seed,
            "failures": self.failures,
            "notes": self.notes,
        } | ({"changes": touched} if (touched := self._design.points[-1].touched) else {})

    def introduction(self) -> list[str]:
        design, meanings = self._design, self._design.meanings
        roles = [" (the baseline)"] + [""] * len(design.entrants) if len(design.entrants) > 1 else [""]
        lines = [
            f"{name}{role}: {meanings[name]}"
            for name, role in zip(design.entrants, roles, strict=False)
            if meanings.get(name)
        ]
        markets = counted(self.scenarios, "simulated market") if design.random else "one market"
        terms = [f"{one.name.capitalize()}: {one.meaning}" for one in design.metrics if one.name == "welfare"]
        return [*lines, f"{self._network}: {markets}. {meanings.get('', '')}", *terms]

    def _caveats_that_matter(self) -> list[str]:
        """The notes that bear most on the finding. All of them stand further down."""
        notes = note_paragraphs(self._study)
        caveats = [note.as_caveat() for kind in WEIGHTY for note in notes if note.kind == kind][:MOST_CAVEATS]
        more = len(notes) - len(caveats)
        if self._design.search is None:
            is_truthful = self._design.points[0].bidders == [DEFAULT_BIDDER]
            fact = f"Shippers {'bid their true values' if is_truthful else 'keep to fixed strategies'} here."
            caveats.insert(0, f"{fact} Real ones adapt to the rules, which can change the effect and who gains.")
        if self.failures or self.scenarios < self._study.scenarios:
            caveats.insert(0, "Some auctions failed or are not played yet, and are left out of the figures.")
        if more:
            caveats.append(f"{counted(more, 'further note')}: see {LIMITS}, below.")
        return caveats

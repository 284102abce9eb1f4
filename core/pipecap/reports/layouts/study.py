"""What is said around the tables of any study: its setup, its introduction and its caveats."""

from collections import Counter
from collections.abc import Sequence

from pipecap.auction.lineup import DEFAULT_BIDDER
from pipecap.reports.blocks import LIMITS, Block, Command
from pipecap.reports.controls import NOT_RUN
from pipecap.reports.numbers import counted, listed
from pipecap.reports.remarks import note_paragraphs
from pipecap.store.design import Design
from pipecap.store.records import Study

LONGEST_TITLE = 200
MOST_CAVEATS = 3
_ON_THE_INPUT = ("units", "old-welfare", "old-gas", "cost")
_ON_THE_FIGURES = ("unsettled", "other-start", "resale-pays", "clock-revenue", "undefined")
_ON_THE_MODEL = ("calendar", "contracts", "foreseen", "demand", "foresight", "netting", "assumed", "shared-revenue")
WEIGHTY = (*_ON_THE_INPUT, *_ON_THE_FIGURES, *_ON_THE_MODEL, "route-limit", "route-search")
"""The kinds of note that a page opens with, the weightiest first."""


def _network(design: Design) -> str:
    """The scenario's own name, or else the network as it was typed."""
    if "network" in design.points[0].setting:
        return "several networks"
    return design.scenario_name or design.request.network


def title(design: Design) -> str:
    """The user's title, or else one that says what was played."""
    if design.request.title:
        return design.request.title
    if design.request.kind == "whatif":
        return f"What if {listed(design.request.changes)}?"
    return f"{listed(design.entrants)} on {_network(design)}"


def _bidders(design: Design) -> str:
    """The end of the setup line, which says how the bidders play."""
    point = design.points[0]
    if design.search is not None and not design.only_verifies:
        return ", at equilibrium" + "".join(f", with {fixed}" for fixed in point.bidders[1:])
    if any(key.startswith("bidder") for key in point.setting):
        # The bidders are varied, so the tables name them. Here stand those that are the same at every point.
        fixed = [bidder for bidder in point.bidders[1:] if all(bidder in other.bidders for other in design.points)]
        return "".join(f", with {bidder}" for bidder in fixed)
    words = f", {' + '.join(point.bidders)} bidders"
    return words if len(words) <= LONGEST_TITLE else ", bidders as given"


def setup(study: Study) -> str:
    """One line on the network, the scenarios, the seed and the bidders."""
    design = study.design
    network = _network(design)
    if design.request.changes:
        network += f" with {listed(design.request.changes)}"
    line = f"{network}: {counted(study.played, 'scenario')}, seed {design.seed}{_bidders(design)}"
    return f"{design.request.title}. {line}" if design.request.title else line


def introduction(study: Study) -> list[str]:
    """A line on what each entrant is, one on the network, and one on what welfare means."""
    design = study.design
    lines = []
    for number, entrant in enumerate(design.entrants):
        role = " (the baseline)" if number == 0 and len(design.entrants) > 1 else ""
        if design.meanings.get(entrant):
            lines.append(f"{entrant}{role}: {design.meanings[entrant]}")
    markets = counted(study.played, "simulated market") if design.random else "one market"
    if "network" in design.points[0].setting:
        markets += " each"
    lines.append(f"{_network(design)}: {markets}. {design.meanings.get('', '')}")
    lines += [f"Welfare: {metric.meaning}" for metric in design.metrics if metric.name == "welfare"]
    return lines


def caveats(study: Study, already_told: Sequence[str] = ()) -> list[Block]:
    """The notes, other than the kinds `already_told`, and then what is unfinished and what failed."""
    blocks: list[Block] = [note.as_note() for note in note_paragraphs(study) if note.kind not in already_told]
    if study.played < study.scenarios:
        blocks.append(f"Unfinished: {study.played:,} of {study.scenarios:,} scenarios. Its command resumes it.")
    failures = study.failures()
    if failures:
        counts = Counter(failure["entrant"] for failure in failures)
        by_entrant = ", ".join(f"{name}: {count}" for name, count in counts.items())
        first = failures[0]
        blocks.append(
            f"{counted(len(failures), 'failure')} ({by_entrant}), left out of the figures."
            f" The first, on scenario {first['index']}: {first['error'].rstrip('.')}. To replay it:"
        )
        blocks.append(Command(first["replay"]))
    return blocks


def caveats_that_matter(study: Study) -> list[str]:
    """The few caveats that bear most on the finding. A page opens with them, and has all notes further down."""
    lines = []
    if study.failures() or study.played < study.scenarios:
        lines.append("Some auctions failed or are not played yet, and are left out of the figures.")
    if study.design.search is None:
        is_truthful = all(point.bidders == [DEFAULT_BIDDER] for point in study.design.points)
        behaviour = "bid their true values" if is_truthful else "keep to fixed strategies"
        lines.append(
            f"Shippers {behaviour} here. Real ones adapt to the rules, which can change the effect and who gains."
        )
    if not study.controls and study.design.request.kind != "exploit":
        lines.append(NOT_RUN)

    notes = note_paragraphs(study)
    weighty = [note for kind in WEIGHTY for note in notes if note.kind == kind]
    shown = weighty[:MOST_CAVEATS]
    lines += [note.as_caveat() for note in shown]
    if len(notes) > len(shown):
        lines.append(f"{counted(len(notes) - len(shown), 'further note')}: see {LIMITS}, below.")
    return lines

"""A study's notes, in words."""

from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from pipecap.reports.advice import ONE_GAS_RULE
from pipecap.reports.numbers import capitalized, joined, listed, percent
from pipecap.store.records import DONE, NETWORK, SETTLED, Equilibrium, Remark, Study

MOST_LIKEWISE = 6


def _how_often(remark: Remark) -> str:
    """In how many scenarios a note arose, unless that goes without saying."""
    always = remark.scenarios == remark.among
    if remark.among == 1 or (always and remark.entrant == NETWORK):
        return ""
    return "in every scenario" if always else f"in {percent(remark.scenarios / remark.among)}% of scenarios"


def _text(study: Study, remark: Remark, remarks: list[Remark]) -> str:
    """A remark in words. `remarks` are all those at its point."""
    text = remark.note.worded(remark.amount)
    if remark.note.kind == "netting":
        netting = [study.design.entrants[other.entrant] for other in remarks if other.note.kind == "netting"]
        if len(netting) < len(study.design.entrants):
            text = f"Only {listed(netting)} netted opposite flows, so the entrants are not on equal terms. {text}"
    often = _how_often(remark)
    return f"{capitalized(often)}: {text}" if often else text


def _remarks(study: Study, point: int) -> list[Remark]:
    """The remarks at one point. At equilibrium that on losers is dropped, as they have found nothing better."""
    return [remark for remark in study.remarks(point) if not (study.truthful and remark.note.kind == "losers")]


def _doubts(found: Equilibrium) -> Iterator[tuple[str, str]]:
    """The kind and the text of each reason to doubt an equilibrium."""
    if not found.settled:
        text = f"This is no equilibrium: bidders could still gain at least {found.regret:.1%} of the best welfare."
        if found.strategies:
            text += " Try a larger --effort, or another --strategy."
        yield "unsettled", text

    if found.other_start:
        text = (
            f"Another search ended elsewhere, with {found.other_start['revenue']:+.1%} in revenue and"
            f" {found.other_start['welfare']:+.1%} in welfare, as shares of the best welfare."
            " There may be several equilibria."
        )
        if found.searches:
            text += " The intervals and the range cover both."
        yield "other-start", text

    lost = sum(not search["counts"] for search in found.searches)
    if lost:
        text = (
            f"Of {len(found.searches) + 1} searches, {lost} ended where bidders clearly gain by deviating."
            " The intervals leave those out, and may be too narrow. Try a larger --effort."
        )
        yield "lost-search", text

    beaten = sum(regret > SETTLED for regret in found.regrets)
    if found.settled and beaten:
        text = (
            f"In {beaten} of {len(found.regrets)} searches, bidders could still gain up to {max(found.regrets):.1%}"
            " of the best welfare. Those count in the means too. Try a larger --effort."
        )
        yield "lost-search", text

    if found.failures:
        text = (
            f"{found.failures:,} of the search's {found.auctions:,} auctions failed, and were left out of it."
            f" That can hide a gain. The first: {found.first_error}"
        )
        yield "search-failures", text


def _all_doubts(study: Study, point: int, entrant: int) -> Iterator[tuple[str, str]]:
    """The kind and the text of each reason to doubt an entrant's figures."""
    if (point, entrant) in study.equilibria:
        yield from _doubts(study.equilibria[point, entrant])

    was_played = study.state[point, :, entrant] == DONE
    scores = study.scores[point, was_played, entrant]
    undefined = np.isnan(scores).sum(axis=0).tolist()
    if not any(undefined):
        return
    # A metric with scores by name need not have a single one.
    by_name = study.part_measures()
    counts = [
        f"{metric.name} in {count:,} of {len(scores):,}"
        for metric, count in zip(study.design.metrics, undefined, strict=True)
        if count and metric not in by_name
    ]
    if counts:
        words = f"Some scores are undefined or infinite: {listed(counts)} scenarios."
        yield "undefined", f"{words} Means and differences leave those scenarios out, which can bias them."


def unlike_gas_rules(study: Study) -> str:
    """A warning, if some entrants sell the gas themselves and others leave it to the market."""
    entrants = study.design.entrants
    for point in range(len(study.design.points)):
        sellers = {entrants[entrant]: one.gas for (at, entrant), one in sorted(study.snapshots.items()) if at == point}
        if warning := unlike_sellers_of_gas(sellers):
            return warning
    return ""


def unlike_sellers_of_gas(sellers: Mapping[str, str]) -> str:
    """The same warning, from who sold the gas under each entrant."""
    in_auction = [name for name, seller in sellers.items() if seller == "auction"]
    in_market = [name for name, seller in sellers.items() if seller == "market"]
    if not (in_auction and in_market):
        return ""
    return (
        f"Who pays is not compared like with like: limited gas is sold in the auction under {listed(in_auction)},"
        f" and in a gas market under {listed(in_market)}. {ONE_GAS_RULE}"
    )


def _on_the_whole(study: Study) -> Iterator[tuple[str, str]]:
    """The kind and the text of each note that holds for all entrants and points."""
    design = study.design
    grids = [snapshot.grid for snapshot in study.snapshots.values()]
    has_storage = any(grid.storages for grid in grids)
    has_limited_gas = any(len(grid.products) > grid.directions for grid in grids)
    has_hubs = any(grid.trading == "hubs" for grid in grids)

    if design.counts_idle_tariffs_as_waste and any(grid.tariffs == "bookings" for grid in grids):
        text = (
            "An earlier pipecap stored this. Its welfare and efficiency count tariffs on unused rights as waste,"
            " though operators receive them. Run its command with a new --out file."
        )
        yield "old-welfare", text

    if design.has_no_gas_contracts and (has_limited_gas or has_storage or has_hubs):
        text = (
            "An earlier pipecap stored this. Its gas market and hub prices could make a difference between entrants"
            " where nothing is congested. Run its command with a new --out file."
        )
        yield "old-gas", text

    warning = unlike_gas_rules(study)
    if warning:
        yield "gas-rules", warning

    if design.changes_demand:
        text = "Demand changes, so more or less welfare is neither better nor worse. Judge by unmet demand and prices."
        yield "demand", text

    if has_storage and (design.request.kind == "whatif" or design.changes_demand):
        text = "Storage foresees the change, and is filled for it from the first day. A surprise would cost more."
        yield "foresight", text


def _notes_at(study: Study, point: int) -> Iterator[dict[str, Any]]:
    entrants = study.design.entrants
    remarks = _remarks(study, point)
    for remark in remarks:
        entrant = None if remark.entrant == NETWORK else entrants[remark.entrant]
        yield {"kind": remark.note.kind, "entrant": entrant, "text": _text(study, remark, remarks)}
    for number, entrant in enumerate(entrants):
        for kind, text in _all_doubts(study, point, number):
            yield {"kind": kind, "entrant": entrant, "text": text}


def notes_of(study: Study) -> list[dict[str, Any]]:
    """Each note's `kind`, `entrant` and `text`, and in a sweep its `setting`."""
    notes = []
    for number, point in enumerate(study.design.points):
        for note in _notes_at(study, number):
            if point.setting:
                note["setting"] = point.setting
            notes.append(note)
    for kind, text in _on_the_whole(study):
        notes.append({"kind": kind, "entrant": None, "text": text})
    return notes


@attrs.frozen
class Paragraph:
    """A note on one `subject`, such as an entrant, with the others for which it holds `likewise`."""

    kind: str
    subject: str
    text: str
    likewise: list[str] = attrs.Factory(list)

    def _with_others(self) -> str:
        if len(self.likewise) > MOST_LIKEWISE:
            return f"{self.text} Likewise in {len(self.likewise)} more cases."
        return f"{self.text} Likewise {listed(self.likewise)}." if self.likewise else self.text

    def as_note(self) -> str:
        on_subject = f" on {self.subject}" if self.subject else ""
        return f"Note ({self.kind}){on_subject}. {self._with_others()}"

    def as_caveat(self) -> str:
        return f"{self.subject}. {self._with_others()}" if self.subject else self._with_others()


def note_paragraphs(study: Study) -> list[Paragraph]:
    """The notes as paragraphs. One that arose in the same words for several entrants or settings is spelt out once."""
    paragraphs = {(kind, text): Paragraph(kind, "", text) for kind, text in _on_the_whole(study)}

    def add(kind: str, wording: str, subject: str, text: str, sizes: str = "") -> None:
        if (kind, wording) not in paragraphs:
            paragraphs[kind, wording] = Paragraph(kind, subject, text)
        elif subject:
            paragraphs[kind, wording].likewise.append(f"{subject} ({sizes})" if sizes else subject)

    for number, point in enumerate(study.design.points):
        subjects = [f"{entrant} ({point.label})" if point.label else entrant for entrant in study.design.entrants]
        remarks = _remarks(study, number)
        for remark in remarks:
            note = remark.note
            subject = "" if remark.entrant == NETWORK else subjects[remark.entrant]
            sizes = joined(" ", note.figure(remark.amount), _how_often(remark))
            add(note.kind, note.worded(None), subject, _text(study, remark, remarks), sizes)
        for entrant, subject in enumerate(subjects):
            for kind, text in _all_doubts(study, number, entrant):
                add(kind, text, subject, text)
    return list(paragraphs.values())

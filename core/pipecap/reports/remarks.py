"""A study's notes, in words."""

from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from pipecap.reports.numbers import listed, percent
from pipecap.store.records import DONE, NETWORK, SETTLED, Equilibrium, Remark, Study


def _how_often(remark: Remark) -> str:
    always = remark.scenarios == remark.among
    if remark.among == 1 or (always and remark.entrant == NETWORK):
        return ""
    return "in every scenario" if always else f"in {percent(remark.scenarios / remark.among)}% of scenarios"


def _text(study: Study, remark: Remark, remarks: list[Remark]) -> str:
    text, often = remark.note.worded(remark.amount), _how_often(remark)
    if remark.note.kind == "netting":
        netting = [study.design.entrants[other.entrant] for other in remarks if other.note.kind == "netting"]
        if len(netting) < len(study.design.entrants):
            text = f"Only {listed(netting)} netted opposite flows, so the entrants are not on equal terms. {text}"
    return f"{often[0].upper()}{often[1:]}: {text}" if often else text


def _remarks(study: Study, point: int) -> list[Remark]:
    """At equilibrium, whoever still bids truthfully has found nothing better."""
    return [remark for remark in study.remarks(point) if not (study.truthful and remark.note.kind == "losers")]


def _doubts(found: Equilibrium) -> Iterator[tuple[str, str]]:
    if not found.settled:
        words = f"This is no equilibrium: bidders could still gain at least {found.regret:.1%} of the best welfare."
        yield "unsettled", words + " Try a larger --effort, or another --strategy." * bool(found.strategies)
    if gaps := found.other_start:
        fact = f"Another search ended elsewhere, with {gaps['revenue']:+.1%} in revenue and {gaps['welfare']:+.1%} in"
        cover = " The intervals and the range cover both." * bool(found.searches)
        yield "other-start", f"{fact} welfare, as shares of the best welfare. There may be several equilibria.{cover}"
    if lost := sum(not search["counts"] for search in found.searches):
        fact = f"Of {len(found.searches) + 1} searches, {lost} ended where bidders clearly gain by deviating."
        yield "lost-search", f"{fact} The intervals leave those out, and may be too narrow. Try a larger --effort."
    if found.settled and (beaten := sum(regret > SETTLED for regret in found.regrets)):
        fact = f"In {beaten} of {len(found.regrets)} searches, bidders could still gain up to {max(found.regrets):.1%}"
        yield "lost-search", f"{fact} of the best welfare. Those count in the means too. Try a larger --effort."
    if found.failures:
        words = f"{found.failures:,} of the search's {found.auctions:,} auctions failed, and were left out of it."
        yield "search-failures", f"{words} That can hide a gain. The first: {found.first_error}"


def _all_doubts(study: Study, point: int, entrant: int) -> Iterator[tuple[str, str]]:
    if (point, entrant) in study.equilibria:
        yield from _doubts(study.equilibria[point, entrant])
    scores = study.scores[point, study.state[point, :, entrant] == DONE, entrant]
    named = study.part_measures() if np.isnan(scores).any() else {}
    counts = [
        f"{metric.name} in {lacking:,} of {len(scores):,}"
        for metric, lacking in zip(study.design.metrics, np.isnan(scores).sum(axis=0).tolist(), strict=True)
        if lacking and metric not in named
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
        f" and in a gas market under {listed(in_market)}. For one rule, use the option gas=market."
    )


def _on_the_whole(study: Study) -> Iterator[tuple[str, str]]:
    design, grids = study.design, [snapshot.grid for snapshot in study.snapshots.values()]
    if design.counts_idle_tariffs_as_waste and any(grid.tariffs == "bookings" for grid in grids):
        fact = "An earlier pipecap stored this. Its welfare and efficiency count tariffs on unused rights as waste"
        yield "old-welfare", f"{fact}, though operators receive them. Run its command with a new --out file."
    has_gas = any(len(grid.products) > grid.directions or grid.storages for grid in grids)
    if design.has_no_gas_contracts and (has_gas or any(grid.trading == "hubs" for grid in grids)):
        fact = "An earlier pipecap stored this. Its gas market and hub prices could make a difference between entrants"
        yield "old-gas", f"{fact} where nothing is congested. Run its command with a new --out file."
    if difference := unlike_gas_rules(study):
        yield "gas-rules", difference
    if design.changes_demand:
        fact = "Demand changes, so more or less welfare is neither better nor worse."
        yield "demand", f"{fact} Judge by unmet demand and prices."
    if (design.request.kind == "whatif" or design.changes_demand) and any(grid.storages for grid in grids):
        fact = "Storage foresees the change, and is filled for it from the first day."
        yield "foresight", f"{fact} A surprise would cost more."


def notes_of(study: Study) -> list[dict[str, Any]]:
    """Each note's `kind`, `entrant` and `text`, and in a sweep its `setting`."""
    notes: list[dict[str, Any]] = []
    entrants = study.design.entrants
    for point, place in enumerate(study.design.points):
        remarks, setting = _remarks(study, point), {"setting": place.setting} if place.setting else {}
        for remark in remarks:
            entrant = None if remark.entrant == NETWORK else entrants[remark.entrant]
            notes.append(
                {"kind": remark.note.kind, "entrant": entrant, "text": _text(study, remark, remarks)} | setting
            )
        for number, entrant in enumerate(entrants):
            doubts = _all_doubts(study, point, number)
            notes += [{"kind": kind, "entrant": entrant, "text": text} | setting for kind, text in doubts]
    return notes + [{"kind": kind, "entrant": None, "text": text} for kind, text in _on_the_whole(study)]


@attrs.frozen
class Paragraph:
    kind: str
    subject: str
    text: str
    likewise: list[str] = attrs.Factory(list)

    def _with_others(self) -> str:
        return self.text + f" Likewise {listed(self.likewise)}." * bool(self.likewise)

    def as_note(self) -> str:
        return f"Note ({self.kind}){self.subject and f' on {self.subject}'}. {self._with_others()}"

    def as_caveat(self) -> str:
        return f"{self.subject and f'{self.subject}. '}{self._with_others()}"


def note_paragraphs(study: Study) -> list[Paragraph]:
    """A note that arose in the same words for several entrants or settings is spelt out once."""
    paragraphs = {(kind, text): Paragraph(kind, "", text) for kind, text in _on_the_whole(study)}

    def add(kind: str, wording: str, subject: str, text: str, sizes: str = "") -> None:
        if (kind, wording) not in paragraphs:
            paragraphs[kind, wording] = Paragraph(kind, subject, text)
        elif subject:
            paragraphs[kind, wording].likewise.append(f"{subject} ({sizes})" if sizes else subject)

    for point, place in enumerate(study.design.points):
        remarks = _remarks(study, point)
        subjects = [entrant + f" ({place.label})" * bool(place.label) for entrant in study.design.entrants]
        for remark in remarks:
            subject, note = "" if remark.entrant == NETWORK else subjects[remark.entrant], remark.note
            sizes = " ".join(filter(None, [note.figure(remark.amount), _how_often(remark)]))
            add(note.kind, note.worded(None), subject, _text(study, remark, remarks), sizes)
        for number, subject in enumerate(subjects):
            for kind, text in _all_doubts(study, point, number):
                add(kind, text, subject, text)
    return list(paragraphs.values())

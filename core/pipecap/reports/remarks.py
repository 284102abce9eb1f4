"""A study's notes, in words."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pipecap.reports.numbers import listed, percent
from pipecap.store.records import DONE, NETWORK, Equilibrium, Remark, Study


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
        words = f"This is no equilibrium: bidders could still gain {found.regret:.1%} of the best welfare."
        yield "unsettled", words + " Try a larger --effort, or another --strategy." * bool(found.strategies)
    if gaps := found.other_start:
        yield (
            "other-start",
            f"A search from another start ended elsewhere, with {gaps['revenue']:+.1%} in revenue and"
            f" {gaps['welfare']:+.1%} in welfare, as shares of the best welfare. There may be several equilibria."
            + " The intervals and the range cover both."
            * bool(found.searches),
        )
    if lost := sum(not search["counts"] for search in found.searches):
        words = (
            f"Of {len(found.searches) + 1} independent searches, {lost} ended where bidders clearly gain by deviating"
        )
        yield "lost-search", f"{words}. The intervals leave those out, and may be too narrow. Try a larger --effort."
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


def notes_of(study: Study) -> list[dict[str, Any]]:
    """Each note's `kind`, `entrant` and `text`, and in a sweep its `setting`."""
    notes, entrants = [], study.design.entrants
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
    return notes


def note_paragraphs(study: Study) -> list[str]:
    """A note that arose in the same words for several entrants or settings is spelt out once."""
    paragraphs: dict[tuple[str, str], list[str]] = {}
    for point, place in enumerate(study.design.points):
        remarks, setting = _remarks(study, point), place.label
        for remark in remarks:
            subject = "" if remark.entrant == NETWORK else study.design.entrants[remark.entrant]
            subject += f" ({setting})" if setting and subject else ""
            known = paragraphs.setdefault((remark.note.kind, remark.note.worded(None)), [])
            if not known:
                known.append(
                    f"Note ({remark.note.kind}){subject and f' on {subject}'}. {_text(study, remark, remarks)}"
                )
            elif subject:
                sizes = " ".join(filter(None, [remark.note.figure(remark.amount), _how_often(remark)]))
                known.append(f"{subject} ({sizes})" if sizes else subject)
        for number, entrant in enumerate(study.design.entrants):
            subject = entrant + (f" ({setting})" if setting else "")
            for kind, text in _all_doubts(study, point, number):
                known = paragraphs.setdefault((kind, text), [])
                known.append(subject if known else f"Note ({kind}) on {subject}. {text}")
    return [f"{first} Likewise {listed(more)}." if more else first for first, *more in paragraphs.values()]

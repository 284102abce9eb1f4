"""Notes: what a plugin wants the reader of a result to know."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import attrs

from pipecap.errors import InputError

LEAST_WELFARE = 0.0001
"""A smaller share of the welfare is worth no note. It would read as 0.00%."""

_AMOUNT = re.compile(r"\{amount(?::(,?(?:\.[0-9]{1,2})?[fg%]))?\}")
_raised: ContextVar[dict[str, "Note"] | None] = ContextVar("notes", default=None)


@attrs.frozen
class Note:
    kind: str
    text: str
    amount: float | None = None
    least: float = 0.0
    of_network: bool = False
    """Whether it arose while the scenario was drawn, and so holds for every entrant."""
    advice: Mapping[str, str] = attrs.field(factory=dict, hash=False)
    """What to try, by the mechanism's option that it needs."""
    is_on_leftovers: bool = False
    """Whether it tells what a sale left undone, which no longer holds once another sale follows."""

    def worded(self, amount: float | None) -> str:
        """The text, with an amount in its place, and the advice."""
        text = self.text if amount is None else _AMOUNT.sub(lambda spec: format(amount, spec[1] or ",.4g"), self.text)
        return " ".join([text, *self.advice.values()])

    def figure(self, amount: float | None) -> str:
        """The amount alone, as the text would show it."""
        spec = _AMOUNT.search(self.text)
        return format(amount, spec[1] or ",.4g") if spec and amount is not None else ""


def note(
    kind: str, text: str, amount: float | None = None, *, least: float = 0.0, advice: Mapping[str, str] | None = None
) -> None:
    """Tell the reader of the result what drove it. Any plugin may call this while it works.

    A comparison shows each kind of note once for each entrant, with the share of scenarios in which it arose.

    Args:
        kind: A short name for this sort of note.
        text: What happened. `{amount}`, or such as `{amount:.1%}`, stands for the mean amount
            over the scenarios in which the note arose.
        amount: How much it mattered in this auction.
        least: The note is left out while its mean amount over all scenarios is below this.
        advice: For an option of the mechanism, a sentence on what to try, such as `{"rounds": "Try rounds=5."}`.
            It is left out under a mechanism that wraps this one and lacks the option.
            A sentence that begins with "Try" is left out of pages, workbooks and LaTeX.

    Example:
        >>> @pipecap.metric()
        ... def served(outcome):
        ...     pipecap.note("small", "There are only {amount} participants.", len(outcome.delivered))
        ...     return outcome.delivered.sum()
        >>> pipecap.run("od", "paper-example", metrics=served).notes
        [{'kind': 'small', 'entrant': 'od', 'text': 'There are only 3 participants.'}]
    """
    if not (isinstance(kind, str) and isinstance(text, str) and kind and text):
        raise InputError("a note needs a kind and a text")
    raised = _raised.get()
    if raised is None:
        return
    known = raised.get(kind)
    if known is None:
        finite = amount is not None and abs(amount) < float("inf")
        raised[kind] = Note(
            kind, text, float(f"{amount:.12g}") if finite else None, float(least), advice=dict(advice or {})
        )
    elif text not in known.text:
        raised[kind] = attrs.evolve(known, text=f"{known.text} {text}")


def note_on_leftovers(kind: str, text: str, amount: float, *, least: float = 0.0, advice: Mapping[str, str]) -> None:
    """As `note`, for what a sale left undone."""
    note(kind, text, amount, least=least, advice=advice)
    if raised := _raised.get():
        raised[kind] = attrs.evolve(raised[kind], is_on_leftovers=True)


def as_records(notes: Iterable[Note], entrant: str) -> list[dict[str, Any]]:
    """The notes of one auction as the JSON has them, less those whose amount is too small to matter."""
    return [
        {"kind": one.kind, "entrant": None if one.of_network else entrant, "text": one.worded(one.amount)}
        for one in notes
        if not one.least or (one.amount or 0.0) >= one.least
    ]


def withdraw_notes_on_leftovers() -> None:
    """Take them back, as another sale follows."""
    raised = _raised.get() or {}
    for kind in [kind for kind, one in raised.items() if one.is_on_leftovers]:
        del raised[kind]


def drop_advice(is_lacking: Callable[[str], bool]) -> None:
    """Take out the advice on options that the mechanism lacks, as one that wraps another raises that one's notes."""
    raised = _raised.get() or {}
    for kind, one in raised.items():
        if one.advice:
            advice = {option: words for option, words in one.advice.items() if not is_lacking(option)}
            raised[kind] = attrs.evolve(one, advice=advice)


def are_heard() -> bool:
    """Whether anybody will read a note, so that its amount is worth working out."""
    return _raised.get() is not None


@contextmanager
def collected_notes(*, heard: bool = True) -> Iterator[dict[str, Note]]:
    """The notes raised within, by kind."""
    raised: dict[str, Note] = {}
    token = _raised.set(raised if heard else None)
    try:
        yield raised
    finally:
        _raised.reset(token)

"""Advice on what to try next. It is for the analyst at a terminal, and is left out of what is handed on."""

import re
from collections.abc import Iterable
from typing import TypeVar

ONE_GAS_RULE = "For one rule, use the option gas=market."
_OPENINGS = ("Try ", "Compare --", "Compare with od", "For uncertain prices, use ", "Run its command ", "For one rule,")
# Advice is known by its words, as a stored study holds it within the text of its notes.
_ADVICE = re.compile(rf"(?<=[.!?]) (?:{'|'.join(map(re.escape, _OPENINGS))}).*?(?:\.(?= |$)|$)")

_Block = TypeVar("_Block")


def without_advice(note: str) -> str:
    """A note's text, less each sentence that says what to try."""
    return _ADVICE.sub("", note)


def is_note(block: object, kind: str = "") -> bool:
    """Whether a block is the paragraph of a note, of this kind or of any."""
    return isinstance(block, str) and block.startswith(f"Note ({kind})" if kind else "Note (")


def _for_readers(paragraph: str) -> str:
    if is_note(paragraph):
        return without_advice(paragraph)
    # Other paragraphs may hold a user's own words, so they lose only the one sentence that is known to be ours.
    return paragraph.replace(f" {ONE_GAS_RULE}", "")


def for_readers(blocks: Iterable[_Block]) -> list[_Block | str]:
    """The blocks, with no advice in their paragraphs."""
    return [_for_readers(block) if isinstance(block, str) else block for block in blocks]

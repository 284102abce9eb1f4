"""Numbers saved as text, with either decimal mark and any thousands separator."""

import math
import re
from collections.abc import Iterable

from pipecap.files.tables import Share, Unreadable

UNLIMITED = frozenset({"inf", "+inf", "infinity", "infinite", "∞", "unlimited"})
SIGNS = ("+", "-", "\N{MINUS SIGN}")


def _pattern(mark: str, separators: str) -> re.Pattern[str]:
    """The pattern of a number with this decimal mark. Its thousands may be set off by one kind of separator."""
    grouped = rf"[1-9][0-9]{{0,2}}([{separators}\s'\u2019])[0-9]{{3}}(?:\1[0-9]{{3}})*"
    with_whole_part = rf"(?:[0-9]+|{grouped})(?:[{mark}][0-9]*)?"
    decimals_only = rf"[{mark}][0-9]+"
    exponent = r"[eE][-+]?[0-9]+"
    return re.compile(rf"[-+]?(?:{with_whole_part}|{decimals_only})(?:{exponent})?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def _readings(text: str) -> dict[str, float]:
    """The value under each decimal mark that the text allows."""
    text = text.replace("\u2212", "-")
    marks = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(text)]
    if "e" in text.lower():  # nobody groups the digits of 1.234e5
        marks = [mark for mark in marks if mark in text] or marks
    return {mark: float(re.sub(rf"[^-+0-9eE{mark}]", "", text).replace(mark, ".")) for mark in marks}


def _number_in(text: str) -> str:
    """The text without the % after it or the x before it."""
    if text.endswith("%"):
        return text.removesuffix("%").strip()
    return re.sub("^[xX\u00d7] ?", "", text)


class NumberReader:
    """Reads the numbers of one file. Those that can be read one way only settle the others, such as 1,234."""

    def __init__(self, texts: Iterable[str], *, comma_separated: bool = False) -> None:
        self._readings = {text: _readings(_number_in(text)) for text in set(texts)}
        self._marks_seen = {next(iter(readings)) for readings in self._readings.values() if len(readings) == 1}
        self._comma_separated = comma_separated

    def read(self, text: str) -> float | Unreadable:
        """The number in one of the file's texts. 85%, -15% and x0.85 are all the same `Share`."""
        number = self._plain(text)
        if isinstance(number, Unreadable) or _number_in(text) == text:
            return number
        if not text.endswith("%"):
            return Share(number)
        base = 1 if text.startswith(SIGNS) else 0
        return Share(base + number / 100)

    def _plain(self, text: str) -> float | Unreadable:
        """The number without its % or x, under the decimal mark that the text or the rest of the file shows."""
        readings = self._readings[text]
        if text.casefold() in UNLIMITED:
            return math.inf
        if not readings:
            return Unreadable(f"expected a finite number, not {text!r}")
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if len(self._marks_seen) == 1:
            return readings[next(iter(self._marks_seen))]
        if self._comma_separated and "." in text and not self._marks_seen:
            return readings["."]
        small, large = sorted(readings.values())
        return Unreadable(
            f"{text!r} is ambiguous: nothing else in the file shows whether it is {small:g} or {large:.0f}."
            f" Write {text}0 for the first, or {large:.0f} for the second"
        )

"""Names in a file: those that look alike, and how a message lists many."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence

from pipecap.errors import warn
from pipecap.files.tables import Row

MOST_NAMED = 8
SHORTEST_MISSPELT_WORD = 4
_INVISIBLE = re.compile("[\u00ad\u180e\u200b\u200e\u200f\u202a-\u202e\u2060-\u2064\u2066-\u2069\ufeff]")
_WORD_OR_NUMBER = re.compile(r"[^\W\d_]+|\d+")
_ROMAN_NUMERAL = re.compile("[ivx]+")


def some(names: Sequence[str]) -> str:
    """List the first few names, and count the rest."""
    listed = ", ".join(names[:MOST_NAMED])
    if len(names) > MOST_NAMED:
        return f"{listed} and {len(names) - MOST_NAMED} more"
    return listed


def unify_names(origin: str, what: str, cells: Sequence[tuple[Row, str]]) -> None:
    """Give one spelling to names that print alike, and warn of those that differ only in letter case or a blank.

    Each of the `cells` is a row and a column.
    """
    filled = [(row, column) for row, column in cells if column in row.cells]
    replacements = _common_spellings({row.cells[column] for row, column in filled})
    for row, column in filled:
        name = row.cells[column]
        row.cells[column] = replacements.get(name, name)
    _warn_of_lookalikes(origin, what, {row.cells[column] for row, column in filled})


def _common_spellings(names: Iterable[str]) -> dict[str, str]:
    """For each name that prints like another, the spelling that both get."""
    spellings = defaultdict(list)
    for name in names:
        spellings[_as_printed(name)].append(name)

    replacements = {}
    for printed, alike in spellings.items():
        if printed and len(alike) > 1:
            replacements.update(dict.fromkeys(alike, printed))
    return replacements


def _warn_of_lookalikes(origin: str, what: str, names: Iterable[str]) -> None:
    groups = defaultdict(list)
    for name in sorted(names):
        groups[_bare_letters(name)].append(repr(name))
    doubtful = [" and ".join(group) for group in groups.values() if len(group) > 1]
    if doubtful:
        warn(f"{origin}: each of these counts as a {what} of its own, though the names look alike: {some(doubtful)}")


def _as_printed(name: str) -> str:
    """The name without invisible characters, and with single blanks."""
    return " ".join(_INVISIBLE.sub("", name).split())


def _bare_letters(name: str) -> str:
    """The name without letter case, blanks and formatting characters."""
    letters = unicodedata.normalize("NFKC", name).casefold()
    return "".join(letter for letter in letters if not letter.isspace() and unicodedata.category(letter) != "Cf")


def is_misspelling(one: str, other: str) -> bool:
    """Whether two names differ by one slip of the hand in a real word, unlike North and South, or N11 and N12."""
    words = _WORD_OR_NUMBER.findall(one.casefold())
    other_words = _WORD_OR_NUMBER.findall(other.casefold())
    if len(words) != len(other_words):
        return False
    differing = [pair for pair in zip(words, other_words, strict=True) if pair[0] != pair[1]]
    if len(differing) != 1:
        return False

    short, long = sorted(differing[0], key=len)
    is_real_word = len(long) >= SHORTEST_MISSPELT_WORD and long.isalpha() and not _ROMAN_NUMERAL.fullmatch(long)
    return is_real_word and _differ_by_one_slip(short, long)


def _differ_by_one_slip(short: str, long: str) -> bool:
    """Whether one letter is missing or wrong, or two neighbours are swapped."""
    # Drop the start that the words share, so that the slip is at the first letter.
    while short and short[0] == long[0]:
        short = short[1:]
        long = long[1:]

    if len(short) != len(long):
        return short == long[1:]
    has_wrong_letter = short[1:] == long[1:]
    has_swapped_letters = short == long[1:2] + long[:1] + long[2:]
    return has_wrong_letter or has_swapped_letters

"""A unit as people write it, read into a dimension and a size.

The gas trade's units have few shapes: an amount, an amount by time, money, money by time, money by amount, and a
tariff for capacity, which is money by an amount by time, for some duration.
"""

import math
import re
import unicodedata
from functools import lru_cache
from itertools import groupby, pairwise

import attrs

from pipecap.errors import InputError
from pipecap.model import unit_words as words
from pipecap.model.unit_words import Word

_RESPELLED = {
    r"\bN-1\b": "",  # the case in which one part fails
    r"^\W*(net|min)\W*$": "",  # alone, these are remarks
    r"10(?=[³⁶⁹⁻])": "10^",
    r"(?<=[a-z])(\^?-1|⁻¹)\b": "",  # as in MWh h-1
    r"m\^3": "m3",
    r"p\.a\.": "pa",
    r"(€|eur|euro) ?(cents?|ct)\b|\bc€": "ct",
    r"\bx ?(?=10)": "",
    # The rest say nothing of its size: a temperature, a gas year, and the year of real prices.
    r"(\bat )?\d+ ?° ?C": "",
    r"\b(19|20)\d\d/\d+\b|(?<=eur)(19|20)\d\d\b": "",
}
_TOKEN = re.compile(r"10\^-?\d+|\d+(?:[.,]\d+)*|[a-z]*[€$£]|[^\W\d_][^\W_]*|[/%]", re.IGNORECASE)
_YEAR = re.compile(r"(19|20)\d\d")
_PER = Word("/", "/")
_UNKNOWN = "?"
"""It marks the dimension of a word that pipecap does not know."""


@attrs.frozen
class Unit:
    """In EUR/(kWh/h)/a, EUR is the `money`, kWh the `amount`, h the `time` of the rate, and a the `duration`."""

    money: Word | None = None
    amount: Word | None = None
    """Of gas, or of time for the length of a period."""
    time: Word | None = None
    duration: Word | None = None
    is_known: bool = True
    """Whether pipecap knows all its words. One that it does not know agrees only with itself."""
    is_bare_multiple: bool = False
    """Whether it has a multiple that no word follows, as in "thousand", "million/d" or "10 6"."""

    def __str__(self) -> str:
        if self.money and self.amount and self.time and self.duration:
            return f"{self.money.text}/({self.amount.text}/{self.time.text})/{self.duration.text}"
        return "/".join(word.text for word in (self.money, self.amount, self.time) if word)

    def __bool__(self) -> bool:
        return bool(self.money or self.amount or self.time)

    @property
    def is_rate(self) -> bool:
        """Whether it counts by time. In a tariff for capacity, the two times cancel."""
        return self.time is not None and self.duration is None

    @property
    def is_length_of_time(self) -> bool:
        return self.amount is not None and self.amount.dimension == words.TIME

    @property
    def is_whole(self) -> bool:
        """Whether it is a price, a rate or a length of time, and so leaves nothing to be filled in."""
        return self.is_length_of_time or bool(self.amount and (self.money or self.time))

    @property
    def size(self) -> float:
        """In joules, days and whole units of its currency."""
        money, amount, time, duration = (word.size if word else 1.0 for word in self._words)
        if self.money and self.amount:
            return money / (amount / time) / duration
        return money * amount / time

    @property
    def _words(self) -> tuple[Word | None, ...]:
        return self.money, self.amount, self.time, self.duration

    def factor_to(self, other: "Unit") -> float:
        """What turns a number in this unit into one in the other. If nothing does, an InputError says why."""
        for own, others in ((self.money, other.money), (self.amount, other.amount)):
            if _dimension(own) != _dimension(others):
                raise InputError(_why_not(own, others))
        if self.is_rate != other.is_rate:
            raise InputError("only one of them counts by time")
        return self.size / other.size


def _dimension(word: Word | None) -> str:
    """In lower case, as that of an unknown word is the word as it was typed."""
    return word.dimension.lower() if word else ""


def _why_not(one: Word | None, other: Word | None) -> str:
    if one is None or other is None:
        return "they measure different things"
    dimensions = {one.dimension, other.dimension}
    if dimensions <= {word.dimension for word in words.CURRENCIES.values()}:
        return "that needs a rate of exchange"
    if words.ENERGY in dimensions and dimensions & set(words.VOLUMES):
        return "that needs the gas's heating value"
    if dimensions <= set(words.VOLUMES):
        return "they are measured at different conditions"
    for word in (one, other):
        if _UNKNOWN in word.dimension:
            return f"pipecap does not know {word.dimension.partition(_UNKNOWN)[2]!r}"
    return "they measure different things"


def _tokens(written: str) -> list[str]:
    """The words, numbers and strokes of a unit, less any remarks. Brackets say nothing that the order does not."""
    for pattern, plain in _RESPELLED.items():
        written = re.sub(pattern, plain, written, flags=re.IGNORECASE)
    found = _TOKEN.findall(unicodedata.normalize("NFKC", written).replace("\N{MINUS SIGN}", "-"))
    if len(found) == 1 and len(found[0]) == 1 and found[0].isdigit():
        return []  # the mark of a footnote

    tokens: list[str] = []
    for token, following in pairwise([*found, ""]):
        is_a_year = _YEAR.fullmatch(token) and following.lower() not in words.AMOUNTS
        if token.lower() not in words.REMARKS and not is_a_year:
            tokens += words.SHORTHANDS.get(token.lower(), token).split()
    return tokens


def _multiple(token: str) -> float | None:
    """The size of a word such as "thousand", or of a number. One that could be a year is left unknown."""
    if token.lower() in words.MULTIPLES:
        return words.MULTIPLES[token.lower()]
    if token.startswith("10^"):
        return 10.0 ** max(-30, min(int(token[3:]), 30))
    if re.fullmatch(r"[1-9]\d{0,2}([.,]000)+", token):
        return float(re.sub("[.,]", "", token))
    if re.fullmatch(r"\d{1,20}(\.\d+)?", token) and not _YEAR.fullmatch(token):
        return float(token)
    return None


def _words_of(written: str) -> list[Word] | None:
    """Its words, with each multiple joined to the word after it. None if a multiple has no such word."""
    found = []
    multiples: list[str] = []
    for token in _tokens(written):
        follows_a_number = bool(multiples) and multiples[-1][0].isdigit() and token[0].isdigit()
        if follows_a_number or (token == "/" and multiples):
            return None
        if _multiple(token):
            multiples.append(token)
        elif token == "/":
            found.append(_PER)
        else:
            word = _looked_up(token)
            size = math.prod([word.size, *(_multiple(one) or 1.0 for one in multiples)])
            found.append(Word(" ".join([*multiples, word.text]), word.dimension, size))
            multiples = []
    return None if multiples else _with_qualifiers_joined(found)


def _looked_up(token: str) -> Word:
    """A word that pipecap does not know is a dimension of its own."""
    key = token.lower()
    known = words.AMOUNTS.get(key) or words.CURRENCIES.get(key) or words.TIMES.get(key)
    return known or Word(token, _UNKNOWN + token)


def _with_qualifiers_joined(found: list[Word]) -> list[Word]:
    """Join an unknown word beside a known one, as in "MWh/h NCV", to the amount. That then agrees only with itself."""
    between_strokes = [list(part) for _, part in groupby(found, key=lambda word: word is _PER)]
    qualifiers = []
    for part in between_strokes:
        unknown = [word for word in part if word.dimension.startswith(_UNKNOWN)]
        qualifiers += unknown if len(unknown) < len(part) else []
    rest = [word for word in found if word not in qualifiers]
    amounts = [word for word in rest if word.dimension in (words.ENERGY, *words.VOLUMES)]
    if not (qualifiers and amounts):
        return found
    text = " ".join(word.text for word in qualifiers)
    qualified = Word(f"{amounts[0].text} {text}", amounts[0].dimension + _UNKNOWN + text, amounts[0].size)
    return [qualified if word is amounts[0] else word for word in rest]


def _arranged(found: list[Word]) -> Unit | None:
    """Give each word its place in one of the shapes. None if they fit none."""
    follows_a_stroke = found[0] is _PER
    rest = [word for word in found if word is not _PER]
    is_known = not any(_UNKNOWN in word.dimension for word in rest)
    currencies = {word.dimension for word in words.CURRENCIES.values()}

    def take(fits: bool) -> Word | None:
        return rest.pop(0) if fits else None

    def time_is_next() -> bool:
        return bool(rest) and rest[0].dimension == words.TIME

    if not rest:
        return None
    if len(rest) == 1 and time_is_next() and not follows_a_stroke:
        return Unit(amount=rest[0])

    # An unknown word is a currency if a stroke and an amount follow it.
    prices_an_amount = len(found) > 2 and found[1] is _PER and found[2].dimension != words.TIME
    money = take(rest[0].dimension in currencies or (rest[0].dimension.startswith(_UNKNOWN) and prices_an_amount))
    early_time = take(time_is_next())  # before any amount, as in EUR/d or EUR/a/(kWh/h)
    amount = take(bool(rest) and not time_is_next() and rest[0].dimension not in currencies)
    time = take(time_is_next())
    duration = early_time or take(time_is_next())
    if rest:
        return None
    if not (amount or time):  # as in EUR/d
        return Unit(money, time=early_time, is_known=is_known)
    if duration and not (money and amount and time):
        return None
    return Unit(money, amount, time, duration, is_known)


@lru_cache
def unit_of(written: str) -> Unit:
    """Read a unit. Text that holds only remarks gives an empty one, and text of no known shape stands for itself."""
    found = _words_of(written)
    if found == []:
        return Unit()
    arranged = None if found is None else _arranged(found)
    if arranged is not None:
        return arranged
    whole = Word(written.strip(), _UNKNOWN + " ".join(_tokens(written)))
    return Unit(amount=whole, is_known=False, is_bare_multiple=found is None)


def times_a_day(rate: str) -> float:
    """How often the time of a rate fits into a day: 24 for MWh/h. A rate that names no time is one by the day."""
    unit = unit_of(rate)
    return 1 / unit.time.size if unit.time and unit.is_rate else 1.0


def amount_in(rate: str) -> str:
    """The unit of an amount that flows at this rate: MWh for MWh/d."""
    unit = unit_of(rate)
    return unit.amount.text if unit.amount and unit.is_rate else rate

"""A unit as people write it, read into a dimension and a size.

The gas trade's units have few shapes: an amount, an amount by time, money, money by time, money by amount, and a
tariff for capacity, which is money by an amount by time, for some duration.
"""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache

import attrs

from pipecap.errors import InputError
from pipecap.model import unit_words as words
from pipecap.model.unit_words import Word

_TOKEN = re.compile(r"10\^\d+|\d[\d,]*\d|\d|€ct|[a-z]*[€$£]|[^\W\d_][^\W_]*|[/%]", re.IGNORECASE)
_YEAR_OR_FOOTNOTE = re.compile(r"(19|20)\d\d|\d")
_PER = Word("/", "/")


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
    """Whether it has a multiple of nothing, as in "thousand" or "million/d"."""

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
            if (own and own.dimension) != (others and others.dimension):
                raise InputError(_why_not(own, others))
        if self.is_rate != other.is_rate:
            raise InputError("only one of them counts by time")
        return self.size / other.size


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
    known = {words.ENERGY, words.TIME, *words.VOLUMES} | {word.dimension for word in words.CURRENCIES.values()}
    if unknown := [word.text for word in (one, other) if word.dimension not in known]:
        return f"pipecap does not know {unknown[0]!r}"
    return "they measure different things"


def _tokens(written: str) -> Iterator[str]:
    """The words, numbers and strokes of a unit, less any remarks. Brackets say nothing that the order does not."""
    plain = re.sub("10(?=[³⁶⁹])", "10^", written)
    plain = unicodedata.normalize("NFKC", plain).replace("m^3", "m3").replace("p.a.", "pa")
    for token in _TOKEN.findall(plain):
        if token.lower() in words.SHORTHANDS:
            yield from words.SHORTHANDS[token.lower()].split()
        elif token.lower() not in words.REMARKS and not _YEAR_OR_FOOTNOTE.fullmatch(token):
            yield token


def _multiple(token: str) -> float | None:
    if token.lower() in words.MULTIPLES:
        return words.MULTIPLES[token.lower()]
    if token.startswith("10^"):
        return float(10 ** min(int(token[3:]), 30))
    return float(token.replace(",", "")) if token[0].isdigit() else None


def _words_of(written: str) -> list[Word] | None:
    """Its words, with each multiple joined to the word after it. None if a multiple has no such word."""
    found = []
    multiples: list[str] = []
    factor = 1.0
    for token in _tokens(written):
        if multiple := _multiple(token):
            multiples.append(token)
            factor *= multiple
        elif token == "/" and multiples:
            return None
        elif token == "/":
            found.append(_PER)
        else:
            word = _looked_up(token)
            found.append(Word(" ".join([*multiples, word.text]), word.dimension, factor * word.size))
            multiples, factor = [], 1.0
    return None if multiples else found


def _looked_up(token: str) -> Word:
    """A word that pipecap does not know is a dimension of its own."""
    key = token.lower()
    known = words.AMOUNTS.get(key) or words.CURRENCIES.get(key) or words.TIMES.get(key)
    return known or Word(token, f"?{key}")


def _arranged(found: list[Word]) -> Unit | None:
    """Give each word its place in one of the shapes. None if they fit none."""
    follows_a_stroke = found[0] is _PER
    rest = [word for word in found if word is not _PER]
    is_known = not any(word.dimension.startswith("?") for word in rest)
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
    money = take(rest[0].dimension in currencies or (rest[0].dimension.startswith("?") and prices_an_amount))
    early_time = take(time_is_next())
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
    whole = Word(written.strip(), "?" + "".join(_tokens(written)).lower())
    return Unit(amount=whole, is_known=False, is_bare_multiple=found is None)


def times_a_day(rate: str) -> float:
    """How often the time of a rate fits into a day: 24 for MWh/h. A rate that names no time is one by the day."""
    unit = unit_of(rate)
    return 1 / unit.time.size if unit.time and unit.is_rate else 1.0


def amount_in(rate: str) -> str:
    """The unit of an amount that flows at this rate: MWh for MWh/d."""
    unit = unit_of(rate)
    return unit.amount.text if unit.amount and unit.is_rate else rate

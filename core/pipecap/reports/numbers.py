"""Numbers as tables show them."""

import math
import re
from collections.abc import Sequence

import attrs

UNDEFINED = "n/a"
_NO_UNITS = ("", "share", "money units", "quantity units", "price units")


def exact(value: float | None, sign: str = "") -> str:
    """A figure from one auction: two decimals, or four significant digits where that shows more."""
    if value is None or math.isnan(value):
        return UNDEFINED
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e12:
        return f"{value:{sign}.4g}"
    decimals = max(2, 3 - math.floor(math.log10(abs(value))))
    if round(value, decimals) == 1:
        decimals = 6  # A share that is nearly whole must not read as whole. Further digits are solver noise.
    return f"{value:{sign},.{decimals}f}".rstrip("0").rstrip(".")


def aligned(values: Sequence[float]) -> list[str]:
    """A column of figures from one auction, with the same decimals in each."""
    if not 10 <= max(map(abs, values), default=0) < 1e12:
        return [exact(value) for value in values]
    decimals = max(len(f"{value:.2f}".partition(".")[2].rstrip("0")) for value in values)
    return [f"{value:,.{decimals}f}" for value in values]


def rounded(value: float | None, size: float, sign: str = "") -> str:
    """An estimate, to the decimals that suit a metric of the given size. What is not zero never reads as zero."""
    if value is None or math.isnan(value):
        return UNDEFINED
    if value == 0:
        return "0"
    size = max(size, abs(value))
    if not 1e-3 <= size < 1e9:
        return f"{value:{sign}.3g}"
    magnitude = math.floor(math.log10(size))
    decimals = max(0, (3 if magnitude >= 0 else 2) - magnitude)
    if round(value, decimals) == 0:
        return f"{value:{sign}.1g}"
    return f"{value:{sign},.{decimals}f}"


def with_interval(mean: float | None, high: float | None, size: float, sign: str = "", *, exactly: bool = False) -> str:
    """A mean, with the half-width of its interval on a second line if it has one."""
    if mean is None or high is None:
        return exact(mean, sign) if exactly else rounded(mean, size, sign)
    return f"{rounded(mean, size, sign)}\n±{rounded(high - mean, size)}"


def spoken(unit: str) -> str:
    """The unit as a reader would say it: a sum over 365 days is one for "a year"."""
    return re.sub(r"( x |/)36[56](\.25)? d$", " a year", unit)


@attrs.frozen
class Scale:
    """A unit in which amounts read well."""

    divisor: float
    unit: str

    @classmethod
    def of(cls, unit: str, size: float) -> "Scale":
        """The scale for amounts of about this size in this unit. A scenario that names no units gets none."""
        if unit in _NO_UNITS:
            return cls(1.0, "")
        unit = spoken(unit)
        with_multiple = re.fullmatch(r"([\d.]+(?:e[-+]\d+)?) (.+)", unit)
        factor, bare = (float(with_multiple[1]), with_multiple[2]) if with_multiple else (1.0, unit)
        if size * factor >= 1e10:
            return cls(1e9 / factor, f"billion {bare}")
        if size * factor >= 1e6:
            return cls(1e6 / factor, f"million {bare}")
        return cls(1.0, f"thousand {bare}") if factor == 1000 else cls(1 / factor, bare)

    @classmethod
    def of_change(cls, unit: str, size: float) -> "Scale":
        """The same for differences. That of two shares is in points."""
        return cls(0.01, "points") if unit == "share" else cls.of(unit, size)

    def __call__(self, value: float | None) -> float | None:
        return None if value is None else value / self.divisor

    def under(self, name: str) -> str:
        """A heading, with the unit on a line of its own."""
        unit = self.unit.replace(" a year", "\na year") if len(self.unit) > 14 else self.unit
        return f"{name}\n({unit})" if self.unit and self.unit != name else name

    def after(self, text: str) -> str:
        """The text, followed by the unit."""
        return f"{text} {self.unit}".rstrip()


def in_a_sentence(
    value: float | None, unit: str, half: float | None = None, *, like: float = 0.0, exactly: bool = False
) -> str:
    """An amount to about three digits, with its interval's `half` width and its unit. A share is in points.

    For an amount in a list, `like` is the list's largest. The amount then has that one's decimals, a sign and no unit.
    With no value, the unit stands alone.
    """
    reference = like or abs(value or 0.0)
    scale = Scale.of_change(unit, reference)
    unit_in_words = re.sub("/d$", " a day", scale.unit)
    if value is None:
        return unit_in_words

    # Ten times the size gives one digit fewer than a table has.
    size = 10 * reference / scale.divisor
    sign = "+" if like else ""
    text = exact(scale(value), sign) if exactly else rounded(scale(value), size, sign)
    if half is not None:
        text += f" ±{rounded(scale(half), size)}"
    if not like:
        text += f" {unit_in_words}"
    return text.rstrip()


def percent(share: float | None) -> str:
    """Whole per cent, keeping 0 and 100 for never and always."""
    if share is None:
        return UNDEFINED
    whole = round(100 * share)
    if whole == 0 and share > 0:
        return "<1"
    if whole == 100 and share < 1:
        return ">99"
    return str(whole)


def relative(gap: float | None, base: float | None) -> str:
    """A difference as a share of what it is measured from."""
    if gap == 0:
        return "0"
    if gap is None or not base:
        return UNDEFINED
    share = gap / abs(base)
    if share == 0:
        return "0"
    if abs(share) >= 0.001:
        return f"{share:+.1%}"
    return f"{100 * share:+.1g}%"


def p_value(p: float) -> str:
    return "p<0.001" if p < 0.001 else f"p={p:.3f}"


def joined(separator: str, *parts: str) -> str:
    """The parts that are not empty, with the separator between them."""
    return separator.join(part for part in parts if part)


def capitalized(text: str) -> str:
    """The text with a capital first. Unlike `str.capitalize`, it leaves names and units as they are."""
    return text[:1].upper() + text[1:]


def listed(names: Sequence[str]) -> str:
    """The names as in "a, b and c"."""
    if not names:
        return ""
    return joined(" and ", ", ".join(names[:-1]), names[-1])


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as "1 bid" or "2 bids"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"

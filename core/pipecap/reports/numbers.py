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
    """A sum over 365 days is one for a year."""
    return re.sub(r"( x |/)36[56](\.25)? d$", " a year", unit)


@attrs.frozen
class Scale:
    """A unit in which amounts read well."""

    divisor: float
    unit: str

    @classmethod
    def of(cls, unit: str, size: float) -> "Scale":
        """For amounts of about this size in this unit. A scenario that names no units gets none."""
        if unit in _NO_UNITS:
            return cls(1.0, "")
        unit = spoken(unit)
        factor = 1000 if unit.startswith("1000 ") else 1
        bare = unit.removeprefix("1000 ")
        for word, multiple in (("billion", 1e9), ("million", 1e6)):
            if size * factor >= (10 if word == "billion" else 1) * multiple:
                return cls(multiple / factor, f"{word} {bare}")
        return cls(1.0, f"thousand {bare}" if factor > 1 else unit)

    def __call__(self, value: float | None) -> float | None:
        return None if value is None else value / self.divisor

    def under(self, name: str) -> str:
        """A heading, with the unit on a line of its own."""
        unit = self.unit.replace(" a year", "\na year") if len(self.unit) > 14 else self.unit
        return f"{name}\n({unit})" if self.unit and self.unit != name else name

    def after(self, text: str) -> str:
        return f"{text} {self.unit}".rstrip()


def in_a_sentence(
    value: float | None, unit: str, half: float | None = None, *, like: float = 0.0, exactly: bool = False
) -> str:
    """An amount to about three digits, with its interval's `half` width and its unit. A share is in points.

    In a list of amounts `like` a largest one, it has a sign and no unit. With no value, the unit stands alone.
    """
    scale = Scale(0.01, "points") if unit == "share" else Scale.of(unit, like or abs(value or 0.0))
    words = re.sub("/d$", " a day", scale.unit)
    if value is None:
        return words
    size, sign = 10 * (like or abs(value)) / scale.divisor, "+" * bool(like)
    figure = exact(scale(value), sign) if exactly else rounded(scale(value), size, sign)
    interval = "" if half is None else f" ±{rounded(scale(half), size)}"
    return f"{figure}{interval} {'' if like else words}".rstrip()


def percent(share: float | None) -> str:
    """Whole per cent, keeping 0 and 100 for never and always."""
    if share is None:
        return UNDEFINED
    whole = round(100 * share)
    return "<1" if whole == 0 < share else ">99" if whole == 100 and share < 1 else str(whole)


def relative(gap: float | None, base: float | None) -> str:
    """A difference as a share of what it is measured from."""
    if gap is None or not base:
        return UNDEFINED if gap != 0 else "0"
    share = gap / abs(base)
    return "0" if not share else f"{share:+.1%}" if abs(share) >= 0.001 else f"{100 * share:+.1g}%"


def p_value(p: float) -> str:
    return "p<0.001" if p < 0.001 else f"p={p:.3f}"


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"

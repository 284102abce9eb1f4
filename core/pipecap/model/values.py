"""What counts as a name and as an amount, and the order that names sort in."""

import math
import numbers
import re
import unicodedata
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipecap.errors import InputError

Array: TypeAlias = NDArray[np.float64]

LARGEST_AMOUNT = 1e18
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_WHOLE_NUMBER_WITH_DECIMALS = re.compile(r"(0|[1-9][0-9]*)[.,]0{1,2}")


@lru_cache(maxsize=2**16)
def _clean(value: str) -> str:
    cleaned = unicodedata.normalize("NFC", value.strip())
    if _CONTROL.search(cleaned):
        raise InputError(f"{value!r} holds a line break or another control character")
    return cleaned


def text(value: str | int | float) -> str:
    """A name as text, without blanks around it. The numbers 1 and 1.0 are both "1"."""
    if isinstance(value, str):
        return _clean(str(value))
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"expected a name, not {value!r}; write it as text")
    return str(int(value)) if value == int(value) else repr(float(value))


@lru_cache(maxsize=2**16)
def without_zero_decimals(name: str) -> str:
    """Undo what a spreadsheet does to the name 1 when it saves it as 1.0."""
    whole = _WHOLE_NUMBER_WITH_DECIMALS.fullmatch(name)
    return whole[1] if whole else name


def node_name(value: str | int | float) -> str:
    name = without_zero_decimals(text(value))
    if not name:
        raise InputError("a node needs a name")
    return name


def amount_problem(value: Any) -> str | None:
    """Why the value is no price or quantity, or None if it is one."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return f"expected a number, not {value!r}"
    if 0 <= value <= LARGEST_AMOUNT:  # type: ignore[operator]
        return None
    if value != value or abs(value) == math.inf:
        return f"{value} is not a finite number"
    return f"{value} is negative" if value < 0 else f"it is above the limit of {LARGEST_AMOUNT:g}"


def require_amounts(record: Any, place: str, *fields: str) -> None:
    """Check the named fields of a frozen record, and store them as floats."""
    for field in fields:
        value = getattr(record, field)
        if type(value) is float and 0 <= value <= LARGEST_AMOUNT:
            continue
        if problem := amount_problem(value):
            raise InputError(f"{place}, {field}: {problem}")
        object.__setattr__(record, field, float(value))


@lru_cache(maxsize=2**16)
def natural(name: str) -> tuple[tuple[str | tuple[int, str], ...], str]:
    """A sort key that puts C2 before C10."""
    key: list[str | tuple[int, str]] = []
    for position, part in enumerate(re.split("([0-9]+)", name)):
        is_number = position % 2 == 1
        if is_number:
            digits = part.lstrip("0")
            key.append((len(digits), digits))  # it sorts as the number does, however long that is
        else:
            key.append(part)
    return tuple(key), name


def frozen_array(values: ArrayLike) -> Array:
    array = np.array(values, dtype=np.float64)
    array.flags.writeable = False
    return array


def ratio(amounts: ArrayLike, totals: NDArray[Any], otherwise: float = 0.0) -> Array:
    """Each amount over its total, where that is above zero."""
    result = np.full(np.broadcast(amounts, totals).shape, otherwise)
    return np.asarray(np.divide(amounts, totals, out=result, where=totals > 0))


def total(amounts: list[float]) -> float:
    """A sum in which gains and losses that cancel give exactly zero."""
    result = math.fsum(amounts)
    return result if abs(result) > 1e-10 * sum(map(abs, amounts)) else 0.0


def tidy(value: float) -> float:
    """Round to 12 significant digits, which drops the noise of floating-point sums."""
    return float(f"{value:.12g}") + 0.0

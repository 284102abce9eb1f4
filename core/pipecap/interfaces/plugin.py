"""What all four kinds of plugin share: a name, and options that are attrs fields."""

import inspect
import math
import numbers
from abc import ABC
from collections.abc import Sequence
from typing import Any, ClassVar

import attrs

from pipecap.errors import InputError, unknown


def option(
    default: Any,
    help: str,
    *,
    minimum: float | None = None,
    above: float | None = None,
    maximum: float | None = None,
    choices: Sequence[str] = (),
    search: tuple[float, float] | None = None,
    in_margins: bool = False,
) -> Any:
    """An attrs field with a line of help and checked bounds. Its annotation says how a spec is parsed.

    Args:
        default: Its value where a spec gives none.
        help: What it means, in one line.
        minimum, above, maximum: Bounds on a number.
        choices: The words that it may be. With a bound, it may be a number too.
        search: For a bidder, the range in which `--equilibrium` looks, if the bounds do not say it.
        in_margins: Whether it is a price, and `search` counts in the 95th percentile of the scenarios' margins.

    Returns:
        The field.

    Example:
        >>> @attrs.frozen
        ... class Posted:
        ...     price: float = pipecap.option(10.0, "The price of every product.", minimum=0)
        >>> Posted(price=-1)
        Traceback (most recent call last):
        pipecap.errors.InputError: price must be at least 0, not -1
    """
    bounds = {"minimum": minimum, "above": above, "maximum": maximum}
    facts = {"help": help, "choices": tuple(choices), "search": search, "in_margins": in_margins}
    return attrs.field(default=default, validator=_check_option, metadata=facts | bounds)


def _check_option(_: object, field: "attrs.Attribute[Any]", value: Any) -> None:
    """Refuse a value that is neither among the option's choices nor within its bounds."""
    choices = field.metadata["choices"]
    is_bounded = any(field.metadata[bound] is not None for bound in ("minimum", "above", "maximum"))
    if value is None and field.default is None:
        return
    if choices and value in choices:
        return
    if choices and (isinstance(value, str) or not is_bounded):
        hint = " Or give a number." if is_bounded else ""
        raise InputError(unknown(field.name, str(value), choices) + hint)
    if is_bounded:
        _check_number(field, value)


def _check_number(field: "attrs.Attribute[Any]", value: Any) -> None:
    is_whole = field.type in (int, "int", int | None, int | str)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral if is_whole else numbers.Real):
        raise InputError(f"{field.name} must be a {'whole number' if is_whole else 'number'}, not {value!r}")
    number: Any = value
    if not is_whole and not math.isfinite(number):
        raise InputError(f"{field.name} must be a finite number, not {value}")
    minimum, above, maximum = (field.metadata[bound] for bound in ("minimum", "above", "maximum"))
    if minimum is not None and number < minimum:
        raise InputError(f"{field.name} must be at least {minimum:g}, not {show_option(value)}")
    if above is not None and number <= above:
        raise InputError(f"{field.name} must be above {above:g}, not {show_option(value)}")
    if maximum is not None and number > maximum:
        raise InputError(f"{field.name} must be at most {maximum:g}, not {show_option(value)}")


def show_option(value: object) -> str:
    """An option's value as it is written in a spec."""
    if isinstance(value, bool) or value is None:
        return str(value).lower()
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, tuple | list):
        return "+".join(map(show_option, value))
    return str(value)


def options_of(plugin: type) -> dict[str, "attrs.Attribute[Any]"]:
    return {field.alias: field for field in attrs.fields(plugin) if field.init} if attrs.has(plugin) else {}


def description_of(plugin: type) -> str:
    return inspect.cleandoc(plugin.__doc__ or "")


def summary_of(plugin: "Plugin") -> str:
    return " ".join(description_of(type(plugin)).partition("\n\n")[0].split())


def spec_of(plugin: "Plugin", *, full: bool = False) -> str:
    """The plugin's name with the options that differ from their defaults, or with all of them."""
    settings = [
        f"{key}={show_option(getattr(plugin, field.name))}"
        for key, field in options_of(type(plugin)).items()
        if full or show_option(getattr(plugin, field.name)) != show_option(field.default)
    ]
    name = name_of(type(plugin))
    return f"{name}:{','.join(settings)}" if settings else name


def name_of(plugin: type) -> str:
    """The plugin's name, or else its class's, as one that is passed straight to `compare` needs none."""
    return str(vars(plugin).get("name") or plugin.__name__)


class Plugin(ABC):
    """Base of Network, Bidder, Mechanism and Metric. The docstring's first line is shown in listings."""

    name: ClassVar[str] = ""
    kind: ClassVar[str]

"""Specs such as `aca:step=0.5,rounds=2`, parsed by a plugin's attrs fields."""

import math
import re
import types
import typing
from collections.abc import Mapping
from typing import Any, Literal, TypeVar

import attrs

from pipecap.errors import InputError, PipecapError, blame, unknown
from pipecap.interfaces import Plugin
from pipecap.interfaces.plugin import name_of, options_of

AnyPlugin = TypeVar("AnyPlugin", bound=Plugin)

_BOOLEANS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}
# A comma only parts options when `key=` follows it, so that a path may hold one.
_BETWEEN_OPTIONS = re.compile(r",(?=\s*[\w-]+\s*=)")
_NUMBER_START = re.compile(r"\s*-?\.?[0-9]")


def split_spec(spec: str) -> tuple[str, dict[str, str]]:
    name, _, rest = spec.partition(":")
    options: dict[str, str] = {}
    for setting in _BETWEEN_OPTIONS.split(rest) if rest.strip() else ():
        key, equals, value = setting.partition("=")
        key = key.strip().replace("-", "_")
        if not (key and equals):
            raise InputError(f"{spec!r}: expected name:key=value,key=value, but found {setting!r}")
        if key in options:
            raise InputError(f"{spec!r}: the option {key!r} is given twice")
        options[key] = value.strip()
    return name.strip(), options


def split_stages(spec: str, mechanisms: Mapping[str, type]) -> list[str]:
    """The parts of `A+B`. A + stays where it belongs to a name or to an option's value."""
    stages: list[str] = []
    for piece in spec.split("+"):
        if stages and _goes_on(stages[-1], piece, spec, mechanisms):
            stages[-1] += f"+{piece}"
        else:
            stages.append(piece)
    return [stage.strip() for stage in stages]


def _goes_on(stage: str, piece: str, spec: str, mechanisms: Mapping[str, type]) -> bool:
    """Whether the piece after a + still belongs to the stage before it."""
    name, has_options, options = (part.strip() for part in stage.partition(":"))
    if not has_options:
        longer = f"{name}+{piece.partition(':')[0].strip()}"
        return any(f"{known}+".startswith(f"{longer}+") and known in spec for known in mechanisms)
    key = _BETWEEN_OPTIONS.split(options)[-1].partition("=")[0].strip().replace("-", "_")
    field = options_of(mechanisms[name]).get(key) if name in mechanisms else None
    if field is not None and not field.metadata.get("choices") and _takes_any_text(kind_of(mechanisms[name], field)):
        return True
    return bool(_NUMBER_START.match(piece))  # as in 1e+3, or in a list of numbers


def _takes_any_text(kind: Any) -> bool:
    if typing.get_origin(kind) is Literal:
        return False
    if arguments := typing.get_args(kind):
        return any(_takes_any_text(argument) for argument in arguments if argument not in (type(None), ...))
    return kind not in (bool, int, float)


def _parse(text: str, kind: Any) -> Any:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        if type(None) in arguments and text.lower() == "none":
            return None
        if arguments == (int, str):
            return int(text) if re.fullmatch("[-+]?[0-9]{1,100}", text) else text
        return _parse(text, next(argument for argument in arguments if argument is not type(None)))
    if origin is Literal:
        choices = {str(choice): choice for choice in arguments}
        if text not in choices:
            raise InputError(unknown("value", text, choices))
        return choices[text]
    if origin is tuple:
        return tuple(_parse(part.strip(), arguments[0]) for part in re.split("[+,]", text) if part.strip())
    if kind is bool:
        if text.lower() not in _BOOLEANS:
            raise InputError(f"expected true or false, not {text!r}")
        return _BOOLEANS[text.lower()]
    try:
        value: Any = kind(text) if isinstance(kind, type) and kind not in (Any, type(None)) else text
    except (ValueError, TypeError):
        wanted = {int: "a whole number", float: "a number"}.get(kind, f"a {kind.__name__}")
        raise InputError(f"expected {wanted}, not {text!r}") from None
    if kind is float and not math.isfinite(value):
        raise InputError(f"{text} is not a finite number")
    return value


def kind_of(plugin: type, field: "attrs.Attribute[Any]") -> Any:
    if isinstance(field.type, str):
        return attrs.fields_dict(attrs.resolve_types(plugin))[field.name].type
    return field.type or type(field.default)


def build(plugin: type[AnyPlugin], options: Mapping[str, str], base: AnyPlugin | None = None) -> AnyPlugin:
    """A plugin object with options from a spec. Other options come from `base`, or take their defaults."""
    fields = options_of(plugin)
    with blame(f"{plugin.kind} {name_of(plugin)!r}"):
        values = {} if base is None else {key: getattr(base, field.name) for key, field in fields.items()}
        for key, text in options.items():
            if key not in fields:
                raise InputError(unknown("option", key, fields) + ("" if fields else " It takes none."))
            try:
                values[key] = _parse(text, kind_of(plugin, fields[key]))
            except InputError as error:
                raise InputError(f"option {key}: {error}") from None
        for key, field in fields.items():
            if field.default is attrs.NOTHING and key not in values:
                raise InputError(f"it needs the option {key}, as in {name_of(plugin)}:{key}=...")
        try:
            return plugin(**values)
        except ValueError as error:  # from the validators of attrs, or the plugin's own
            if isinstance(error, PipecapError):
                raise
            raise InputError(str(error.args[0] if error.args else error)) from error

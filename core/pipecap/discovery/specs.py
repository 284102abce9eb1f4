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
    """The plugin's name in a spec, and its options as text."""
    name, _, rest = spec.partition(":")
    if not rest.strip():
        return name.strip(), {}

    options: dict[str, str] = {}
    for setting in _BETWEEN_OPTIONS.split(rest):
        key = _key_of(setting)
        _, equals, value = setting.partition("=")
        if not (key and equals):
            raise InputError(f"{spec!r}: expected name:key=value,key=value, but found {setting!r}")
        if key in options:
            raise InputError(f"{spec!r}: the option {key!r} is given twice")
        options[key] = value.strip()
    return name.strip(), options


def _key_of(setting: str) -> str:
    """The option that `key=value` sets. A - in its name stands for _."""
    key, _, _ = setting.partition("=")
    return key.strip().replace("-", "_")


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
        # The + may lie within a mechanism's own name.
        longer = f"{name}+{piece.partition(':')[0].strip()}"
        candidates = [known for known in mechanisms if known == longer or known.startswith(f"{longer}+")]
        return any(known in spec for known in candidates)

    last_key = _key_of(_BETWEEN_OPTIONS.split(options)[-1])
    if name in mechanisms and _is_free_text(mechanisms[name], last_key):
        return True
    return bool(_NUMBER_START.match(piece))  # as in 1e+3, or in a list of numbers


def _is_free_text(plugin: type, key: str) -> bool:
    """Whether the plugin has this option, and takes any text for it."""
    field = options_of(plugin).get(key)
    if field is None or field.metadata.get("choices"):
        return False
    return _takes_any_text(kind_of(plugin, field))


def _takes_any_text(kind: Any) -> bool:
    if typing.get_origin(kind) is Literal:
        return False
    if arguments := typing.get_args(kind):
        return any(_takes_any_text(argument) for argument in arguments if argument not in (type(None), ...))
    return kind not in (bool, int, float)


def _parse(text: str, kind: Any) -> Any:
    """An option's value, as the type that its field declares."""
    origin = typing.get_origin(kind)
    arguments = typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        return _parse_union(text, arguments)
    if origin is Literal:
        choices = {str(choice): choice for choice in arguments}
        if text not in choices:
            raise InputError(unknown("value", text, choices))
        return choices[text]
    if origin is tuple:
        parts = [part.strip() for part in re.split("[+,]", text)]
        return tuple(_parse(part, arguments[0]) for part in parts if part)
    if kind is bool:
        if text.lower() not in _BOOLEANS:
            raise InputError(f"expected true or false, not {text!r}")
        return _BOOLEANS[text.lower()]
    if isinstance(kind, type) and kind not in (Any, type(None)):
        return _construct(text, kind)
    return text


def _parse_union(text: str, kinds: tuple[Any, ...]) -> Any:
    """The value as the union's first type. It may also be none, and `int | str` takes whichever fits."""
    if type(None) in kinds and text.lower() == "none":
        return None
    if kinds == (int, str):
        return int(text) if re.fullmatch("[-+]?[0-9]{1,100}", text) else text
    first_kind = next(kind for kind in kinds if kind is not type(None))
    return _parse(text, first_kind)


def _construct(text: str, kind: type) -> Any:
    """Call a class such as int, float or Path on the text."""
    try:
        value = kind(text)
    except (ValueError, TypeError):
        wanted = {int: "a whole number", float: "a number"}.get(kind, f"a {kind.__name__}")
        raise InputError(f"expected {wanted}, not {text!r}") from None
    if kind is float and not math.isfinite(value):
        raise InputError(f"{text} is not a finite number")
    return value


def kind_of(plugin: type, field: "attrs.Attribute[Any]") -> Any:
    """An option's type: the one that it declares, or else that of its default."""
    if isinstance(field.type, str):
        return attrs.fields_dict(attrs.resolve_types(plugin))[field.name].type
    return field.type or type(field.default)


def build(plugin: type[AnyPlugin], options: Mapping[str, str], base: AnyPlugin | None = None) -> AnyPlugin:
    """A plugin object with options from a spec. Other options come from `base`, or take their defaults."""
    fields = options_of(plugin)
    with blame(f"{plugin.kind} {name_of(plugin)!r}"):
        values = {} if base is None else {key: getattr(base, field.name) for key, field in fields.items()}
        for key, text in options.items():
            values[key] = _option_value(plugin, fields, key, text)
        for key, field in fields.items():
            if field.default is attrs.NOTHING and key not in values:
                raise InputError(f"it needs the option {key}, as in {name_of(plugin)}:{key}=...")
        try:
            return plugin(**values)
        except PipecapError:
            raise
        except ValueError as error:  # from the validators of attrs, or the plugin's own
            raise InputError(str(error.args[0] if error.args else error)) from error


def _option_value(plugin: type, fields: Mapping[str, "attrs.Attribute[Any]"], key: str, text: str) -> Any:
    if key not in fields:
        problem = unknown("option", key, fields)
        raise InputError(problem if fields else f"{problem} It takes none.")
    try:
        return _parse(text, kind_of(plugin, fields[key]))
    except InputError as error:
        raise InputError(f"option {key}: {error}") from None

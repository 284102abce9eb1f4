from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import attrs
import typer

from pipecap.cli import options
from pipecap.cli.output import Listing, emit, rejections
from pipecap.discovery.registry import Entry, Registry, with_files
from pipecap.discovery.scanner import KINDS
from pipecap.errors import abridged
from pipecap.interfaces.plugin import description_of, options_of, show_option
from pipecap.reports.blocks import Block, Table


def _default(field: "attrs.Attribute[Any]") -> str:
    if field.default is attrs.NOTHING:
        return "(required)"
    if hasattr(field.default, "factory"):
        return "(computed)"
    # `abridged` shortens what follows an equals sign.
    return abridged(f"={show_option(field.default)}").removeprefix("=")


def _option(name: str, field: "attrs.Attribute[Any]") -> dict[str, str]:
    meaning = field.metadata.get("help", "")
    choices = field.metadata.get("choices")
    if choices:
        meaning += f" One of: {', '.join(choices)}."
    return {"name": name, "default": _default(field), "help": meaning.strip()}


def facts_of(entry: Entry) -> dict[str, Any]:
    plugin = entry.plugin
    return {
        "kind": plugin.kind,
        "name": plugin.name,
        "package": entry.origin.package,
        "version": entry.origin.version,
        "description": description_of(plugin),
        "better": getattr(plugin, "better", None),
        "properties": list(getattr(plugin, "properties", ())),
        "groups": list(getattr(plugin, "groups", ())),
        "options": [_option(name, field) for name, field in options_of(plugin).items()],
    }


def _details(facts: dict[str, Any]) -> list[Block]:
    blocks: list[Block] = [f"{facts['name']}: a {facts['kind']} from {facts['package']} ({facts['version']})"]
    blocks += [" ".join(paragraph.split()) for paragraph in facts["description"].split("\n\n") if paragraph]
    if facts["options"]:
        blocks.append(
            Table("", ["option", "default", "meaning"], [list(option.values()) for option in facts["options"]], "lll")
        )
    if facts["kind"] == "mechanism":
        blocks.append(f"Declared properties: {', '.join(facts['properties']) or 'none'}.")
    if facts["kind"] == "metric":
        blocks.append(f"Better: {facts['better'] or 'neither way'}. Groups: {', '.join([*facts['groups'], 'all'])}.")
    return blocks


def _overview(registry: Registry, plugins: Sequence[dict[str, Any]]) -> list[Block]:
    blocks: list[Block] = []
    for kind in KINDS:
        rows = [
            [plugin["name"], plugin["description"].partition("\n")[0], plugin["package"]]
            for plugin in plugins
            if plugin["kind"] == kind
        ]
        blocks.append(Table("", [kind, "description", "package"], rows, "lll"))
    if registry.broken:
        blocks.append(
            Table("", ["broken", "cause"], [[str(module.origin), module.cause] for module in registry.broken], "ll")
        )
    return [*blocks, "pipecap plugins NAME shows a plugin's options."]


def list_plugins(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="A plugin to describe in full.")] = None,
    format: options.Format = "table",
    plugins: Sequence[Path] = (),
) -> None:
    """List the mechanisms, bidders, networks and metrics, or describe one.

    \b
    Examples:
      pipecap plugins
      pipecap plugins aca
    """
    registry = with_files(plugins)
    registry.broken = list(dict.fromkeys([*registry.broken, *rejections.get()]))
    if name is None:
        facts = [facts_of(entry) for entry in registry.entries]
        blocks = _overview(registry, facts)
    else:
        facts = [facts_of(entry) for entry in registry.named(name)]
        blocks = [block for plugin in facts for block in _details(plugin)]
    broken = [{"package": str(module.origin), "cause": module.cause} for module in registry.broken]
    emit(Listing(blocks, "plugins", facts, {"broken": broken}), format)

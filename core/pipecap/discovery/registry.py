"""The plugins on this machine. A broken one costs a warning, and all else works."""

import hashlib
import importlib.metadata
import os
from collections.abc import Callable, Iterable
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any

import attrs
import pluggy

from pipecap.discovery import hooks
from pipecap.discovery.plugin_files import import_file, leave_folders
from pipecap.discovery.released import FIRST_NAMES
from pipecap.discovery.scanner import KINDS, defined_in, require_fit
from pipecap.errors import InputError, PipecapError, PluginError, describe, did_you_mean, place_of, unknown, warn
from pipecap.files.storage import expanded
from pipecap.interfaces import Plugin

HOOKS = ("pipecap_register", "pipecap_commands")


@attrs.frozen
class Origin:
    """An installed package and its version, or a single file and the digest of its text."""

    package: str
    version: str
    is_file: bool = False

    def __str__(self) -> str:
        return self.package if self.is_file else f"{self.package} {self.version}"


@attrs.frozen
class Entry:
    """A plugin class, and where it came from."""

    plugin: type[Plugin]
    origin: Origin


@attrs.frozen
class Broken:
    """A package or file whose plugins cannot be used, and why."""

    origin: Origin
    cause: str
    error: BaseException | None = attrs.field(default=None, eq=False)


class Registry:
    """The plugins and commands that were found, and the modules that failed to load."""

    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self.commands: list[tuple[Callable[..., None], Origin]] = []
        self.broken: list[Broken] = []
        self._built_in: dict[tuple[str, str], type[Plugin]] = {}

    def with_entries(self, entries: Iterable[Entry]) -> "Registry":
        """A copy of the registry, with these entries added."""
        copy = Registry()
        copy.entries = list(self.entries)
        copy.commands = list(self.commands)
        copy.broken = list(self.broken)
        copy._built_in = self._built_in
        for entry in entries:
            copy._make_way_for(entry.plugin)
            copy.entries.append(entry)
        return copy

    def _make_way_for(self, plugin: type[Plugin]) -> None:
        """Drop a built-in of the same name that came after the first release: the user may have had the name first."""
        if plugin.name in FIRST_NAMES[plugin.kind]:
            return
        built_in = self._built_in.get((plugin.kind, plugin.name))
        if built_in is not plugin:
            self.entries = [entry for entry in self.entries if entry.plugin is not built_in]

    def built_in(self, kind: str) -> list[type[Plugin]]:
        """pipecap's own plugins, even where a user's has taken the name."""
        return [plugin for plugin in self._built_in.values() if plugin.kind == kind]

    def load_installed(self) -> None:
        """Load each installed package's entry points, with pipecap's own first."""
        # pluggy's own loader stops at the first broken plugin.
        points = importlib.metadata.entry_points(group="pipecap")
        found = [(_package_of(point), point) for point in points]
        for origin, point in sorted(found, key=_loading_order):
            self.add(point.load, origin)

    def load_file(self, path: Path) -> None:
        try:
            source = path.read_bytes()
        except OSError as error:
            raise InputError(f"cannot read the plugin file {path}: {error.strerror}") from error
        digest = hashlib.sha256(source).hexdigest()[:16]
        self.add(partial(import_file, path, source), Origin(str(path), digest, is_file=True))

    def add(self, load: Callable[[], Any], origin: Origin) -> None:
        """Register all that a module offers, or nothing of it."""
        try:
            plugins, commands = _offers(load())
        except (Exception, SystemExit) as error:
            cause = str(error) if isinstance(error, PipecapError) else describe(error)
            self.reject(origin, cause + place_of(error), error)
            return
        self.commands += [(command, origin) for command in commands]
        for plugin in plugins:
            self._add_plugin(plugin, origin)

    def _add_plugin(self, plugin: type[Plugin], origin: Origin) -> None:
        """Enter a plugin once. If another has its name, both stay, and `find` refuses that name."""
        if origin.package == "pipecap" and not origin.is_file:
            self._built_in[plugin.kind, plugin.name] = plugin
        self._make_way_for(plugin)

        rivals = self._claims(plugin.kind, plugin.name)
        if any(rival.plugin is plugin for rival in rivals):
            return
        self.entries.append(Entry(plugin, origin))
        if rivals:
            clash = self._clash(plugin.kind, plugin.name)
            self.broken.append(Broken(origin, clash))
            warn(clash)

    def reject(self, origin: Origin, cause: str, error: BaseException | None = None) -> None:
        self.broken.append(Broken(origin, cause, error))
        warn(f"skipped the plugin {origin}: {cause}")

    def _claims(self, kind: str, name: str) -> list[Entry]:
        """The entries that have this kind and name."""
        return [entry for entry in self.entries if (entry.plugin.kind, entry.plugin.name) == (kind, name)]

    def _clash(self, kind: str, name: str) -> str:
        packages = " and ".join(str(entry.origin) for entry in self._claims(kind, name))
        return f"the {kind} name {name!r} is claimed by {packages}; rename or remove one to use it"

    def of_kind(self, kind: str) -> list[Entry]:
        return [entry for entry in self.entries if entry.plugin.kind == kind]

    def find(self, kind: str, name: str, also: Iterable[str] = ()) -> Entry:
        """The one plugin of that name. `also` lists other words to suggest."""
        claims = self._claims(kind, name)
        if len(claims) > 1:
            raise InputError(self._clash(kind, name))
        if claims:
            return claims[0]

        names = [entry.plugin.name for entry in self.of_kind(kind)]
        message = unknown(kind, name, dict.fromkeys([*names, *also]))
        other_kinds = [other for other in KINDS if self._claims(other, name)]
        if other_kinds:
            message += f" ({name!r} is a {other_kinds[0]}.)"
        raise InputError(message)

    def named(self, name: str) -> list[Entry]:
        """The plugins of any kind with that name."""
        entries = [entry for entry in self.entries if entry.plugin.name == name]
        if not entries:
            raise InputError(unknown("plugin", name, (entry.plugin.name for entry in self.entries)))
        return entries

    def origin_of(self, plugin: type) -> Origin | None:
        return next((entry.origin for entry in self.entries if entry.plugin is plugin), None)


def _package_of(point: importlib.metadata.EntryPoint) -> Origin:
    return Origin(point.dist.name, point.dist.version) if point.dist else Origin(point.name, "")


def _loading_order(found: tuple[Origin, importlib.metadata.EntryPoint]) -> tuple[bool, str, str]:
    origin, point = found
    return origin.package != "pipecap", origin.package, point.name


def _offers(module: Any) -> tuple[list[type[Plugin]], list[Callable[..., None]]]:
    """The plugins and the commands that a module offers. An entry point may also name one plugin class."""
    if isinstance(module, type) and issubclass(module, Plugin):
        return [require_fit(module)], []

    # A manager for each module keeps one module's failure away from the others' hooks.
    manager = pluggy.PluginManager("pipecap")
    manager.add_hookspecs(hooks)
    manager.register(module)
    implemented = {caller.name for caller in manager.get_hookcallers(module) or ()}
    _check_hooks(module, implemented)

    if "pipecap_register" not in implemented and isinstance(module, ModuleType):
        plugins = defined_in(module)
    else:
        plugins = [plugin for result in manager.hook.pipecap_register() for plugin in result]
    commands = [command for result in manager.hook.pipecap_commands() for command in result]

    if not (plugins or commands or implemented):
        raise PluginError("it has no hook, and defines no plugin class with a `name`")
    for command in commands:
        if not hasattr(command, "__code__"):
            raise PluginError(f"the command {command!r} is not a function")
    return [require_fit(plugin) for plugin in plugins], commands


def _check_hooks(module: Any, implemented: set[str]) -> None:
    """Refuse a hook that would never be called, as it is misspelt or lacks its decorator."""
    for name in dir(module):
        looks_like_hook = name.startswith("pipecap_") and callable(getattr(module, name))
        if name in HOOKS:
            if looks_like_hook and name not in implemented:
                raise PluginError(f"{name} needs the decorator @pipecap.hookimpl")
        elif name in implemented or (looks_like_hook and did_you_mean(name, HOOKS, 0.8)):
            raise PluginError(unknown("hook", name, HOOKS))


_in_use: list[Registry] = []


@cache
def installed() -> Registry:
    """The registry of installed packages, found once for each process."""
    registry = Registry()
    registry.load_installed()
    return registry


def with_files(files: Iterable[str | os.PathLike[str]]) -> Registry:
    """The installed plugins, and those of some single files."""
    registry = installed().with_entries([])
    leave_folders()
    listed = [files] if isinstance(files, str | os.PathLike) else files
    for file in dict.fromkeys(map(Path, listed)):
        registry.load_file(expanded(file))
    use(registry)
    return registry


def use(registry: Registry) -> None:
    """Make this the registry that `in_use` returns."""
    _in_use[:] = [registry]


def in_use() -> Registry:
    """The plugins of the run under way, with its files, for a plugin that loads another by name."""
    return _in_use[0] if _in_use else installed()

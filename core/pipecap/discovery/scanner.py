"""Which plugin classes a module defines, and whether a class is fit to register."""

import importlib
import inspect
import pkgutil
import re
from types import ModuleType

from pipecap.errors import PluginError, did_you_mean, unknown
from pipecap.interfaces import Bidder, Mechanism, Metric, Network, Plugin
from pipecap.interfaces.agent import ANSWERS
from pipecap.interfaces.mechanism import PROPERTIES

KINDS: dict[str, type[Plugin]] = {base.kind: base for base in (Mechanism, Bidder, Network, Metric)}
BIDDERS_METHODS = ("valuation", *ANSWERS)
NAME = re.compile(r"[^\W_][\w-]*")


def defined_in(module: ModuleType) -> list[type[Plugin]]:
    """The module's own plugin classes that have a name, in the order of their definition."""
    plugins = []
    for member in vars(module).values():
        is_own_class = inspect.isclass(member) and member.__module__ == module.__name__
        if is_own_class and issubclass(member, Plugin) and vars(member).get("name") and member not in plugins:
            plugins.append(member)
    return plugins


def plugins_in(package: str) -> list[type[Plugin]]:
    """The named plugin classes in a package and all its modules, for a `pipecap_register` hook to return.

    Args:
        package: The package's name, usually `__name__`.

    Returns:
        The classes, module by module.

    Example:
        >>> "aca" in [plugin.name for plugin in pipecap.plugins_in("pipecap_plugins")]
        True
    """
    root = importlib.import_module(package)
    names = sorted(found.name for found in pkgutil.walk_packages(getattr(root, "__path__", []), f"{package}."))
    return [plugin for name in (package, *names) for plugin in defined_in(importlib.import_module(name))]


def require_complete(plugin: type[Plugin]) -> None:
    """Refuse a class that lacks a method, or declares something that pipecap does not know."""
    place = f"class {plugin.__name__}"
    if missing := sorted(plugin.__abstractmethods__):
        raise PluginError(f"{place} lacks the method {missing[0]!r}")
    if issubclass(plugin, Bidder):
        _refuse_misspelt_methods(plugin, place)
    if issubclass(plugin, Metric) and plugin.better not in ("higher", "lower", None):
        raise PluginError(f"{place}: better must be 'higher', 'lower' or None, not {plugin.better!r}")
    for listing in ("properties", "groups"):
        if isinstance(getattr(plugin, listing, ()), str):
            raise PluginError(f"{place}: {listing} must be a tuple of names, not one string")
    if issubclass(plugin, Mechanism):
        unknown_properties = sorted(set(plugin.properties) - set(PROPERTIES))
        if unknown_properties:
            raise PluginError(f"{place}: {unknown('property', unknown_properties[0], PROPERTIES)}")


def _refuse_misspelt_methods(bidder: type[Bidder], place: str) -> None:
    """Refuse a bidder that overrides no method but has one of a similar name, as it would bid truthfully."""
    if any(getattr(bidder, name) is not getattr(Bidder, name) for name in BIDDERS_METHODS):
        return
    for method in vars(bidder):
        if hint := did_you_mean(method, BIDDERS_METHODS, 0.7):
            raise PluginError(f"{place} has the unknown method {method!r}.{hint}")


def require_fit(plugin: object) -> type[Plugin]:
    """Return the class if it can be registered as a plugin, and else raise a PluginError."""
    if not (inspect.isclass(plugin) and issubclass(plugin, Mechanism | Bidder | Network | Metric)):
        raise PluginError(f"{plugin!r} is not a subclass of Network, Bidder, Mechanism or Metric")
    name = vars(plugin).get("name")
    if not (isinstance(name, str) and NAME.fullmatch(name)):
        raise PluginError(f"class {plugin.__name__} needs a `name` of letters, digits, - and _, with no annotation")
    require_complete(plugin)
    return plugin

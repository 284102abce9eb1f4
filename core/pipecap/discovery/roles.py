"""Which bidders hold each role in a search, in `exploit` and in the checks. `Bidder.roles` describes the roles.

Only built-in bidders and those from a plugin file count, so that installing a package changes no result.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import cast

from pipecap.discovery.registry import Registry
from pipecap.discovery.specs import build, split_spec
from pipecap.errors import InputError, unknown
from pipecap.interfaces import Bidder, Plugin

ROLES_WITH_ONE_HOLDER = ("start", "family", "learner")
ROLES = (*ROLES_WITH_ONE_HOLDER, "deviation", "tactic", "ring", "route-choice")
HOW_TO_DECLARE = 'roles must give each role a list of settings, as in roles = {"deviation": ["", "factor=2"]}'


def bidders_in_role(registry: Registry, role: str) -> dict[str, Bidder]:
    """The holders of a role, by spec. The user's join the built-in ones, or replace them if the role has one holder."""
    users = users_holders(registry, role)
    if users and role in ROLES_WITH_ONE_HOLDER:
        return users
    return built_in_holders(registry, role) | users


def built_in_holders(registry: Registry, role: str) -> dict[str, Bidder]:
    """pipecap's own holders of a role, by spec. Those with the most settings come first."""
    plugins = sorted(registry.built_in("bidder"), key=lambda plugin: -len(_roles_of(plugin).get(role, ())))
    return _holders(plugins, role)


def users_holders(registry: Registry, role: str) -> dict[str, Bidder]:
    """The holders of a role that come from plugin files, by spec."""
    plugins = [entry.plugin for entry in registry.of_kind("bidder") if entry.origin.is_file]
    plugins.sort(key=lambda plugin: plugin.name)  # so that the order of the files changes no result
    holders = _holders(plugins, role)
    if role in ROLES_WITH_ONE_HOLDER and len(holders) > 1:
        raise InputError(f"the role {role!r} has one holder, but {' and '.join(holders)} claim it; keep one of them")
    return holders


def _holders(plugins: Iterable[type[Plugin]], role: str) -> dict[str, Bidder]:
    holders = {}
    for plugin in plugins:
        for setting in _roles_of(plugin).get(role, ()):
            spec = f"{plugin.name}:{setting}" if setting else plugin.name
            _, options = split_spec(spec)
            holders[spec] = cast(Bidder, build(plugin, options))
    return holders


def _roles_of(plugin: type[Plugin]) -> Mapping[str, Sequence[str]]:
    """The roles that a class declares itself, with their settings. Those of its base classes do not count."""
    declared = vars(plugin).get("roles")
    if not _is_meant_as_roles(declared):
        return {}
    if not isinstance(declared, Mapping):
        raise InputError(f"bidder {plugin.name!r}: {HOW_TO_DECLARE}")
    for role, settings in declared.items():
        if role not in ROLES:
            raise InputError(f"bidder {plugin.name!r}: {unknown('role', str(role), ROLES)}")
        if not _are_settings(settings):
            raise InputError(f"bidder {plugin.name!r}: {HOW_TO_DECLARE}")
    return declared


def _is_meant_as_roles(declared: object) -> bool:
    """Whether an attribute `roles` holds settings, or names only known roles. If not, it is the plugin's own affair."""
    if isinstance(declared, Mapping) and any(_are_settings(value) and value for value in declared.values()):
        return True
    if isinstance(declared, Mapping | list | tuple | set):
        return len(declared) > 0 and all(isinstance(name, str) and name in ROLES for name in declared)
    return isinstance(declared, str) and declared in ROLES


def _are_settings(value: object) -> bool:
    """Whether it lists options as a spec has them after the colon. An empty string stands for the defaults."""
    if not isinstance(value, list | tuple):
        return False
    return all(isinstance(setting, str) and (setting == "" or "=" in setting) for setting in value)

"""A batch of scenarios, and how a worker in another process plays it."""

import importlib.metadata
import io
import pickle
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any, cast

import attrs

from pipecap.auction.plan import Match, Plan
from pipecap.discovery.plugin_files import FILE_MODULE_PREFIX
from pipecap.discovery.registry import Origin, Registry, installed, use
from pipecap.errors import InputError, PipecapWarning, PluginError, describe

SHARED_LIBRARIES = ("pipecap", "numpy", "highspy")
"""Another version of one of these could change a result's last digits."""


@attrs.frozen
class Task:
    point: int
    matches: Sequence[Match]
    first: int = 0
    """The place of its first match among all those that were asked for."""
    timeout: float | None = None
    second_try: bool = False
    isolated: bool = False
    """Whether a helper process plays it even with no time limit, so that no auction can kill the worker."""

    def __reduce__(self) -> tuple[Any, ...]:
        """Its matches may hold a user's strategies, which need `dumps`."""
        return _unpickled_task, (dumps(attrs.astuple(self, recurse=False)),)

    def singly(self) -> Iterator["Task"]:
        for place, match in enumerate(self.matches, start=self.first):
            yield Task(self.point, [match], place, self.timeout, second_try=True)


def _unpickled_task(fields: bytes) -> Task:
    return Task(*pickle.loads(fields))


def _cached(function: Callable[..., Any], maxsize: int | None, typed: bool) -> Any:
    return lru_cache(maxsize, typed)(function)


def dumps(thing: object) -> bytes:
    """As cloudpickle does, which would send a function under `functools.cache` by its name alone."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, member: Any) -> Any:
            if isinstance(member, type(_version)) and member.__module__.startswith(("__main__", FILE_MODULE_PREFIX)):
                return _cached, (member.__wrapped__, *member.cache_parameters().values())
            return super().reducer_override(member)

    stream = io.BytesIO()
    try:
        Pickler(stream).dump(thing)
    except Exception as error:
        raise PluginError(f"a plugin cannot be sent to workers ({describe(error)}); use one job") from error
    return stream.getvalue()


@cache
def _version(package: str) -> str:
    return importlib.metadata.version(package)


@attrs.frozen
class PackedPlan:
    """A plan packed for travel. Installed plugins go by name and options, and any others with their code."""

    plan: bytes
    libraries: dict[str, str]
    plugins: list[tuple[str, str, Origin]]

    @classmethod
    def pack(cls, plan: Plan, registry: Registry) -> "PackedPlan":
        packed = dumps((plan, []))
        # A plugin may load another from the same files by its name.
        if loadable := [entry for entry in registry.entries if entry.origin.is_file]:
            with suppress(PluginError):
                packed = dumps((plan, loadable))
        origins = [(plugin.kind, plugin.name, registry.origin_of(type(plugin))) for plugin in plan.plugins()]
        needed = [(kind, name, origin) for kind, name, origin in origins if origin and not origin.is_file]
        return cls(packed, {name: _version(name) for name in SHARED_LIBRARIES}, needed)

    def unpack(self) -> Plan:
        for name, version in self.libraries.items():
            if _version(name) != version:
                raise PluginError(f"a worker has {name} {_version(name)}, but this machine has {version}")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PipecapWarning)  # the main process has shown them
            registry = installed()
        for kind, name, origin in self.plugins:
            try:
                here = registry.find(kind, name).origin
            except InputError:
                raise PluginError(f"a worker lacks the {kind} {name!r}; install {origin} on every worker") from None
            if here != origin:
                raise PluginError(
                    f"a worker has the {kind} {name!r} from {here}, but this machine has it from {origin}"
                )
        try:
            plan, loadable = pickle.loads(self.plan)
        except Exception as error:
            raise PluginError(f"a worker could not load a plugin: {describe(error)}") from error
        use(registry.with_entries(loadable))
        return cast(Plan, plan)

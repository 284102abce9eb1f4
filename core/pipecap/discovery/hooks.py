"""The hooks that a module in the `pipecap` entry-point group may implement.

A module with no `pipecap_register` hook offers the named plugin classes that it defines.
"""

from collections.abc import Callable, Iterable

import pluggy

from pipecap.interfaces import Plugin

hookspec = pluggy.HookspecMarker("pipecap")
hookimpl = pluggy.HookimplMarker("pipecap")


@hookspec
def pipecap_register() -> Iterable[type[Plugin]]:  # type: ignore[empty-body]
    """Return Network, Bidder, Mechanism and Metric classes."""


@hookspec
def pipecap_commands() -> Iterable[Callable[..., None]]:  # type: ignore[empty-body]
    """Return typer-style functions. Each becomes a command, named after the function."""

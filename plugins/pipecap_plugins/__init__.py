"""pipecap's own plugins. They are found like any others, and use the public API alone."""

from collections.abc import Callable, Iterable

import pipecap


@pipecap.hookimpl
def pipecap_register() -> Iterable[type]:
    return pipecap.plugins_in(__name__)


@pipecap.hookimpl
def pipecap_commands() -> Iterable[Callable[..., None]]:
    from pipecap_plugins.commands.reproduce import reproduce

    return [reproduce]

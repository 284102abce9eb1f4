"""Each command is a thin layer over the API."""

from collections.abc import Callable

from pipecap.cli.commands import clear, convert, new, plays, plugins, show

COMMANDS: dict[str, Callable[..., None]] = {
    "compare": plays.compare,
    "whatif": plays.whatif,
    "explain": plays.explain,
    "run": plays.run,
    "sweep": plays.sweep,
    "exploit": plays.exploit,
    "clear": clear.clear,
    "show": show.show,
    "convert": convert.convert,
    "plugins": plugins.list_plugins,
    "new": new.new,
    "check": plays.check,
}

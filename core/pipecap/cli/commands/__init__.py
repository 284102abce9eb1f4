"""One thin file for each command."""

from collections.abc import Callable

from pipecap.cli.commands import check, compare, convert, new, plugins, run, show

COMMANDS: dict[str, Callable[..., None]] = {
    "compare": compare.compare,
    "run": run.run,
    "show": show.show,
    "convert": convert.convert,
    "plugins": plugins.list_plugins,
    "new": new.new,
    "check": check.check,
}

"""One thin file for each command."""

from collections.abc import Callable

from pipecap.cli.commands import check, clear, compare, convert, exploit, new, plugins, run, show, sweep

COMMANDS: dict[str, Callable[..., None]] = {
    "compare": compare.compare,
    "whatif": compare.whatif,
    "run": run.run,
    "sweep": sweep.sweep,
    "exploit": exploit.exploit,
    "clear": clear.clear,
    "show": show.show,
    "convert": convert.convert,
    "plugins": plugins.list_plugins,
    "new": new.new,
    "check": check.check,
}

"""Putting the commands together, and turning errors into messages and exit statuses."""

import functools
import inspect
import itertools
import sys
import traceback
import warnings
from collections.abc import Callable, Sequence
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperCommand, TyperGroup

import pipecap
from pipecap.cli import options
from pipecap.cli.commands import COMMANDS
from pipecap.cli.output import debugging, rejections, tell
from pipecap.discovery.registry import Registry, with_files
from pipecap.discovery.released import FIRST_NAMES
from pipecap.errors import InputError, PipecapError, PipecapWarning, blame, describe
from pipecap.files.encodings import reading_as
from pipecap.stdout import diverted, write_unicode

HELP = """Compare mechanisms for allocating gas pipeline capacity.

\b
Examples:
  pipecap compare aca cca
  pipecap run aca --network paper-example --trace
  pipecap plugins
"""


def _without_python_types(base: Any) -> Any:
    """A subclass of a typer command whose help shows no Python types, such as <bool> beside a flag."""

    def get_params(self: Any, context: Any) -> Any:
        parameters = base.get_params(self, context)
        for parameter in parameters:
            parameter.display_type = lambda context: None
        return parameters

    return type(base.__name__, (base,), {"get_params": get_params})


_Command = _without_python_types(TyperCommand)
_Group = _without_python_types(TyperGroup)


def _with_common_options(command: Callable[..., None], culprit: str | None = None) -> Callable[..., None]:
    """Add --plugin and --debug. A command gets the files if it has a parameter named `plugins`.

    A built-in command that takes a network gets --encoding too. For a plugin's command, `culprit` names whom
    to blame for an unexpected error.
    """
    signature = inspect.signature(command, eval_str=True)
    own = [parameter for name, parameter in signature.parameters.items() if name != "plugins"]
    common: list[tuple[str, Any, Any]] = [("plugins", None, options.PluginFiles), ("debug", False, options.Debug)]
    if culprit is None and "network" in signature.parameters:
        common.insert(0, ("encoding", None, options.Encoding))
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
        for name, default, annotation in common
    ]

    @functools.wraps(command)
    def wrapped(*, plugins: Sequence[str] | None, debug: bool, **arguments: Any) -> None:
        if "plugins" in signature.parameters:
            arguments["plugins"] = plugins or ()
        debugging.set(debug)
        if culprit is None:
            with diverted(), reading_as(arguments.pop("encoding", None)):
                return command(**arguments)
        try:
            return command(**arguments)
        except (PipecapError, typer.Exit, typer.Abort, typer.BadParameter, BrokenPipeError):
            raise
        except Exception:
            with blame(culprit):
                raise

    wrapped.__signature__ = signature.replace(parameters=own + added)  # type: ignore[attr-defined]
    wrapped.__annotations__ = {one.name: one.annotation for one in own + added if one.annotation is not one.empty}
    return wrapped


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"pipecap {pipecap.__version__}")
        raise typer.Exit


def build_app(registry: Registry) -> typer.Typer:
    """The command line, with the built-in commands and those of the plugins."""
    app = typer.Typer(
        cls=_Group,
        help=HELP,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )

    @app.callback()
    def common(
        version: Annotated[
            bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
        ] = False,
        plugins: options.PluginFiles = None,
        debug: options.Debug = False,
    ) -> None:
        """Lists these options in the help. `main` hands --plugin and --debug on to the command."""

    for name, command in COMMANDS.items():
        app.command(name, cls=_Command)(_with_common_options(command))
    _add_plugin_commands(app, registry)
    return app


def _try_out(command: Callable[..., None]) -> None:
    """Raise if typer cannot read a command's signature. In the real app, that would break every command."""
    trial = typer.Typer()
    trial.command()(command)
    typer.main.get_command(trial)


def _add_plugin_commands(app: typer.Typer, registry: Registry) -> None:
    """Add the plugins' commands, and reject those that are unusable or share a name."""
    added = [(command.__name__.replace("_", "-"), command, origin) for command, origin in registry.commands]
    # A user's command wins over a built-in that came after the first release.
    claims = [(name, "pipecap") for name in COMMANDS if name in FIRST_NAMES["command"]]
    claims += [(name, str(origin)) for name, _, origin in added]
    for name, command, origin in added:
        rivals = [package for claimed, package in claims if claimed == name]
        if len(rivals) > 1:
            registry.reject(origin, f"the command {name!r} is claimed by {' and '.join(rivals)}")
            continue
        try:
            wrapped = _with_common_options(command, f"the command {name!r} of {origin}")
            _try_out(wrapped)
        except Exception as error:
            registry.reject(origin, f"its command {name!r} is unusable: {describe(error)}", error)
        else:
            app.registered_commands = [known for known in app.registered_commands if known.name != name]
            app.command(name, cls=_Command if origin.package == "pipecap" else None)(wrapped)


def _plugin_files(arguments: Sequence[str]) -> list[str]:
    """The files given with --plugin. They are found ahead of parsing, as a file may add commands."""
    joined = [word.partition("=")[2] for word in arguments if word.startswith("--plugin=")]
    return [value for flag, value in itertools.pairwise(arguments) if flag == "--plugin"] + joined


def _command_first(arguments: Sequence[str]) -> list[str]:
    """The arguments, with any --plugin and --debug that stand before the command moved behind it."""
    first = 0
    while first < len(arguments) and arguments[first].partition("=")[0] in ("--plugin", "--debug"):
        first += 2 if arguments[first] == "--plugin" else 1
    return [*arguments[first : first + 1], *arguments[:first], *arguments[first + 1 :]]


def _run(words: list[str], debug: bool) -> None:
    """Load the plugins, and run the command."""
    with diverted():
        registry = with_files(_plugin_files(words))
    if debug:
        for broken in registry.broken:
            if broken.error:
                traceback.print_exception(broken.error)
    rejections.set(registry.broken)
    build_app(registry)(words, prog_name="pipecap")


def _exit_with(error: PipecapError, debug: bool) -> NoReturn:
    """Tell an error, and exit with status 2 for bad input and 1 for anything else."""
    is_bad_input = isinstance(error, InputError)
    message = str(error)
    if debug:
        traceback.print_exception(error)
    elif error.__cause__ is not None and not is_bad_input:
        message += "\n--debug shows the traceback."
    tell("Error", message, "bold red")
    sys.exit(2 if is_bad_input else 1)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command line, and exit.

    Args:
        arguments: The words after `pipecap`; by default, those of this process.

    Example:
        >>> pipecap.cli.main(["run", "no-such-mechanism"])
        Traceback (most recent call last):
        SystemExit: 2
    """
    words = _command_first(sys.argv[1:] if arguments is None else arguments)
    debug = "--debug" in words
    write_unicode()
    show_once = functools.cache(lambda message: tell("Warning", message, "bold yellow"))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", PipecapWarning)
            warnings.showwarning = lambda message, *_, **__: show_once(str(message))
            _run(words, debug)
    except PipecapError as error:
        _exit_with(error, debug)
    except KeyboardInterrupt:
        sys.exit(130)
    sys.exit(0)

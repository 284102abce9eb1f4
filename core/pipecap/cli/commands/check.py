from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from pipecap import testing
from pipecap.cli import options
from pipecap.cli.output import emit


def check(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A plugin's name, with options if you like.")],
    network: Annotated[
        str | None, typer.Option("--network", metavar="NETWORK", help="Check on this scenario alone, as in a replay.")
    ] = None,
    timeout: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Stop a check that takes longer on one scenario.")
    ] = None,
    format: options.Format = "table",
    plugins: Sequence[Path] = (),
) -> None:
    """Test a plugin against the rules, and against each property that it declares.

    A scenario that fails is made small and saved in the folder pipecap-failures.

    \b
    Examples:
      pipecap check cca:netting=false
      pipecap check my-idea --plugin my_idea.py
    """
    emit(testing.check(name, network=network, plugins=plugins, timeout=timeout, progress=True), format)

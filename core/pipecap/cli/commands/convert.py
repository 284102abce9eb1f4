from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from pipecap import api
from pipecap.cli import options
from pipecap.cli.output import tell
from pipecap.files import write_scenario
from pipecap.files.folders import table_files
from pipecap.files.storage import expanded, keeping_old


def convert(
    network: Annotated[str, typer.Argument(metavar="NETWORK", help="A network's spec, or a scenario's path.")],
    out: Annotated[
        Path, typer.Argument(metavar="OUT", help="A .toml, .json or .xlsx file, or a folder for CSV files.")
    ],
    changes: options.Changes = None,
    seed: options.Seed = 0,
    index: options.Index = 0,
    plugins: Sequence[Path] = (),
) -> None:
    """Write one scenario of a network to a file that you can edit.

    A file that is there already is kept beside it, as NAME.old.EXT.

    \b
    Examples:
      pipecap convert paper-example my-grid.toml
      pipecap convert paper-20 seventh.json --index 7
    """
    scenario = api.scenario(network, seed=seed, index=index, changes=changes or (), plugins=plugins)
    target = expanded(out)
    with keeping_old(table_files(target).values() if target.is_dir() else [target]) as kept:
        write_scenario(scenario, out)
    tell("Wrote", str(out))
    if kept:
        tell("Kept what was there as", ", ".join(map(str, kept)))

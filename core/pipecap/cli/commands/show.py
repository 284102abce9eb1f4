from pathlib import Path
from typing import Annotated

import typer

from pipecap import api
from pipecap.cli import options
from pipecap.cli.output import emit
from pipecap.errors import InputError
from pipecap.files.storage import expanded


def show(
    study: Annotated[Path, typer.Argument(metavar="STUDY.db", help="A file that --out wrote.")],
    rows: Annotated[
        Path | None,
        typer.Option("--rows", metavar="FILE", help="Write a row for each scenario and entrant, as .csv or .xlsx."),
    ] = None,
    title: options.Title = "",
    format: options.Format = "table",
    report: options.ReportFile = None,
    figures: options.Figures = None,
) -> None:
    """Print a stored study, without playing anything or needing its plugins.

    \b
    Examples:
      pipecap show study.db --format markdown
      pipecap show study.db --rows rows.csv
    """
    result = api.load_study(study, title=title)
    if rows is not None:
        if expanded(rows).resolve() == expanded(study).resolve():
            raise InputError(f"--rows would write over the study {study}")
        result.save_rows(rows)
    emit(result, format, report, figures)

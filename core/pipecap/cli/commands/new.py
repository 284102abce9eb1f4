import importlib.util
import os
import re
import shlex
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from string import Template
from typing import Annotated

import typer

from pipecap.cli.output import tell
from pipecap.discovery.registry import with_files
from pipecap.discovery.scanner import KINDS
from pipecap.errors import InputError, unknown
from pipecap.files.storage import expanded, write_bytes

TRY_IT = {
    "mechanism": "pipecap compare {} cca",
    "bidder": "pipecap compare aca cca --bidder {}",
    "network": "pipecap compare aca cca --network {}",
    "metric": "pipecap compare aca cca --metric default --metric {}",
}


def new(
    kind: Annotated[str, typer.Argument(metavar="KIND", help="mechanism, bidder, metric or network.")],
    name: Annotated[str, typer.Argument(metavar="NAME", help="The name that it will have on the command line.")],
    folder: Annotated[
        Path | None, typer.Option("--dir", metavar="D", help="The package's folder: pipecap-NAME by default.")
    ] = None,
    plugins: Sequence[Path] = (),
) -> None:
    """Write a small installable package with a working plugin and its test.

    \b
    Examples:
      pipecap new mechanism my-auction
      pipecap new metric spread --dir ../spread
    """
    if kind not in KINDS:
        raise InputError(unknown("kind", kind, KINDS))
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", name):
        raise InputError(f"{name!r} cannot name a plugin: start with a letter, and use letters, digits, - and _")

    module = f"pipecap_{name.replace('-', '_').lower()}"
    folder = expanded(folder or f"pipecap-{name}")
    words = {"name": name, "kind": kind, "module": module, "command": TRY_IT[kind].format(name)}
    words["Class"] = "".join(part.capitalize() for part in re.split("[-_]", name)) + kind.capitalize()
    templates = {
        "pyproject.toml": "pyproject",
        "README.md": "readme",
        f"{module}.py": kind,
        f"test_{module}.py": "test",
    }

    # Refuse before anything is written.
    existing = [str(folder / file) for file in templates if os.path.lexists(folder / file)]
    if existing:
        raise InputError(f"{existing[0]} already exists, so nothing was written; choose another --dir")
    if any(entry.plugin.name == name for entry in with_files(plugins).of_kind(kind)):
        raise InputError(f"there is already a {kind} named {name!r}")
    if importlib.util.find_spec(module):
        raise InputError(f"there is already a Python module named {module}")

    for file, template in templates.items():
        text = (resources.files("pipecap.cli") / "templates" / f"{template}.txt").read_text("utf-8")
        write_bytes(folder / file, Template(text).substitute(words).encode())
    target = shlex.quote(os.path.join(os.curdir, folder))
    tell("Wrote", f"{folder}. Next:\n  pip install -e {target}\n  pipecap check {name}\n  {words['command']}")

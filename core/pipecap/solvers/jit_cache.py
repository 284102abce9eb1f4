"""Where compiled kernels are kept.

numba watches only a kernel's own file, and would miss an edit to one that it calls. So each state of the sources has a
folder of its own. An interrupted write can then leave a file missing, but never one that older sources made.
"""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import numba

SOURCES = Path(__file__).parent
COMPILED_IN = ("choice.py", "jit.py", "layouts.py", "tolerances.py")
"""What the kernels' code depends on, beside their own files."""
PREFIX = "kernels-"


def digest_of(folder: Path) -> str:
    files = [*sorted(folder.glob("*_kernel.py")), *(folder / name for name in COMPILED_IN)]
    content = b"".join(file.read_bytes() for file in files) + numba.__version__.encode()
    return hashlib.sha256(content).hexdigest()[:12]


def _places() -> Iterator[Path]:
    """The folders to try, in their order."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    if os.name == "nt" and "LOCALAPPDATA" in os.environ:  # beside the sources, paths would be too long for Windows
        yield Path(os.environ["LOCALAPPDATA"], "pipecap")
    yield SOURCES / "__pycache__"
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "pipecap")


@cache
def cache_folder() -> Path | None:
    """The folder for today's sources, or None if none can be written."""
    name = PREFIX + digest_of(SOURCES)
    for place in _places():
        with suppress(OSError):
            (place / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=place / name).close()
            if place.parent == SOURCES:  # elsewhere, other installs may still need theirs
                _remove_all_but(name, place)
            return place / name
    return None


def _remove_all_but(name: str, place: Path) -> None:
    for folder in place.glob(f"{PREFIX}*"):
        if folder.name != name:
            shutil.rmtree(folder, ignore_errors=True)


def forget(function_name: str) -> None:
    """Delete what is kept of the kernels of this name."""
    folder = cache_folder()
    for file in folder.rglob(f"*.{function_name}-*") if folder else ():
        file.unlink(missing_ok=True)

"""Bytes on disk: reading within a limit, and writing all or nothing."""

import os
import secrets
import shutil
import stat
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from pipecap.errors import InputError

MOST_BYTES = 50_000_000


def expanded(path: str | os.PathLike[str]) -> Path:
    """The path with ~ as the home folder. No shell does that inside a spec, or on Windows."""
    return Path(os.path.expanduser(path))


def read_file(path: str | os.PathLike[str]) -> bytes:
    """A file's content, for a network plugin that reads its own format.

    Args:
        path: The file. One that is missing, unreadable or over 50 MB is an InputError.

    Returns:
        Its bytes.

    Example:
        >>> pipecap.write_scenario(pipecap.scenario("paper-example"), "grid.json")
        >>> pipecap.read_file("grid.json")[:1]
        b'{'
    """
    path = expanded(path)
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"cannot read {path}: it is not a file")
        if status.st_size > MOST_BYTES:
            raise InputError(f"{path} is larger than the limit of {MOST_BYTES // 10**6} MB")
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Write to a draft beside the file, which takes its place only once it is complete."""
    target = Path(os.path.realpath(expanded(path)))
    draft = target.with_name(f".{secrets.token_hex(6)}.part")
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {path}: it is not a file")
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        message = f"cannot write {path}: {error.strerror}"
        if isinstance(error, PermissionError):
            message += ". If Excel or another program has it open, close it there"
        raise InputError(message) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as stream:
        stream.write(content)


def write_together(contents: Mapping[Path, bytes]) -> None:
    """Write several files, all or none. If one cannot be replaced, the others get their old content back."""
    old = {path: read_file(path) for path in contents if path.is_file()}
    try:
        with ExitStack() as stack:
            for path, content in contents.items():
                stack.enter_context(replacing(path)).write(content)
    except InputError:
        for path in filter(Path.is_file, contents):
            if path not in old:
                path.unlink()
            elif read_file(path) != old[path]:
                write_bytes(path, old[path])
        raise


def _free_backup_name(file: Path) -> Path:
    backup = file.with_stem(f"{file.stem}.old")
    number = 1
    while os.path.lexists(backup):
        number += 1
        backup = file.with_stem(f"{file.stem}.old{number}")
    return backup


@contextmanager
def keeping_old(files: Iterable[Path]) -> Iterator[list[Path]]:
    """Copy each file that exists to NAME.old.EXT, or the next free name. Afterwards, list those that differ from it."""
    copies: dict[Path, Path] = {}
    kept: list[Path] = []
    try:
        for file in filter(Path.is_file, files):
            copies[file] = _free_backup_name(file)
            shutil.copy2(file, copies[file])
        yield kept
    except OSError as error:
        raise InputError(f"cannot keep a copy of {error.filename}: {error.strerror}") from error
    finally:
        for file, copy in copies.items():
            if copy.exists() and copy.read_bytes() != file.read_bytes():
                kept.append(copy)
            else:
                copy.unlink(missing_ok=True)

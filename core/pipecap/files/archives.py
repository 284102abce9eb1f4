"""A workbook's archive, checked and made quick to read, and what openpyxl's quick mode would not tell."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

import attrs

from pipecap.errors import InputError

MOST_UNPACKED_BYTES = 200_000_000
EMPTY_CELLS_ALLOWANCE = 10
"""Before its empty cells are dropped, a workbook may unpack to this many times the limit."""
_CHUNK = 1 << 22
_EMPTY_CELL = re.compile(rb'<(?:x:)?c r="[A-Z]+[0-9]+"[^<>]*(?:/>|></(?:x:)?c>)')
_EMPTY_ROW = re.compile(rb'<(?:x:)?row r="[0-9]+"[^<>]*(?:/>|></(?:x:)?row>)')
_UNPLACED = re.compile(rb"<(?:x:)?(?:c|row)(?! r=)[ >]")
_HIDDEN = re.compile(rb' (?:hidden="(?:1|true)"|(?:ht|width)="0(?:\.0*)?")')


@attrs.frozen
class Layout:
    """What a worksheet merges and hides."""

    merges: list[str]
    """Ranges such as A2:A5."""
    hidden_rows: set[int]
    """Counted from 1."""
    hidden_columns: list[range]
    """Counted from 0."""


def _chunks(archive: zipfile.ZipFile, member: zipfile.ZipInfo, path: Path) -> Iterator[bytes]:
    """Unpack a member bit by bit. XML entities are refused, as they can expand without bound."""
    with archive.open(member) as stream:
        chunk = stream.read(_CHUNK)
        is_xml = member.filename.endswith((".xml", ".rels"))
        if is_xml and b"<!ENTITY" in chunk.replace(b"\0", b""):
            raise InputError(f"{path} declares XML entities, which are not allowed")
        while chunk:
            yield chunk
            chunk = stream.read(_CHUNK)


def _without_empty_cells(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """A worksheet's XML, less the cells and rows that hold nothing."""
    rest = b""
    for chunk in chunks:
        # Cut after the last whole row, so that no cell is split.
        text = rest + chunk
        end = text.rfind(b"row>") + len(b"row>") if b"row>" in text else len(text)
        rows = text[:end]
        rest = text[end:]
        if _UNPLACED.search(rows):
            yield rows  # a cell or row with no address is placed by those before it, which must stay
        else:
            yield _EMPTY_ROW.sub(b"", _EMPTY_CELL.sub(b"", rows))
    yield rest


def slimmed(content: bytes, path: Path) -> io.BytesIO:
    """The same workbook without the cells that hold only formatting."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    too_large = InputError(f"{path} unpacks to more than the limit of {MOST_UNPACKED_BYTES // 10**6} MB")
    if sum(member.file_size for member in archive.infolist()) > EMPTY_CELLS_ALLOWANCE * MOST_UNPACKED_BYTES:
        raise too_large

    members = {member.filename: member for member in archive.infolist()}  # of two with one name, the last counts
    slim = io.BytesIO()
    size = 0
    with zipfile.ZipFile(slim, "w") as copy:
        for name, member in members.items():
            chunks = _chunks(archive, member, path)
            if "worksheets/" in name and name.endswith(".xml"):
                chunks = _without_empty_cells(chunks)
            with copy.open(name, "w") as stream:
                for chunk in chunks:
                    size += stream.write(chunk)
                    if size > MOST_UNPACKED_BYTES:
                        raise too_large
    return slim


def awaits_calculation(archive: zipfile.ZipFile) -> bool:
    """Whether the workbook asks to be recalculated, as one does whose program saved 0 for each formula."""
    books = [name for name in archive.namelist() if name.endswith("workbook.xml")]
    return any(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(name)) for name in books)


def layout_of(sheet: bytes) -> Layout:
    """Read the layout from a worksheet's XML."""
    merges = re.findall(rb'mergeCell ref="([A-Z]+[0-9]+:[A-Z]+[0-9]+)"', sheet)
    return Layout(
        merges=[cells.decode() for cells in merges],
        hidden_rows={int(row[b"r"]) for row in _hidden(sheet, b"row") if b"r" in row},
        hidden_columns=[range(int(column[b"min"]) - 1, int(column[b"max"])) for column in _hidden(sheet, b"col")],
    )


def _hidden(sheet: bytes, tag: bytes) -> Iterator[dict[bytes, bytes]]:
    """The attributes of each element with this tag that is hidden or has no size."""
    for element in re.findall(rb"<(?:\w+:)?" + tag + rb" [^<>]*>", sheet):
        if _HIDDEN.search(element):
            yield dict(re.findall(rb'(\w+)="([^"]*)"', element))

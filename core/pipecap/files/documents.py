"""Scenarios as TOML and JSON."""

import json
import math
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from pipecap.errors import InputError, did_you_mean
from pipecap.files.encodings import decode, named_encoding, unicode_encoding
from pipecap.files.numbers import NumberReader
from pipecap.files.schema import NAME_COLUMNS, SETTINGS, TABLES, Schema, table_for
from pipecap.files.storage import read_file, write_bytes
from pipecap.files.tables import MOST_ROWS, Row, Share, Tables, flatten
from pipecap.files.unit_marks import UnitColumns, overruled, units_in, without_unit
from pipecap.model import Scenario

MOST_NESTING = 64
_PLAIN_NUMBER = re.compile(r"\s*-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?\s*")
_STRING_OR_COMMENT = re.compile(r'"(?:[^"\\\n]|\\.)*+"?|\'[^\'\n]*+\'?|#.*')


class _Layout(NamedTuple):
    """What the keys of a record say."""

    headings: dict[str, str]
    units: dict[str, str]
    """Both by column."""
    unit_columns: UnitColumns


def _no_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Build a JSON object, and refuse a key that appears twice."""
    record: dict[str, Any] = {}
    for key, value in pairs:
        if key in record:
            raise ValueError(f"the key {key!r} appears twice in one object")
        record[key] = value
    return record


def _too_deep(source: str) -> bool:
    """Whether brackets, or TOML's dotted keys, nest more deeply than the limit."""
    bare = _STRING_OR_COMMENT.sub("", source)
    depth = 0
    for bracket in re.finditer(r"[][{}]", bare):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > MOST_NESTING:
            return True
    return any(key.count(".") > MOST_NESTING for key in re.split("[,=\n]", bare))


def read_document(path: str | Path) -> Any:
    """The content of a TOML file or, with any other ending, a JSON file."""
    content = read_file(path)
    encoding = unicode_encoding(content) or named_encoding.get() or "utf-8"
    source = re.sub("\r\n?", "\n", decode(content, encoding, str(path)))
    is_toml = Path(path).suffix.lower() == ".toml"
    if _too_deep(source):
        raise InputError(f"{path} is nested more deeply than the limit of {MOST_NESTING} levels")
    try:
        return tomllib.loads(source) if is_toml else json.loads(source, object_pairs_hook=_no_repeats)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid {'TOML' if is_toml else 'JSON'}: {error}") from None


def _cell(column: str, value: Any) -> Any:
    """The value, or the number that it spells if its column holds amounts."""
    if column in NAME_COLUMNS or not isinstance(value, str):
        return value
    text = value.strip()
    number = NumberReader([text], comma_separated=True).read(text)
    if isinstance(number, Share) or number == math.inf:
        return number
    return float(value) if _PLAIN_NUMBER.fullmatch(value) else value


def _read_rows(tables: Tables, table: str, schema: Schema, records: Any) -> None:
    """Add a list of records to the tables, as the rows of one table."""
    place = f"{tables.origin}, {table}"
    tables.rows[table] = []
    if not (isinstance(records, list) and all(isinstance(record, dict) for record in records)):
        tables.give_up_on(f"{place}: expected a list of rows, each with named values")
        return
    if len(records) > MOST_ROWS:
        raise InputError(f"{place} has more rows than the limit of {MOST_ROWS:,}")

    # Records with the same keys are matched once, so that a bad key is reported once.
    layouts: dict[tuple[str, ...], _Layout] = {}
    for number, record in enumerate(records, start=1):
        row_place = f"{place} row {number}"
        keys = tuple(record)
        if keys not in layouts:
            positions = _match_keys(tables, schema, keys, row_place)
            headings = {column: keys[position] for column, position in positions.items()}
            layouts[keys] = _Layout(headings, units_in(schema, keys, positions), UnitColumns(schema, keys, positions))
        tables.rows[table].append(_row(row_place, record, layouts[keys]))


def _match_keys(tables: Tables, schema: Schema, keys: tuple[str, ...], place: str) -> dict[str, int]:
    """The position of each column among a record's keys."""
    # In TOML, a setting that is written under a table becomes a part of its last row.
    misplaced = [key for key in keys if key in SETTINGS.columns and key != "name"]
    for key in misplaced:
        tables.problems.append(f"{place}: the setting {key!r} belongs at the top of the file")
    return tables.match(schema, keys, place, quiet=bool(misplaced))


def _row(place: str, record: dict[str, Any], layout: _Layout) -> Row:
    headings = layout.headings
    others = {key: value for key, value in record.items() if key not in headings.values()}
    units = layout.unit_columns.applied(layout.units, list(record.values()), place)
    cells = {}
    for column, key in headings.items():
        value = record[key]
        if isinstance(value, str) and column not in NAME_COLUMNS:
            value, unit = without_unit(value)
            if unit:
                units[column] = overruled(units.get(column), unit)
        if value is not None and str(value).strip():
            cells[column] = _cell(column, value)
    return Row(place, cells, units, others, headings)


def read_tables(path: Path, schemas: Mapping[str, Schema]) -> Tables:
    """Read a document, in which each key at the top is a table or a setting."""
    document = read_document(path)
    if not isinstance(document, dict):
        raise InputError(f"{path}: expected an object with the keys pipelines, sources and demand")

    tables = Tables(str(path))
    settings: list[tuple[str, Any]] = []
    for key, value in document.items():
        table = table_for(key)
        is_list = isinstance(value, list)
        can_only_be_table = key == table and key not in SETTINGS.columns  # "calendar" is a setting too
        if table == "settings" and isinstance(value, dict):
            settings.extend(value.items())
        elif table in tables.rows:
            tables.problems.append(f"{path}: the table {table!r} is given twice")
        elif table in TABLES and (is_list or can_only_be_table):
            _read_rows(tables, table, schemas[table], value)
        elif is_list and did_you_mean(key, TABLES, 0.75):
            tables.give_up_on(f"{path}: unknown table {key!r}.{did_you_mean(key, TABLES, 0.75)}")
        else:
            settings.append((key, value))

    # An unknown setting is left as it is, like a name.
    pairs = [(key, _cell(SETTINGS.column_for(key) or "name", value)) for key, value in settings]
    tables.add_settings(pairs, str(path))
    return tables


def write(scenario: Scenario, path: Path) -> None:
    settings, tables = flatten(scenario)
    document = settings | tables
    if path.suffix.lower() == ".toml":
        write_bytes(path, tomli_w.dumps(document).encode())
    else:
        write_bytes(path, (json.dumps(document, indent=2, ensure_ascii=False) + "\n").encode())

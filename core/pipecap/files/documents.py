"""Scenarios as TOML and JSON."""

import json
import math
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from pipecap.errors import InputError, did_you_mean
from pipecap.files.encodings import decode, named_encoding, unicode_encoding
from pipecap.files.numbers import NumberReader
from pipecap.files.schema import NAME_COLUMNS, SETTINGS, TABLES, Schema, table_for
from pipecap.files.storage import read_file, write_bytes
from pipecap.files.tables import MOST_ROWS, Row, Share, Tables, flatten
from pipecap.files.units import units_in
from pipecap.model import Scenario

MOST_NESTING = 64
_PLAIN_NUMBER = re.compile(r"\s*-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?\s*")
_STRING_OR_COMMENT = re.compile(r'"(?:[^"\\\n]|\\.)*+"?|\'[^\'\n]*+\'?|#.*')


def _no_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for key, value in pairs:
        if key in record:
            raise ValueError(f"the key {key!r} appears twice in one object")
        record[key] = value
    return record


def _too_deep(source: str) -> bool:
    bare, depth = _STRING_OR_COMMENT.sub("", source), 0
    for bracket in re.finditer(r"[][{}]", bare):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > MOST_NESTING:
            return True
    return any(key.count(".") > MOST_NESTING for key in re.split("[,=\n]", bare))  # TOML's dotted keys nest too


def read_document(path: str | Path) -> Any:
    """The content of a TOML file or, with any other ending, a JSON file."""
    content = read_file(path)
    source = re.sub(
        "\r\n?", "\n", decode(content, unicode_encoding(content) or named_encoding.get() or "utf-8", str(path))
    )
    is_toml = Path(path).suffix.lower() == ".toml"
    if _too_deep(source):
        raise InputError(f"{path} is nested more deeply than the limit of {MOST_NESTING} levels")
    try:
        return tomllib.loads(source) if is_toml else json.loads(source, object_pairs_hook=_no_repeats)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid {'TOML' if is_toml else 'JSON'}: {error}") from None


def _cell(column: str, value: Any) -> Any:
    if column in NAME_COLUMNS or not isinstance(value, str):
        return value
    number = NumberReader([text := value.strip()], comma_separated=True).read(text)
    if isinstance(number, Share) or number == math.inf:
        return number
    return float(value) if _PLAIN_NUMBER.fullmatch(value) else value


def _read_rows(tables: Tables, table: str, schema: Schema, records: Any) -> None:
    place = f"{tables.origin}, {table}"
    tables.rows[table] = []
    if not (isinstance(records, list) and all(isinstance(record, dict) for record in records)):
        tables.give_up_on(f"{place}: expected a list of rows, each with named values")
        return
    if len(records) > MOST_ROWS:
        raise InputError(f"{place} has more rows than the limit of {MOST_ROWS:,}")
    layouts: dict[tuple[str, ...], dict[str, int]] = {}
    for number, record in enumerate(records, start=1):
        keys, values, row = tuple(record), list(record.values()), f"{place} row {number}"
        if keys not in layouts:
            misplaced = [key for key in keys if key in SETTINGS.columns and key != "name"]
            tables.problems += [f"{row}: the setting {key!r} belongs at the top of the file" for key in misplaced]
            layouts[keys] = tables.match(schema, keys, row, quiet=bool(misplaced))
        given = {column: values[position] for column, position in layouts[keys].items()}
        filled = {column: value for column, value in given.items() if value is not None and str(value).strip()}
        cells = {column: _cell(column, value) for column, value in filled.items()}
        others = {key: value for at, (key, value) in enumerate(record.items()) if at not in layouts[keys].values()}
        headings = {column: keys[position] for column, position in layouts[keys].items()}
        tables.rows[table].append(Row(row, cells, units_in(keys, layouts[keys]), others, headings))


def read_tables(path: Path, schemas: Mapping[str, Schema]) -> Tables:
    document, tables = read_document(path), Tables(str(path))
    if not isinstance(document, dict):
        raise InputError(f"{path}: expected an object with the keys pipelines, sources and demand")
    settings = []
    for key, value in document.items():
        table = table_for(key)
        if table == "settings" and isinstance(value, dict):
            settings += list(value.items())
        elif table in tables.rows:
            tables.problems.append(f"{path}: the table {table!r} is given twice")
        elif table in TABLES and (isinstance(value, list) or (key == table and key not in SETTINGS.columns)):
            _read_rows(tables, table, schemas[table], value)
        elif isinstance(value, list) and (hint := did_you_mean(key, TABLES, 0.75)):
            tables.give_up_on(f"{path}: unknown table {key!r}.{hint}")
        else:
            settings.append((key, value))
    tables.set([(key, _cell(SETTINGS.column_for(key) or "name", value)) for key, value in settings], str(path))
    return tables


def write(scenario: Scenario, path: Path) -> None:
    settings, tables = flatten(scenario)
    document = settings | tables
    if path.suffix.lower() == ".toml":
        write_bytes(path, tomli_w.dumps(document).encode())
    else:
        write_bytes(path, (json.dumps(document, indent=2, ensure_ascii=False) + "\n").encode())

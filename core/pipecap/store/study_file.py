"""A study in an SQLite file, written as the results come."""

import functools
import hashlib
import json
import math
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import attrs

from pipecap.auction.breakdowns import Measure
from pipecap.auction.controls import CONTROLS, Control
from pipecap.auction.plan import Result
from pipecap.auction.snapshot import Snapshot
from pipecap.errors import InputError
from pipecap.files.storage import expanded
from pipecap.notes import Note
from pipecap.store.design import Design
from pipecap.store.migrations import migrated
from pipecap.store.records import Equilibrium, Study

APPLICATION_ID = 0x50434150  # "PCAP"
FORMAT = 5
SECONDS_FOR_A_LOCK = 60

_FORMAT_1 = (
    "CREATE TABLE study (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "CREATE TABLE results (point INTEGER, scenario INTEGER, entrant INTEGER, scores TEXT, error TEXT,"
    " PRIMARY KEY (point, scenario, entrant)) WITHOUT ROWID",
    f"PRAGMA application_id = {APPLICATION_ID}",
)
# Two runs on one file compute the same scores, so the first stays. Only a failure gives way.
_INSERT = (
    "INSERT INTO results VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (point, scenario, entrant) DO UPDATE"
    " SET scores = excluded.scores, error = excluded.error, extras = excluded.extras WHERE results.scores IS NULL"
)


def _upgrade_from(format: int) -> list[str]:
    """The statements that bring a file to today's format.

    Formats after 2 differ only in the keys of their JSON, which an older reader would trip over.
    """
    statements = [f"PRAGMA user_version = {FORMAT}"]
    if format == 1:
        statements.insert(0, "ALTER TABLE results ADD COLUMN extras TEXT")
    return statements


def point_of_control(control: Control, point: int, points: int) -> int:
    """Where the results of a control at one of a study's `points` are stored: at the numbers below zero."""
    return -1 - (CONTROLS.index(control) * points + point)


def _layer_and_point(study: Study, stored_point: int) -> tuple[Study, int]:
    """Whose results a stored point holds. In a study at equilibrium, each further layer follows as further points."""
    points = len(study.design.points)
    if stored_point < 0:
        control, point = divmod(-1 - stored_point, points)
        return study.controls[CONTROLS[control]], point
    layer, point = divmod(stored_point, points)
    return study.layer(layer), point


def _scores_as_json(scores: Sequence[float] | None) -> str | None:
    if scores is None:
        return None
    return json.dumps([None if math.isnan(score) else score for score in scores])


def _scores_from_json(stored: str | None) -> list[float] | None:
    if stored is None:
        return None
    return [math.nan if score is None else score for score in json.loads(stored)]


@attrs.frozen
class Header:
    format: int
    design: Design
    scenarios: int
    versions: list[dict[str, str]]
    """Each set of package versions that has added results."""


class Store:
    def __init__(self, path: Path, *, create: bool) -> None:
        path = expanded(path)
        self.path = path
        if not (create or path.is_file()):
            raise InputError(f"cannot read {path}: there is no such file")
        with self._explained():
            if create:
                path.parent.mkdir(parents=True, exist_ok=True)
            # SQLite would take a file of one byte for an empty database, and write over it.
            if path.is_file() and 0 < path.stat().st_size < 100:
                raise self._not_ours()
            # A plain path, as SQLite refuses the URI of a file on a Windows share.
            self._db = sqlite3.connect(path.absolute(), timeout=SECONDS_FOR_A_LOCK, isolation_level=None)

    def close(self) -> None:
        self._db.close()

    def _not_ours(self) -> InputError:
        return InputError(f"{self.path} is not a pipecap study; it was left as it is")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Turn an error of SQLite or of the disk into one that a user can act on."""
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            if getattr(error, "sqlite_errorname", "") == "SQLITE_NOTADB":
                raise self._not_ours() from error
            full = getattr(error, "sqlite_errorname", "") in ("SQLITE_FULL", "SQLITE_IOERR_WRITE")
            advice = " Is the disk full? What was stored is safe, and the same command resumes." if full else ""
            raise InputError(f"cannot use the study {self.path}: {error}.{advice}") from error

    @contextmanager
    def _transaction(self, mode: str) -> Iterator[None]:
        with self._explained():
            self._db.execute(f"BEGIN {mode}")
            try:
                yield
                self._db.execute("COMMIT")
            finally:
                if self._db.in_transaction:
                    self._db.execute("ROLLBACK")

    def _one(self, query: str) -> Any:
        return self._db.execute(query).fetchone()[0]

    def _put(self, key: str, value: object) -> None:
        self._db.execute("INSERT OR REPLACE INTO study VALUES (?, ?)", (key, json.dumps(value)))

    def _get(self, key: str) -> Any:
        row = self._db.execute("SELECT value FROM study WHERE key = ?", (key,)).fetchone()
        return row and json.loads(row[0])

    def _header(self) -> Header:
        if self._one("PRAGMA application_id") != APPLICATION_ID:
            raise self._not_ours()
        version = self._one("PRAGMA user_version")
        if version > FORMAT:
            raise InputError(
                f"{self.path} has format {version}, and this pipecap reads format {FORMAT}: upgrade pipecap"
            )
        try:
            design = Design.from_dict(migrated(self._get("design"), version))
            return Header(version, design, int(self._get("scenarios")), list(self._get("versions")))
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise InputError(f"the study {self.path} is damaged: its design cannot be read") from error

    def _fill(self, study: Study) -> None:
        for control, metrics in (self._get("controls") or {}).items():
            study.add_control(control, [Measure(**cells) for cells in metrics])
        self._fill_results(study)
        if study.truthful:
            self._fill_equilibria(study)

    def _fill_results(self, study: Study) -> None:
        wording_of = functools.cache(lambda key: self._get(f"note {key}"))
        rows = self._db.execute("SELECT * FROM results WHERE scenario < ? OR point < 0", (study.scenarios,))
        for stored_point, index, entrant, scores, error, *since_format_2 in rows:
            try:
                extras = json.loads(since_format_2[0]) if any(since_format_2) else {}
                result = Result(
                    index,
                    entrant,
                    _scores_from_json(scores),
                    error,
                    parts=extras.get("parts", {}),
                    notes=[Note(**wording_of(key), amount=amount) for key, amount in extras.get("notes", {}).items()],
                    snapshot=Snapshot.from_dict(extras["sketch"]) if "sketch" in extras else None,
                )
                layer, point = _layer_and_point(study, stored_point)
                if index < layer.scenarios:
                    layer.add(point, result)
            except (IndexError, KeyError, TypeError, ValueError) as fault:
                raise InputError(f"the study {self.path} is damaged at scenario {index}") from fault

    def _fill_equilibria(self, study: Study) -> None:
        for point in range(len(study.design.points)):
            for entrant in range(len(study.design.entrants)):
                if found := self._get(f"equilibrium {point} {entrant}"):
                    study.equilibria[point, entrant] = Equilibrium(**found)

    def read(self) -> Study:
        with self._transaction("DEFERRED"):
            header = self._header()
            merged = {
                name: ", ".join(dict.fromkeys(versions[name] for versions in header.versions if name in versions))
                for name in header.versions[-1]
            }
            study = Study(header.design, header.scenarios, merged)
            self._fill(study)
        return study

    def open_for(self, study: Study) -> Header:
        """What the file holds. An empty file becomes this study's."""
        with self._transaction("IMMEDIATE"):
            if not self._one("SELECT count(*) FROM sqlite_master") and not self._one("PRAGMA application_id"):
                for statement in (*_FORMAT_1, *_upgrade_from(1)):
                    self._db.execute(statement)
                self._put("design", attrs.asdict(study.design))
                self._put("scenarios", study.scenarios)
                self._put("versions", [study.versions])
            return self._header()

    def fill(self, study: Study) -> None:
        with self._transaction("DEFERRED"):
            self._fill(study)

    def renew(self, design: Design, results: Iterable[tuple[int, Sequence[Result]]]) -> None:
        """Take today's format and design, and today's results for the stored auctions: all of it or nothing."""
        with self._transaction("IMMEDIATE"):
            for statement in _upgrade_from(self._header().format):
                self._db.execute(statement)
            self._put("design", attrs.asdict(design))
            for point, batch in results:
                self._db.executemany(
                    "UPDATE results SET extras = ? WHERE (point, scenario, entrant) = (?, ?, ?)",
                    [(self._extras(result), point, result.index, result.entrant) for result in batch],
                )

    def extend(self, study: Study) -> None:
        """Note the study's size and versions, before any of its results are saved."""
        with self._transaction("IMMEDIATE"):
            header = self._header()
            if study.scenarios > header.scenarios:
                self._put("scenarios", study.scenarios)
            if study.versions not in header.versions:
                self._put("versions", [*header.versions, study.versions])

    def _extras(self, result: Result) -> str | None:
        """A result's notes, parts and snapshot as JSON. A note's words are stored once, under their digest."""
        notes = {}
        for note in result.notes:
            wording = json.dumps(attrs.asdict(note, filter=lambda field, _: field.name != "amount"))
            key = hashlib.sha256(wording.encode()).hexdigest()[:12]
            self._db.execute("INSERT OR IGNORE INTO study VALUES (?, ?)", (f"note {key}", wording))
            notes[key] = note.amount
        extras = {"notes": notes, "parts": result.parts, "sketch": result.snapshot and result.snapshot.to_dict()}
        filled = {key: value for key, value in extras.items() if value}
        return json.dumps(filled) if filled else None

    def save(self, point: int, results: Sequence[Result]) -> None:
        with self._transaction("IMMEDIATE"):
            rows = []
            for result in results:
                scores = _scores_as_json(result.scores)
                rows.append((point, result.index, result.entrant, scores, result.error, self._extras(result)))
            self._db.executemany(_INSERT, rows)

    def remember_controls(self, study: Study) -> None:
        """Note which controls the study has and what each scores, before any of their results are saved."""
        metrics = {name: list(map(attrs.asdict, control.design.metrics)) for name, control in study.controls.items()}
        self.remember("controls", metrics)

    def forget_controls(self) -> None:
        """Drop the controls, which other code may have played."""
        with self._transaction("IMMEDIATE"):
            self._db.execute("DELETE FROM results WHERE point < 0")
            self._db.execute("DELETE FROM study WHERE key = 'controls'")

    def recall(self, key: str) -> Any:
        """What `remember` was given, or None."""
        with self._transaction("DEFERRED"):
            return self._get(key)

    def remember(self, key: str, value: object) -> None:
        with self._transaction("IMMEDIATE"):
            self._put(key, value)


def read_study(path: Path) -> Study:
    with closing(Store(path, create=False)) as store:
        return store.read()

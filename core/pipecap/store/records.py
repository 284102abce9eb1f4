"""A study's results, as plain data that needs no plugin to read."""

import math
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from pipecap.auction.breakdowns import Measure
from pipecap.auction.plan import Result
from pipecap.auction.snapshot import Snapshot
from pipecap.model import Array
from pipecap.model.calendar import RESOLD
from pipecap.model.values import natural
from pipecap.notes import Note
from pipecap.store.command_lines import command_line
from pipecap.store.design import Design

MISSING, DONE, FAILED = range(3)
SETTLED = 0.02
"""A search has settled if its regret is at most this share of the best welfare."""
NETWORK = -1
"""Stands for the entrant in a note that holds for all."""


@attrs.frozen
class Equilibrium:
    """Where the search for one entrant ended. Regrets are shares of the mean best welfare, and lower bounds."""

    strategies: dict[str, str]
    """The spec of each participant that adapts, or of `all`."""
    words: dict[str, str]
    bidders: list[str]
    """What to give to `--bidder` to play it again, fixed bidders included."""
    regret: float
    low: float
    high: float
    truthful_regret: float
    settled: bool
    history: list[float]
    """The regret that the verifier found, each time that it ran."""
    auctions: int
    other_start: dict[str, float] | None = None
    """If a search from another start ended elsewhere: its welfare and revenue less these, as shares of the best."""
    truthful_interval: list[float] | None = None
    failures: int = 0
    """How many of the search's auctions failed. They count neither as gains nor as losses."""
    first_error: str | None = None
    deviations: dict[str, dict[str, float]] = attrs.Factory(dict)
    """What each of the user's deviations gains: its `mean`, `low` and `high`."""
    searches: list[dict[str, Any]] = attrs.Factory(list)
    """The other searches: their `bidders`, their `regret`, and whether each `counts`."""
    regrets: list[float] = attrs.Factory(list)
    """Each search's own, of which `regret` is the mean."""
    largest_regret: dict[str, Any] | None = None
    """The `player` that gains most beside its own utility, and its `share_of_own_utility`: None if that is nothing."""


@attrs.frozen
class Remark:
    """One kind of note on one entrant, over a whole tournament."""

    entrant: int
    note: Note
    scenarios: int
    """In how many it arose."""
    among: int
    amount: float | None


class Study:
    """`scores[point, scenario, entrant, metric]` is NaN where it is undefined, failed or not yet played."""

    def __init__(self, design: Design, scenarios: int, versions: dict[str, str]) -> None:
        self.design, self.scenarios, self.versions = design, scenarios, versions
        shape = (len(design.points), scenarios, len(design.entrants))
        self.scores: Array = np.full((*shape, len(design.metrics)), np.nan)
        self.state: NDArray[np.int8] = np.full(shape, MISSING, np.int8)
        self.errors: dict[tuple[int, int, int], str] = {}
        self.first_traceback = ""
        self.parts: dict[tuple[str, str], Array] = {}
        """By measure and name, the scores at each point, scenario and entrant."""
        self.snapshots: dict[tuple[int, int], Snapshot] = {}
        self.equilibria: dict[tuple[int, int], Equilibrium] = {}
        self.truthful = None if design.search is None else Study(attrs.evolve(design, search=None), scenarios, versions)
        """Beside a study at equilibrium, the same one before anybody adapts."""
        self.other_searches: list[Study] = []
        """And the same one where each further search ended. An entrant may have fewer."""
        self._amounts: dict[tuple[int, int, str], Array] = {}
        self._first_notes: dict[tuple[int, int, str], tuple[int, Note]] = {}

    def layer(self, number: int) -> "Study":
        """This study, its truthful twin, and then those of the other searches."""
        while number - 2 >= len(self.other_searches):
            self.other_searches.append(Study(attrs.evolve(self.design, search=None), self.scenarios, self.versions))
        return [self, self.truthful or self, *self.other_searches][number]

    def add(self, point: int, result: Result) -> None:
        key = (point, result.index, result.entrant)
        if result.scores is None:
            self.state[key], self.errors[key] = FAILED, result.error or ""
            self.first_traceback = self.first_traceback or result.traceback
            return
        self.state[key], self.scores[key] = DONE, result.scores
        self.errors.pop(key, None)
        for measure, values in result.parts.items():
            for name, value in values.items():
                if (measure, name) not in self.parts:
                    self.parts[measure, name] = np.full(self.state.shape, np.nan)
                self.parts[measure, name][key] = value
        if result.snapshot:
            self.snapshots[point, result.entrant] = result.snapshot
        for note in result.notes:
            subject = (point, NETWORK if note.of_network else result.entrant, note.kind)
            if subject not in self._amounts:
                self._amounts[subject] = np.full(self.scenarios, np.nan)
            self._amounts[subject][result.index] = note.amount or 0.0
            if result.index < self._first_notes.get(subject, (math.inf,))[0]:
                self._first_notes[subject] = result.index, note

    def remarks(self, point: int) -> list[Remark]:
        """The notes that mattered enough, each in the words of the first scenario that raised it."""
        remarks = []
        for (place, entrant, kind), amounts in sorted(self._amounts.items()):
            if place == point:
                note, done = self._first_notes[place, entrant, kind][1], self.state[point] == DONE
                among = int((done.any(axis=1) if entrant == NETWORK else done[:, entrant]).sum())
                raised = amounts[~np.isnan(amounts)]
                if not note.least or raised.sum() >= note.least * among:
                    amount = None if note.amount is None else float(raised.mean())
                    remarks.append(Remark(entrant, note, len(raised), among, amount))
        return remarks

    def part_measures(self) -> dict[Measure, list[str]]:
        """Each measure that has scores by name, with those names."""
        measures = {measure.name: measure for measure in (*self.design.metrics, *self.design.breakdowns)}
        order = dict.fromkeys(measure.name for measure in (*self.design.breakdowns, *self.design.metrics))
        place = {period: number for number, period in enumerate([*self.design.periods, RESOLD])}
        ordered = sorted(self.parts, key=lambda part: (place.get(part[1], -1), natural(part[1])))
        names = {base: [name for of, name in ordered if of == base] for base in order}
        return {measures[base]: found for base, found in names.items() if found}

    @property
    def played(self) -> int:
        """How many scenarios every entrant has finished or failed, at every point."""
        is_played = self.state != MISSING
        for (point, entrant), found in self.equilibria.items() if self.design.averages_searches else ():
            for number in range(len(found.searches)):
                is_played[point, :, entrant] &= self.layer(number + 2).state[point, :, entrant] != MISSING
        return int(is_played.all(axis=(0, 2)).sum())

    @property
    def command(self) -> str:
        return command_line(*self.design.arguments, "-n", str(self.scenarios))

    def failures(self) -> list[dict[str, Any]]:
        failures = []
        for (point, index, entrant), error in sorted(self.errors.items()):
            setting, found = self.design.points[point].setting, self.equilibria.get((point, entrant))
            failures.append(
                {"entrant": self.design.entrants[entrant], "index": index, "error": error}
                | ({"setting": setting} if setting else {})
                | {"replay": self.design.replay(point, index, entrant, found.bidders if found else ())}
            )
        for number, other in enumerate(self.other_searches if self.design.averages_searches else ()):
            other.equilibria = {
                key: attrs.evolve(found, bidders=found.searches[number]["bidders"])
                for key, found in self.equilibria.items()
                if number < len(found.searches)
            }
            failures += other.failures()
        return failures + (self.truthful.failures() if self.truthful else [])

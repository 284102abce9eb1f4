"""A study's results, as plain data that needs no plugin to read."""

from collections.abc import Sequence
from typing import Any, TypeVar

import attrs
import numpy as np
from numpy.typing import NDArray

from pipecap.auction.breakdowns import Measure
from pipecap.auction.controls import NUDGED_COPIES, Control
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
MAIN_LAYER = 0
TRUTHFUL_LAYER = 1

Value = TypeVar("Value")


def layer_of_search(number: int) -> int:
    """The layer of a study that holds the results where a search ended. The first search has the number 0."""
    return MAIN_LAYER if number == 0 else TRUTHFUL_LAYER + number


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


@attrs.define
class _Occurrences:
    """The scenarios in which one kind of note arose."""

    first_note: Note
    first_index: int
    amounts: Array
    """By scenario, with NaN where it did not arise."""


class Study:
    """The scores and notes of all auctions in a study.

    `scores[point, scenario, entrant, metric]` is NaN where it is undefined, failed or not yet played.
    """

    def __init__(self, design: Design, scenarios: int, versions: dict[str, str]) -> None:
        self.design = design
        self.scenarios = scenarios
        self.versions = versions
        shape = (len(design.points), scenarios, len(design.entrants))
        self.scores: Array = np.full((*shape, len(design.metrics)), np.nan)
        self.state: NDArray[np.int8] = np.full(shape, MISSING, np.int8)
        self.errors: dict[tuple[int, int, int], str] = {}
        self.first_traceback = ""
        self.parts: dict[tuple[str, str], Array] = {}
        """By measure and name, the scores at each point, scenario and entrant."""
        self.snapshots: dict[tuple[int, int], Snapshot] = {}
        self.equilibria: dict[tuple[int, int], Equilibrium] = {}
        self.truthful = None if design.search is None else self._empty_twin()
        """Beside a study at equilibrium, the same one before anybody adapts."""
        self.other_searches: list[Study] = []
        """And the same one where each further search ended. An entrant may have fewer."""
        self.controls: dict[Control, Study] = {}
        """And the same one as a placebo, and as nudged copies, if those were asked for."""
        self._notes: dict[tuple[int, int, str], _Occurrences] = {}
        """By point, entrant and kind of note."""

    def _empty_twin(self) -> "Study":
        return Study(attrs.evolve(self.design, search=None), self.scenarios, self.versions)

    def add_control(self, control: Control, metrics: Sequence[Measure]) -> None:
        """Make room for a control's results, unless there is some."""
        design = attrs.evolve(self.design, search=None, metrics=list(metrics))
        scenarios = NUDGED_COPIES if control == "nudge" else self.scenarios
        self.controls.setdefault(control, Study(design, scenarios, self.versions))

    def at_points(self, points: Sequence[int], varied: Sequence[str]) -> "Study":
        """The part of the study at some points, whose settings keep only the `varied` keys."""
        chosen = [self.design.points[point] for point in points]
        chosen = [attrs.evolve(point, setting={key: point.setting[key] for key in varied}) for point in chosen]
        part = Study(attrs.evolve(self.design, points=chosen), self.scenarios, self.versions)

        def renumbered(by_point: dict[Any, Value]) -> dict[Any, Value]:
            return {(points.index(key[0]), *key[1:]): value for key, value in by_point.items() if key[0] in points}

        part.scores = self.scores[list(points)]
        part.state = self.state[list(points)]
        part.parts = {key: values[list(points)] for key, values in self.parts.items()}
        part.errors = renumbered(self.errors)
        part.snapshots = renumbered(self.snapshots)
        part.equilibria = renumbered(self.equilibria)
        part._notes = renumbered(self._notes)
        part.truthful = self.truthful and self.truthful.at_points(points, varied)
        part.other_searches = [search.at_points(points, varied) for search in self.other_searches]
        part.controls = {name: control.at_points(points, varied) for name, control in self.controls.items()}
        return part

    def layer(self, number: int) -> "Study":
        """One of the layers: this study, its truthful twin, and then those of the other searches."""
        if number == MAIN_LAYER:
            return self
        if number == TRUTHFUL_LAYER:
            return self.truthful or self
        place = number - layer_of_search(1)
        while len(self.other_searches) <= place:
            self.other_searches.append(self._empty_twin())
        return self.other_searches[place]

    def add(self, point: int, result: Result) -> None:
        """Take in one auction's result, or its failure."""
        key = (point, result.index, result.entrant)
        if result.scores is None:
            self.state[key] = FAILED
            self.errors[key] = result.error or ""
            self.first_traceback = self.first_traceback or result.traceback
            return
        self.state[key] = DONE
        self.scores[key] = result.scores
        self.errors.pop(key, None)
        for measure, values in result.parts.items():
            for name, value in values.items():
                if (measure, name) not in self.parts:
                    self.parts[measure, name] = np.full(self.state.shape, np.nan)
                self.parts[measure, name][key] = value
        if result.snapshot:
            self.snapshots[point, result.entrant] = result.snapshot
        for note in result.notes:
            self._add_note(point, result, note)

    def _add_note(self, point: int, result: Result, note: Note) -> None:
        subject = (point, NETWORK if note.of_network else result.entrant, note.kind)
        if subject not in self._notes:
            self._notes[subject] = _Occurrences(note, result.index, np.full(self.scenarios, np.nan))
        occurrences = self._notes[subject]
        occurrences.amounts[result.index] = note.amount or 0.0
        if result.index < occurrences.first_index:
            occurrences.first_note = note
            occurrences.first_index = result.index

    def remarks(self, point: int) -> list[Remark]:
        """The notes that mattered enough, each in the words of the first scenario that raised it."""
        done = self.state[point] == DONE
        remarks = []
        for (own_point, entrant, _), occurrences in sorted(self._notes.items()):
            if own_point != point:
                continue
            note = occurrences.first_note
            finished = done.any(axis=1) if entrant == NETWORK else done[:, entrant]
            among = int(finished.sum())
            raised = occurrences.amounts[~np.isnan(occurrences.amounts)]
            if not note.least or raised.sum() >= note.least * among:
                amount = None if note.amount is None else float(raised.mean())
                remarks.append(Remark(entrant, note, len(raised), among, amount))
        return remarks

    def part_measures(self) -> dict[Measure, list[str]]:
        """Each measure that has scores by name, with those names. Periods come in the order of time."""
        place_in_time = {period: number for number, period in enumerate([*self.design.periods, RESOLD])}
        measures = {measure.name: measure for measure in (*self.design.metrics, *self.design.breakdowns)}
        found = {}
        for listed in (*self.design.breakdowns, *self.design.metrics):
            names = [name for measure, name in self.parts if measure == listed.name]
            if names:
                names.sort(key=lambda name: (place_in_time.get(name, -1), natural(name)))
                found[measures[listed.name]] = names
        return found

    @property
    def played(self) -> int:
        """How many scenarios every entrant has finished or failed, at every point."""
        is_played = self.state != MISSING
        if self.design.averages_searches:
            for (point, entrant), found in self.equilibria.items():
                for number in range(1, len(found.searches) + 1):
                    other = self.layer(layer_of_search(number))
                    is_played[point, :, entrant] &= other.state[point, :, entrant] != MISSING
        return int(is_played.all(axis=(0, 2)).sum())

    @property
    def command(self) -> str:
        controls = ["--controls"] if self.controls else []
        return command_line(*self.design.arguments, "-n", str(self.scenarios), *controls)

    def failures(self) -> list[dict[str, Any]]:
        """Each auction that failed in any layer, with the command that plays it again."""
        failures = [self._failure(*key) for key in sorted(self.errors)]
        if self.design.averages_searches:
            for number, other in enumerate(self.other_searches):
                # Its commands need the bidders at which its own search ended.
                other.equilibria = {
                    key: attrs.evolve(found, bidders=found.searches[number]["bidders"])
                    for key, found in self.equilibria.items()
                    if number < len(found.searches)
                }
                failures += other.failures()
        if self.truthful:
            failures += self.truthful.failures()
        return failures

    def _failure(self, point: int, index: int, entrant: int) -> dict[str, Any]:
        error = self.errors[point, index, entrant]
        failure: dict[str, Any] = {"entrant": self.design.entrants[entrant], "index": index, "error": error}
        if setting := self.design.points[point].setting:
            failure["setting"] = setting
        found = self.equilibria.get((point, entrant))
        failure["replay"] = self.design.replay(point, index, entrant, found.bidders if found else ())
        return failure

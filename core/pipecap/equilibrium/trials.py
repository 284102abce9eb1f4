"""Playing the auctions of one entrant's search, always on fresh draws, and keeping them in the study's file."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import attrs
import numpy as np

from pipecap.auction.lineup import EVERYBODY, Mix, Role, spec_of_mix
from pipecap.auction.plan import BEST_WELFARE, UTILITIES, Match, Plan, Result
from pipecap.equilibrium.players import FIRST_INDEX, SCENARIOS_COMPARED, Player, find_players
from pipecap.errors import PluginError
from pipecap.interfaces import Bidder
from pipecap.interfaces.plugin import spec_of
from pipecap.model import Array
from pipecap.store.resumption import refusal
from pipecap.study.progress import Pace
from pipecap.study.runner import StudyRun
from pipecap.workers.tasks import Task

Profile: TypeAlias = dict[Player, Mix]
"""What each player plays. With no players, all play what the plan says."""
Seating: TypeAlias = tuple[tuple[int, Bidder], ...]
"""The seats that depart from a profile in one auction, each with what it plays instead."""
Row: TypeAlias = list[float] | str
"""One auction as it is stored: its totals and then each seat's utility, or else why it failed."""

NOBODY_DEVIATES: Seating = ()
TASKS_IN_A_BATCH = 12
LARGEST_TASK = 250
NO_GAIN = 1e-9
"""A gain below this share of the best welfare is rounding."""


@attrs.frozen(eq=False)
class Played:
    """The results of some auctions, with NaN where one failed."""

    totals: Array
    """By draw and seating: the best welfare, the welfare and the revenue."""
    utilities: Array
    """By draw, seating and seat."""
    seat_counts: Array
    """By draw, how many seats there were."""

    def gains(self, utilities: Array, baseline: Array) -> Array:
        """The difference of two utilities, as a share of the mean best welfare."""
        best_welfare = float(np.nanmean(self.totals[..., BEST_WELFARE])) or 1.0
        gains = (utilities - baseline) / best_welfare
        return np.where(np.abs(gains) <= NO_GAIN, 0.0, gains)


class Trials:
    """The game that one entrant's search plays: its players, its random stream, and a count of its auctions."""

    def __init__(
        self, plan: Plan, point: int, entrant: int, run: StudyRun, verifying: bool, profile_number: int = 1
    ) -> None:
        """While `verifying`, every participant may deviate, and not only those whom no role names."""
        self._point = point
        self._entrant = entrant
        self._run = run
        self._roles = tuple(
            attrs.evolve(role, adapts=verifying or role.who is None) for role in plan.roles_of(entrant, profile_number)
        )
        self._store_key = f"trials {point} {entrant}"
        if profile_number > 1:
            self._store_key += f" {profile_number}:"

        game = find_players(plan, self._roles, run.random)
        self.players = game.players
        self.everybody = game.everybody
        self.size = game.size
        self.label = list(plan.entrants)[entrant]
        self.random = run.random
        self.rng = np.random.default_rng([plan.seed, FIRST_INDEX])
        self.pace = Pace(self.label, run.progress)

        self.next_index = FIRST_INDEX + SCENARIOS_COMPARED
        """Of the first scenario that no auction has used."""
        self.auctions = 0
        self.failures = 0
        self.first_error: str | None = None

    def roles(self, profile: Profile) -> tuple[Role, ...]:
        """The roles that play a profile: first the one for everybody else, and then those for named participants."""
        general, *named = self._roles
        if profile:
            named = [role for role in named if not role.adapts]
        for player, mix in profile.items():
            role = Role(spec_of_mix(mix), mix, None, adapts=True)
            if player.names:
                named += [attrs.evolve(role, who=name) for name in player.names]
            else:
                general = role
        return general, *named

    def given_profile(self) -> Profile:
        """What each player plays by the plan, as far as its name tells."""
        general = self._roles[0]
        role_of = {name.strip(): role for role in self._roles for name in (role.who or "").split("+")}
        profile = {}
        for player in self.players:
            name = player.names[0] if player.names else EVERYBODY
            profile[player] = role_of.get(name, general).mix
        return profile

    def is_random(self, profile: Profile) -> bool:
        """Whether two draws can differ, by their scenarios or by the lots of a mix."""
        return self.random or any(len(role.mix) > 1 for role in self.roles(profile))

    def play(self, profile: Profile, draws: Sequence[Sequence[Seating]]) -> Played:
        """Play each draw's seatings on one new scenario."""
        roles = self.roles(profile)
        matches = [
            Match(self.next_index + draw, self._entrant, roles, trial=True, deviations=seating)
            for draw, seatings in enumerate(draws)
            for seating in seatings
        ]
        key = f"{self._store_key} {self.auctions}"
        self.next_index += len(draws)
        self.auctions += len(matches)

        rows = self._recall_or_play(key, matches)
        self._count_failures(rows)
        return _tabulated(rows, len(draws), len(self.everybody.seats))

    def totals(self, profiles: Sequence[Profile], draws: float) -> list[Array]:
        """For each profile, by draw: the best welfare, the welfare and the revenue. All meet the same scenarios."""
        first_index = self.next_index
        totals = []
        for profile in profiles:
            self.next_index = first_index
            played = self.play(profile, [[NOBODY_DEVIATES]] * max(2, round(draws)))
            totals.append(played.totals[:, 0])
        return totals

    def utilities(self, profile: Profile, draws: float) -> dict[Player, float]:
        """What each player's seats earn together, as a share of the mean best welfare."""
        count = max(2, round(draws)) if self.is_random(profile) else 1
        played = self.play(profile, [[NOBODY_DEVIATES]] * count)
        shares = played.gains(played.utilities[:, 0], baseline=np.zeros(1))
        by_seat = np.nan_to_num(shares).mean(axis=0)
        return {player: float(by_seat[list(player.seats)].sum()) for player in self.players}

    def _recall_or_play(self, key: str, matches: Sequence[Match]) -> list[Row]:
        """A row for each match. A search that is stored replays from the store, at no cost."""
        store = self._run.store
        stored: list[Row] | None = store.recall(key) if store else None
        if stored and self._run.trusts_store:
            self.pace.played(len(stored))
            return stored

        results = self._dispatch(matches)
        self._require_few_failures(matches, results)
        rows = [_as_row(result) for result in results]
        if store:
            if stored and rows != stored:
                raise refusal(
                    store, f": the search for {self.label!r} now gives other results, so some code has changed"
                )
            store.remember(key, rows)
        return rows

    def _dispatch(self, matches: Sequence[Match]) -> list[Result]:
        """Have the workers play the matches, and return the results in the same order."""
        size = min(LARGEST_TASK, math.ceil(len(matches) / TASKS_IN_A_BATCH))
        tasks = [Task(self._point, matches[first : first + size], first) for first in range(0, len(matches), size)]
        results: dict[int, Result] = {}
        for task, finished in self._run.dispatcher.play(tasks):
            results.update(enumerate(finished, start=task.first))
            self.pace.played(len(finished))
        return [results[place] for place in range(len(matches))]

    def _require_few_failures(self, matches: Sequence[Match], results: Sequence[Result]) -> None:
        failed = [(match, result) for match, result in zip(matches, results, strict=True) if result.scores is None]
        for match, result in failed:
            # A mechanism may fail now and then, as in any comparison. A strategy may not.
            if result.is_bidders_fault or len(failed) > len(matches) / 2:
                tried = f", while one tried {spec_of(match.deviations[0][1])}" if len(match.deviations) == 1 else ""
                raise PluginError(
                    f"the search for {self.label!r} stopped on scenario {match.scenario}{tried}: {result.error}"
                )

    def _count_failures(self, rows: Sequence[Row]) -> None:
        for row in rows:
            if isinstance(row, str):
                self.failures += 1
                self.first_error = self.first_error or row


def _as_row(result: Result) -> Row:
    if result.scores is None:
        return str(result.error)
    return [float(f"{score:.12g}") for score in result.scores]


def _tabulated(rows: Sequence[Row], draws: int, most_seats: int) -> Played:
    columns = UTILITIES + most_seats
    table = np.full((len(rows), columns), np.nan)
    seat_counts = np.zeros(len(rows))
    for place, row in enumerate(rows):
        if not isinstance(row, str):
            table[place, : len(row)] = row[:columns]
            seat_counts[place] = len(row) - UTILITIES

    by_draw = table.reshape(draws, -1, columns)
    return Played(
        totals=by_draw[..., :UTILITIES],
        utilities=by_draw[..., UTILITIES:],
        seat_counts=seat_counts.reshape(draws, -1).max(axis=1),
    )

"""The auctions of one entrant's search: what bidders gain by playing otherwise, always on fresh draws."""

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

TASKS_IN_A_BATCH, LARGEST_TASK = 12, 250
NO_GAIN = 1e-9
"""A gain below this share of the best welfare is rounding."""
AUCTIONS_ON_A_DRAW = 8
"""Several seats take turns to deviate on one scenario, until the profile's own auction is a small part of the cost."""


@attrs.frozen(eq=False)
class Played:
    """Both arrays are by draw and seating. They hold NaN where an auction failed."""

    totals: Array
    """The best welfare, the welfare and the revenue."""
    utilities: Array
    """For each seat."""
    counts: Array
    """By draw, how many seats there were."""

    def gains(self, one: Array, other: Array) -> Array:
        """The difference of two utilities, as a share of the mean best welfare."""
        gaps = (one - other) / (float(np.nanmean(self.totals[..., BEST_WELFARE])) or 1.0)
        return np.where(np.abs(gaps) <= NO_GAIN, 0.0, gaps)


class Trials:
    def __init__(self, plan: Plan, point: int, entrant: int, run: StudyRun, verifying: bool, given: int = 1) -> None:
        """While `verifying`, every participant may deviate, and not only those whom no role names.

        `given` is the number of the plan's profile.
        """
        self.label, self.mechanism = list(plan.entrants.items())[entrant]
        self._roles = tuple(
            attrs.evolve(role, adapts=verifying or role.who is None) for role in plan.roles_of(entrant, given)
        )
        self.players, self.everybody, self.size = find_players(plan, self._roles, run.random)
        self.random, self.rng = run.random, np.random.default_rng([plan.seed, FIRST_INDEX])
        self.auctions = self.failures = 0
        self.first_error: str | None = None
        self.pace = Pace(self.label, run.progress)
        self._key = f"trials {point} {entrant}" + f" {given}:" * (given > 1)
        self._point, self._entrant, self._run = point, entrant, run
        self._next_index = FIRST_INDEX + SCENARIOS_COMPARED

    def roles(self, profile: Profile) -> tuple[Role, ...]:
        general, *others = self._roles
        others = [role for role in others if not (role.adapts and profile)]
        for player, mix in profile.items():
            role = Role(spec_of_mix(mix), mix, None, adapts=True)
            general = general if player.names else role
            others += [attrs.evolve(role, who=name) for name in player.names]
        return general, *others

    def given(self) -> Profile:
        """What each player plays by the plan, as far as its name tells."""
        named = {name.strip(): role for role in self._roles for name in (role.who or "").split("+")}
        return {player: named.get((*player.names, EVERYBODY)[0], self._roles[0]).mix for player in self.players}

    def expect(self, auctions: float) -> None:
        self.pace.expect(auctions)

    def is_random(self, profile: Profile) -> bool:
        return self.random or any(len(role.mix) > 1 for role in self.roles(profile))

    def _results(self, matches: Sequence[Match]) -> list[Result]:
        size = min(LARGEST_TASK, -(-len(matches) // TASKS_IN_A_BATCH))
        tasks = [Task(self._point, matches[first : first + size], first) for first in range(0, len(matches), size)]
        results: dict[int, Result] = {}
        for task, finished in self._run.dispatcher.play(tasks):
            results |= enumerate(finished, start=task.first)
            self.pace.played(len(finished))
        failed = [(matches[place], result) for place, result in sorted(results.items()) if result.scores is None]
        for match, result in failed:
            # A mechanism may fail now and then, as in any comparison. A strategy may not.
            if str(result.error).startswith("bidder ") or len(failed) > len(matches) / 2:
                tried = f", while one tried {spec_of(match.deviations[0][1])}" if len(match.deviations) == 1 else ""
                raise PluginError(
                    f"the search for {self.label!r} stopped on scenario {match.scenario}{tried}: {result.error}"
                )
        return [results[place] for place in range(len(matches))]

    def play(self, profile: Profile, draws: Sequence[Sequence[Seating]]) -> Played:
        """Each draw's seatings on one new scenario. A search that is stored replays from the store, at no cost."""
        roles, store, key = self.roles(profile), self._run.store, f"{self._key} {self.auctions}"
        matches = [
            Match(self._next_index + draw, self._entrant, roles, True, seating)
            for draw, seatings in enumerate(draws)
            for seating in seatings
        ]
        self._next_index += len(draws)
        self.auctions += len(matches)
        rows = stored = store and store.recall(key)
        if rows and self._run.trusts_store:
            self.pace.played(len(rows))
        else:
            results = self._results(matches)
            rows = [
                one.error if one.scores is None else [float(f"{score:.12g}") for score in one.scores] for one in results
            ]
            if store and stored and rows != stored:
                raise refusal(
                    store, f": the search for {self.label!r} now gives other results, so some code has changed"
                )
            if store:
                store.remember(key, rows)

        table = np.full((len(rows), UTILITIES + len(self.everybody.seats)), np.nan)
        counts = np.zeros(len(rows))
        for place, row in enumerate(rows):
            if isinstance(row, str):
                self.failures, self.first_error = self.failures + 1, self.first_error or row
            else:
                table[place, : len(row)], counts[place] = row[: table.shape[1]], len(row) - UTILITIES
        totals, utilities = np.split(table.reshape(len(draws), -1, table.shape[1]), [UTILITIES], axis=2)
        return Played(totals, utilities, counts.reshape(len(draws), -1).max(axis=1))

    def totals(self, profiles: Sequence[Profile], draws: float) -> list[Array]:
        """For each profile, by draw: the best welfare, the welfare and the revenue. All meet the same scenarios."""
        first, totals = self._next_index, []
        for profile in profiles:
            self._next_index = first
            totals.append(self.play(profile, [[()]] * max(2, round(draws))).totals[:, 0])
        return totals

    def utilities(self, profile: Profile, draws: float) -> dict[Player, float]:
        """What each player's seats earn together, as a share of the mean best welfare."""
        played = self.play(profile, [[()]] * (max(2, round(draws)) if self.is_random(profile) else 1))
        shares = np.nan_to_num(played.gains(played.utilities[:, 0], np.zeros(1))).mean(axis=0)
        return {player: float(shares[list(player.seats)].sum()) for player in self.players}

    def compare_alone(
        self, profile: Profile, pairs: Sequence[Sequence[tuple[Player, Bidder, Bidder | None]]], turns: int = 1
    ) -> Array:
        """By draw and pair: what a player gains by one strategy over another, or over the profile's, if it alone moves.

        Some of its seats take turns, and stand for them all. A pair with a failed auction is NaN.
        """
        draws, places = [], []
        for draw, tries in enumerate(pairs):
            seatings: list[Seating] = [()] if any(other is None for *_, other in tries) else []
            for number, (player, one, other) in enumerate(tries):
                own_turns = min(turns, len(player.seats))
                for turn in range(own_turns):
                    ticket = draw * own_turns + turn
                    seat = player.seats[ticket % len(player.seats)] if player.names else self._next_index + ticket
                    seatings += [((seat, one),)] if other is None else [((seat, other),), ((seat, one),)]
                    other_place = 0 if other is None else len(seatings) - 2
                    places.append((draw, number, seat, len(seatings) - 1, other_place, len(player.names), own_turns))
            draws.append(seatings)
        played = self.play(profile, draws)
        draw_, pair, seats, first, second, members, own = np.array(places).T
        counts = played.counts[draw_].astype(np.intp)
        seats = np.minimum(seats % np.maximum(counts, 1), played.utilities.shape[2] - 1)
        gains = played.gains(played.utilities[draw_, first, seats], played.utilities[draw_, second, seats])
        totals = np.zeros((len(pairs), len(pairs[0])))
        np.add.at(totals, (draw_, pair), gains * np.where(members > 0, members, counts) / own)
        return totals

    def gains(self, profile: Profile, candidates: Sequence[tuple[Player, Bidder]], auctions: float) -> Array:
        """By draw and candidate, what its player gains over the profile. It plays about this many auctions."""
        turns = -(-AUCTIONS_ON_A_DRAW // len(candidates))
        draws = max(2, round(auctions / (1 + sum(min(turns, len(player.seats)) for player, _ in candidates))))
        if not self.is_random(profile):
            draws, turns = 1, len(self.everybody.seats)
        return self.compare_alone(profile, [[(player, bidder, None) for player, bidder in candidates]] * draws, turns)


def means_and_errors(samples: Array) -> tuple[Array, Array]:
    """Of each column, without the draws that failed."""
    known = ~np.isnan(samples)
    count = np.maximum(known.sum(axis=0), 1)
    means = np.where(known, samples, 0.0).sum(axis=0) / count
    squares = np.where(known, (samples - means) ** 2, 0.0).sum(axis=0)
    return means, np.sqrt(squares / np.maximum(count - 1, 1) / count)

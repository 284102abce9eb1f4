"""How far a profile is from an equilibrium: the most that its players are found to gain alone.

The verifier is no part of the search, and works otherwise. It holds the profile still, and may use a policy with many
free weights. It races known bidders and far leaps against each other, dropping half in each heat (successive halving).
An evolution strategy then improves the best (Salimans and others, arXiv 1703.03864). Last, it chooses one deviation
for each player on some fresh draws, and scores it on others.
"""

from collections.abc import Callable, Mapping

import attrs
import numpy as np

from pipecap.equilibrium.players import Player
from pipecap.equilibrium.self_play import slope_of, step_uphill
from pipecap.equilibrium.strategies import Strategy
from pipecap.equilibrium.trials import Profile, Trials, means_and_errors
from pipecap.interfaces import Bidder
from pipecap.model import Array
from pipecap.model.values import tidy
from pipecap.study.statistics import summarize

RACE, TRAINING, CHOICE, SCORE = 0.35, 0.33, 0.12, 0.2
"""The shares of the auctions."""
MOST_RUNNERS, FINALISTS, DRAWS_FOR_A_RUNNER = 96, 3, 12
GENERATIONS, TURNS_IN_A_GENERATION = 8, 150
TRAINING_WIDTH = 2.5
"""The length of a turn of all dials together, in spreads. With more dials, each turns less."""

Menus = dict[Player, list[Strategy]]


@attrs.frozen
class Gain:
    """As a share of the mean best welfare, with its 95% interval."""

    mean: float
    low: float
    high: float

    @classmethod
    def of(cls, sample: Array, least: float = -np.inf) -> "Gain":
        total = summarize(sample)
        mean = total.mean or 0.0
        return cls(*(tidy(max(least, mean if end is None else end)) for end in (mean, total.low, total.high)))


@attrs.frozen
class Verdict:
    regret: Gain
    deviations: dict[Player, Strategy]
    """For each player that clearly gains, how."""
    audited: dict[str, Gain]
    """What each of the user's own deviations gains."""


def _leap(strategy: Strategy, rng: np.random.Generator) -> Strategy:
    """A few dials at once go anywhere in their range, as some tricks pay only together."""
    options = list(dict.fromkeys(dial.option for dial in strategy.dials))
    positions = strategy.positions.copy()
    for option in rng.permutation(options)[: rng.integers(1, 5)]:
        dial = rng.choice([place for place, dial in enumerate(strategy.dials) if dial.option == option])
        positions[dial] = rng.choice([0.0, 1.0, rng.random(), positions[dial] + 0.2 * rng.standard_normal()])
    return strategy.at(positions)


def _gains(trials: Trials, profile: Profile, menus: Menus, auctions: float) -> dict[Player, Array]:
    gains = trials.gains(profile, [(player, one.bidder) for player, menu in menus.items() for one in menu], auctions)
    return dict(zip(menus, np.split(gains, np.cumsum(list(map(len, menus.values())))[:-1], axis=1), strict=True))


def race(trials: Trials, profile: Profile, menus: Menus, auctions: float, places: int = FINALISTS) -> Menus:
    """Each player's best few. A heat keeps those that might gain most, so a mere copy of the profile drops out."""
    heats = max(1, int(np.ceil(np.log2(max(map(len, menus.values())) / places))))
    seen = {player: np.zeros((0, len(menu))) for player, menu in menus.items()}
    for heat in range(heats):
        for player, gains in _gains(trials, profile, menus, auctions / heats).items():
            seen[player] = np.concatenate([seen[player], gains])
            means, errors = means_and_errors(seen[player])
            count = places if heat == heats - 1 else max(places, (len(means) + 1) // 2)
            kept = np.argsort(-(means + errors * (heat < heats - 1)), kind="stable")[:count]
            menus, seen[player] = menus | {player: [menus[player][place] for place in kept]}, seen[player][:, kept]
    return menus


def _trained(
    trials: Trials, profile: Profile, learners: dict[Player, Strategy], auctions: float
) -> dict[Player, Strategy]:
    """Each learner alone tries all its weights turned both ways, and moves towards the turns that paid."""
    rng, path = trials.rng, []
    per_draw = -(-4 // len(learners))
    draws = max(2, round(auctions / GENERATIONS / 2 / per_draw / len(learners)))
    count = min(TURNS_IN_A_GENERATION, draws * per_draw)
    for _ in range(GENERATIONS):
        widths = {
            player: one.spreads * min(0.6, TRAINING_WIDTH / np.sqrt(len(one.dials))) for player, one in learners.items()
        }
        turns = {player: rng.standard_normal((count, len(one.dials))) for player, one in learners.items()}
        sides = {
            player: [
                [one.at(one.positions + side * widths[player] * turn).bidder for side in (1, -1)]
                for turn in turns[player]
            ]
            for player, one in learners.items()
        }
        picks = (np.arange(draws * per_draw) % count).reshape(draws, per_draw)
        pairs = [
            [(player, sides[player][pick][0], sides[player][pick][1]) for player in learners for pick in row]
            for row in picks
        ]
        gains = trials.compare_alone(profile, pairs).reshape(draws, len(learners), per_draw)
        learners = {
            player: step_uphill(one, *slope_of(gains[:, place].ravel(), turns[player][picks.ravel()]), widths[player])
            for place, (player, one) in enumerate(learners.items())
        }
        path.append(learners)
    late = path[GENERATIONS // 2 :]
    return {
        player: one.at(np.mean([step[player].positions for step in late], axis=0)) for player, one in learners.items()
    }


def score(trials: Trials, profile: Profile, menus: Menus, audited: Mapping[str, Bidder], auctions: float) -> Verdict:
    """Choose one of each menu on some draws, and score it on others, beside the bidders that are to be `audited`."""
    gains = _gains(trials, profile, menus, auctions * CHOICE / (CHOICE + SCORE))
    means = {player: means_and_errors(own)[0] for player, own in gains.items()}
    # Of several players, one that found nothing stays as it is. A lone one is scored in any case.
    hopeful = [player for player in menus if means[player].max() > 0] or list(menus)
    chosen = {player: [menus[player][means[player].argmax()]] for player in hopeful}
    gains = _gains(trials, profile, chosen, auctions * SCORE / (CHOICE + SCORE))
    regret = Gain.of(np.concatenate(list(gains.values()), axis=1).sum(axis=1), 0.0)
    clear = [player for player, own in gains.items() if Gain.of(own[:, 0]).low > 0]
    verdict = Verdict(regret, {player: chosen[player][0] for player in clear}, {})
    for spec, bidder in audited.items():
        gains = _gains(
            trials, profile, {player: [Strategy(bidder)] for player in menus}, auctions * SCORE / (CHOICE + SCORE)
        )
        sample = np.concatenate(list(gains.values()), axis=1).sum(axis=1)
        verdict.audited[spec] = Gain.of(sample)
        if verdict.audited[spec].low > verdict.regret.mean:
            gaining = {player: Strategy(bidder) for player, own in gains.items() if Gain.of(own[:, 0]).low > 0}
            verdict = Verdict(Gain.of(sample, 0.0), gaining, verdict.audited)
    return verdict


def verify(
    trials: Trials,
    profile: Profile,
    menus: Menus,
    audited: Mapping[str, Bidder],
    learner_for: Callable[[Player, Strategy | None], Strategy | None],
    auctions: float,
) -> Verdict:
    """`menus` start with what each player plays. `learner_for` gives the same strategy with all its weights free."""
    rng, runners, learners = trials.rng, {}, {}
    heats = np.log2(MOST_RUNNERS / FINALISTS)
    affordable = auctions * RACE / heats / len(menus) / (DRAWS_FOR_A_RUNNER if trials.is_random(profile) else 1)
    for player, menu in menus.items():
        starts = [one for one in (learner_for(player, menu[0]), learner_for(player, None)) if one and one.dials]
        count = int(min(max(affordable, len(menu) + 4), MOST_RUNNERS)) - len(menu) if starts else 0
        leaps = [_leap(starts[-1 if number % 4 == 3 else 0], rng) for number in range(count)]
        runners[player] = [*menu, *map(Strategy, audited.values()), *leaps]
    finalists = race(trials, profile, runners, auctions * RACE)
    for player, best in finalists.items():
        found = (learner_for(player, one) for one in (*best, menus[player][0], None))
        if (learner := next(filter(None, found), None)) and learner.dials:
            learners[player] = learner
    trained = _trained(trials, profile, learners, auctions * TRAINING) if learners else {}
    finalists = {
        player: [*best, *([trained[player]] if player in trained else [])] for player, best in finalists.items()
    }
    return score(trials, profile, finalists, audited, auctions * (CHOICE + SCORE))

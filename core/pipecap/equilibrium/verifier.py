"""How far a profile is from an equilibrium: the most that its players are found to gain alone.

The verifier holds the profile still, and may use a policy with many free weights. It shares its family and its way
uphill with the search, so what neither can see stays unseen. It races known bidders and far leaps against each other,
dropping half in each heat (successive halving). An evolution strategy then improves the best (Salimans and others,
arXiv 1703.03864). Last, it chooses one deviation for each player on some fresh draws, and scores it on others.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import TypeAlias

import attrs
import numpy as np

from pipecap.equilibrium.players import Player
from pipecap.equilibrium.repertoire import Repertoire
from pipecap.equilibrium.self_play import is_at_rest, slope_of, step_uphill
from pipecap.equilibrium.strategies import Strategy
from pipecap.equilibrium.trials import Profile, Trials, means_and_errors
from pipecap.interfaces import Bidder
from pipecap.model import Array
from pipecap.model.values import tidy
from pipecap.study.statistics import summarize

RACE, GENERATION = 0.35, 0.055
"""Shares of an attack's auctions. Training takes twelve generations, and more while the learner still climbs."""
CHOICE, UTILITIES = 0.35, 0.04
"""Shares of the auctions for scoring."""
MOST_RUNNERS, FINALISTS, DRAWS_FOR_A_RUNNER, LEAST_LEAPS = 48, 2, 12, 4
COURSES = ((1.0, False, 24), (0.6, False, 12), (0.35, True, 12))
"""For each part of the training: the turns' size in spreads, whether fine dials turn, and the most generations."""
MOST_BROAD_DIALS = 4
"""An option with more dials than this is fine. Those learn slowly, so they wait until the broad ones have settled."""
TURNS_IN_A_GENERATION, PAIRS_ON_A_DRAW, GENERATIONS_AT_REST = 150, 4, 4
PRECISION = 0.0075
"""Scoring is repeated while the regret's interval reaches further than this to either side."""

Menus: TypeAlias = dict[Player, list[Strategy]]
Learners: TypeAlias = dict[Player, Strategy]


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

    @classmethod
    def mean_of(cls, gains: Sequence["Gain"], least: float = -np.inf) -> "Gain":
        """Of gains that were measured on draws of their own."""
        if len(gains) == 1:
            return gains[0]
        mean = fmean(gain.mean for gain in gains)
        half = math.hypot(*(gain.high - gain.mean for gain in gains)) / len(gains)
        return cls(tidy(mean), tidy(max(mean - half, least)), tidy(mean + half))


@attrs.frozen
class Verdict:
    regret: Gain
    deviations: dict[Player, Strategy]
    """For each player that clearly gains, how."""
    audited: dict[str, Gain]
    """What each of the user's own deviations gains."""
    by_player: dict[Player, tuple[float, float]]
    """What each one clearly gains, and its utility. A lone player's gain counts in any case."""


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


def _generation(
    trials: Trials, profile: Profile, learners: Learners, widths: dict[Player, Array], auctions: float
) -> tuple[Learners, Array]:
    """Each learner alone tries its dials turned both ways, and moves towards the turns that paid."""
    per_draw = -(-PAIRS_ON_A_DRAW // len(learners))
    draws = max(2, round(auctions / 2 / per_draw / len(learners)))
    count = min(TURNS_IN_A_GENERATION, draws * per_draw)
    picks = (np.arange(draws * per_draw) % count).reshape(draws, per_draw)
    turns = {player: trials.rng.standard_normal((count, len(width))) for player, width in widths.items()}
    sides = {
        player: [one.both_ways(widths[player] * turn) for turn in turns[player]] for player, one in learners.items()
    }
    pairs = [
        [(player, sides[player][pick][0], sides[player][pick][1]) for player in learners for pick in row]
        for row in picks
    ]
    gains = trials.compare_alone(profile, pairs).reshape(draws, len(learners), per_draw)
    moved, evidence = {}, []
    for place, (player, one) in enumerate(learners.items()):
        slope, known = slope_of(gains[:, place].ravel(), turns[player][picks.ravel()])
        moved[player] = step_uphill(one, slope, known, widths[player])
        evidence.append(slope[widths[player] > 0] * np.sqrt(known))
    return moved, np.concatenate(evidence)


def _trained(trials: Trials, profile: Profile, learners: Learners, auctions: float) -> list[Learners]:
    """The learners after the broad dials have settled, and after the fine ones have too."""
    ends = []
    for width, is_fine, generations in COURSES:
        widths = {}
        for player, one in learners.items():
            dials = Counter(dial.option for dial in one.dials)
            widths[player] = (
                width * one.spreads * [is_fine or dials[dial.option] <= MOST_BROAD_DIALS for dial in one.dials]
            )
        path, evidence = list[Learners](), list[Array]()
        while len(path) < generations and not is_at_rest(evidence, GENERATIONS_AT_REST):
            learners, slopes = _generation(trials, profile, learners, widths, auctions)
            path.append(learners)
            evidence.append(slopes)
        late = path[-GENERATIONS_AT_REST:]
        learners = {
            player: one.at(np.mean([step[player].positions for step in late], axis=0))
            for player, one in learners.items()
        }
        ends.append(learners)
    return ends[-2:]


def _scored(trials: Trials, profile: Profile, chosen: Learners, auctions: float, times: int) -> dict[Player, Array]:
    """By draw, what each player gains."""
    candidates = [(player, one.bidder) for player, one in chosen.items()]
    gains = trials.gains(profile, candidates, auctions)
    for _ in range(times - 1):
        if 2 * means_and_errors(gains.sum(axis=1, keepdims=True))[1] > PRECISION:
            gains = np.concatenate([gains, trials.gains(profile, candidates, auctions)])
    return dict(zip(chosen, gains.T, strict=True))


def score(
    trials: Trials, profile: Profile, menus: Menus, audited: Mapping[str, Bidder], auctions: float, times: int = 1
) -> Verdict:
    """Choose one of each menu on some draws, and score it on others, beside the bidders that are to be `audited`."""
    means = {
        player: means_and_errors(own)[0] for player, own in _gains(trials, profile, menus, CHOICE * auctions).items()
    }
    # A player that found nothing stays as it is. If all did, the best tries are scored all the same, for an interval.
    hopeful = [player for player in menus if means[player].max() > 0] or list(menus)
    tries = [{player: menus[player][means[player].argmax()] for player in hopeful}]
    tries += [dict.fromkeys(menus, Strategy(bidder)) for bidder in audited.values()]
    samples = [_scored(trials, profile, chosen, (1 - CHOICE) * auctions, times) for chosen in tries]
    totals = [np.sum(list(sample.values()), axis=0) for sample in samples]
    best = int(np.argmax([Gain.of(total).mean for total in totals]))
    gains = {player: Gain.of(own) for player, own in samples[best].items()}
    counted = {player: gain.mean for player, gain in gains.items() if gain.low > 0 or len(menus) == 1}
    return Verdict(
        regret=Gain.of(totals[best], 0.0),
        deviations={player: tries[best][player] for player, gain in gains.items() if gain.low > 0},
        audited=dict(zip(audited, map(Gain.of, totals[1:]), strict=True)),
        by_player={
            one: (counted.get(one, 0.0), own) for one, own in trials.utilities(profile, UTILITIES * auctions).items()
        },
    )


def attack(trials: Trials, profile: Profile, menus: Menus, repertoire: Repertoire, auctions: float) -> Menus:
    """Each player's most promising deviations, the last of them trained. `menus` start with what it plays."""
    rng, runners, learners = trials.rng, {}, {}
    heats = np.log2(MOST_RUNNERS / FINALISTS)
    affordable = auctions * RACE / heats / len(menus) / (DRAWS_FOR_A_RUNNER if trials.is_random(profile) else 1)
    for player, menu in menus.items():
        starts = [one for like in (menu[0], None) if (one := repertoire.learner(player, like)) and one.dials]
        known = [*menu, *repertoire.with_tricks(player, menu[0]), *map(Strategy, repertoire.bidders.audited.values())]
        count = max(int(min(affordable, MOST_RUNNERS)) - len(known), LEAST_LEAPS) if starts else 0
        runners[player] = [*known, *(_leap(starts[-1 if number % 4 == 3 else 0], rng) for number in range(count))]
    finalists = race(trials, profile, runners, auctions * RACE)
    for player, best in finalists.items():
        found = (repertoire.learner(player, one) for one in (*best, menus[player][0], None))
        if (learner := next(filter(None, found), None)) and learner.dials:
            learners[player] = learner
    for trained in _trained(trials, profile, learners, auctions * GENERATION) if learners else ():
        finalists |= {player: [*finalists[player], one] for player, one in trained.items()}
    return finalists

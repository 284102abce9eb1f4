"""Looking for what the players of a profile could gain alone, which tells how far it is from an equilibrium.

The verifier holds the profile still. It races known bidders and random jumps against each other (`racing.py`), and
trains the best (`training.py`). What it finds is then scored on fresh draws (`scoring.py`).

It may use a policy with many free weights. But it shares its family and its way uphill with the search, so what neither
can see stays unseen.
"""

import numpy as np

from pipecap.equilibrium.players import Player
from pipecap.equilibrium.racing import FINALISTS, race
from pipecap.equilibrium.repertoire import Repertoire
from pipecap.equilibrium.strategies import Candidates, Strategy
from pipecap.equilibrium.training import Learners, train
from pipecap.equilibrium.trials import Profile, Trials

SHARE_FOR_THE_RACE = 0.35
SHARE_FOR_A_GENERATION = 0.055
"""Training takes twelve generations, and more while the learner still climbs."""
MOST_CANDIDATES = 48
DRAWS_FOR_A_CANDIDATE = 12
"""In the first heat of the race."""
LEAST_JUMPS = 4


def find_deviations(
    trials: Trials, profile: Profile, known: Candidates, repertoire: Repertoire, auctions: float
) -> Candidates:
    """Each player's most promising deviations, the last of them trained. Its `known` ones start with what it plays."""
    size = _affordable_candidates(trials, profile, len(known), auctions)
    candidates = {player: _candidates(player, own, repertoire, size, trials.rng) for player, own in known.items()}
    finalists = race(trials, profile, candidates, auctions * SHARE_FOR_THE_RACE)

    learners = _learners(finalists, known, repertoire)
    if learners:
        for trained in train(trials, profile, learners, auctions * SHARE_FOR_A_GENERATION):
            for player, learner in trained.items():
                finalists[player].append(learner)
    return finalists


def _affordable_candidates(trials: Trials, profile: Profile, players: int, auctions: float) -> int:
    """How many candidates each player can enter in the race."""
    heats = np.log2(MOST_CANDIDATES / FINALISTS)
    draws = DRAWS_FOR_A_CANDIDATE if trials.is_random(profile) else 1
    affordable = auctions * SHARE_FOR_THE_RACE / heats / players / draws
    return int(min(affordable, MOST_CANDIDATES))


def _candidates(
    player: Player, known: list[Strategy], repertoire: Repertoire, size: int, rng: np.random.Generator
) -> list[Strategy]:
    """One player's candidates: the known ones, the tactics and the user's, filled up to `size` with random jumps."""
    current = known[0]
    users = [Strategy(bidder) for bidder in repertoire.bidders.users_deviations.values()]
    candidates = [*known, *repertoire.with_tactics(player, current), *users]

    fresh = repertoire.fresh_learner(player)
    like_current = repertoire.learner_like(player, current) or fresh
    if fresh.parameters:
        for number in range(max(size - len(candidates), LEAST_JUMPS)):
            # Three in four jumps start from what the player plays.
            origin = fresh if number % 4 == 3 else like_current
            candidates.append(_jump(origin, rng))
    return candidates


def _jump(strategy: Strategy, rng: np.random.Generator) -> Strategy:
    """The strategy with up to four parameters moved far at once, as some changes pay only together."""
    shuffled = rng.permutation(strategy.free_options)
    count = rng.integers(1, 5)
    positions = strategy.positions.copy()
    for option in shuffled[:count]:
        places = [place for place, parameter in enumerate(strategy.parameters) if parameter.option == option]
        place = rng.choice(places)
        anywhere = rng.random()
        nearby = positions[place] + 0.2 * rng.standard_normal()
        positions[place] = rng.choice([0.0, 1.0, anywhere, nearby])
    return strategy.at(positions)


def _learners(finalists: Candidates, known: Candidates, repertoire: Repertoire) -> Learners:
    """Where each player's training starts: at its best finalist that the learner can imitate, or at what it plays."""
    learners = {}
    for player, own_finalists in finalists.items():
        current = known[player][0]
        imitations = (repertoire.learner_like(player, model) for model in [*own_finalists, current])
        learner = next(filter(None, imitations), None) or repertoire.fresh_learner(player)
        if learner.parameters:
            learners[player] = learner
    return learners

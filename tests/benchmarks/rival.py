"""Bidders from outside the search, against a profile for aca on paper-9: python -m tests.benchmarks.rival SPEC

Each is tried at several settings. The best of each kind is then scored on fresh scenarios.
"""

import itertools
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import attrs
import numpy as np

import pipecap
from pipecap.auction.chance import Chance
from pipecap.auction.lineup import choose_roles, line_up
from pipecap.auction.referee import play
from pipecap.discovery.registry import installed

SEED, TO_CHOOSE, TO_SCORE = 77, range(60), range(1000, 1400)


@attrs.frozen
class WideOpener(pipecap.Bidder):
    """Opens on everything, and marks up what it must fight for."""

    crowd: float
    content: float

    def valuation(self, seat):
        return seat.participant

    def outlook(self, seat, offer):
        markup = {"crowd": self.crowd, "content": self.content}
        return pipecap.Outlook(policy=pipecap.Policy.of(wide={"always": 1}, markup=markup), lasting=True)


@attrs.frozen
class Chartist(pipecap.Bidder):
    """Plays the profile, with what no policy has: a memory of how the totals moved.

    It holds a bid that it would cut while the rivals are still giving way. When they have stopped, and it could end
    the clock by a small cut, it does.
    """

    base: pipecap.Bidder
    memory: int
    small_cut: float

    def valuation(self, seat):
        return self.base.valuation(seat)

    def outlook(self, seat, offer):
        return self.base.outlook(seat, offer)

    def volumes(self, seat, offer):
        bids = seat.best_volumes(offer)
        if offer.demand is None:
            seat.rivals = []
            return bids
        seat.rivals.append(offer.demand - offer.limit - offer.held)
        giving_way = np.zeros(len(bids), bool)
        if self.memory and len(seat.rivals) > 2:
            giving_way = seat.rivals[-1] < seat.rivals[max(1, len(seat.rivals) - 1 - self.memory)] - 1e-9
        left = offer.offered - seat.rivals[-1]
        ending = ~giving_way & (left < bids) & (left >= (1 - self.small_cut) * bids)
        return np.where(ending, left, np.where(giving_way & (bids > 0), offer.limit, bids))


def gains(roles, bidders, index):
    scenario, chance, clock = (
        pipecap.scenario(seed=SEED, index=index),
        Chance(SEED, index),
        pipecap.load_mechanism("aca"),
    )
    cast = [role.bidder for role in line_up(roles, scenario, chance)]
    before = play(clock, scenario, cast, chance).utilities

    def gain(bidder, seat):
        return play(clock, scenario, [*cast[:seat], bidder, *cast[seat + 1 :]], chance).utilities[seat] - before[seat]

    return [
        pipecap.best_welfare(scenario),
        *(sum(gain(bidder, seat) for seat in range(len(cast))) for bidder in bidders),
    ]


if __name__ == "__main__":
    roles = choose_roles(installed(), sys.argv[1], ())
    kinds = [
        [WideOpener(*setting) for setting in itertools.product((0, 0.3), (0.3, 0.7, 1.2))],
        [Chartist(roles[0].bidder, *setting) for setting in ((0, 0.1), (0, 0.3), (1, 0), (2, 0.2), (4, 0.1))],
    ]
    with ProcessPoolExecutor() as pool:
        for bidders in kinds:
            best = bidders[np.mean(list(pool.map(partial(gains, roles, bidders), TO_CHOOSE)), axis=0)[1:].argmax()]
            welfare, gain = np.array(list(pool.map(partial(gains, roles, [best]), TO_SCORE))).T
            share, setting = gain / welfare.mean(), attrs.astuple(best, recurse=False)[-2:]
            print(f"{type(best).__name__}{setting}: {share.mean():+.2%} ±{1.96 * share.std() / len(share) ** 0.5:.2%}")

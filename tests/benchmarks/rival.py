"""Bidders from outside the search, against a study's profiles for aca: python -m tests.benchmarks.rival STUDY.db [N]

The study comes from `compare aca --equilibrium --out STUDY.db`. Its profiles take turns on N fresh scenarios, and each
seat deviates alone. No outsider uses `seat.forwards` or the policy's decisions on resale.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import attrs
import numpy as np

import pipecap
from pipecap.auction.chance import Chance
from pipecap.auction.lineup import line_up
from pipecap.auction.plan import Plan
from pipecap.discovery.registry import installed

SEED, IMAGINED, MOST_SEATS = 77, 12, 7


@attrs.frozen
class Outsider(pipecap.Bidder):
    """Plays the profile, until a subclass knows better."""

    base: pipecap.Bidder
    expected: np.ndarray = attrs.field(eq=False)
    """Each product's mean congestion price, given its own true demand. The searched bidders have no such figure."""

    def valuation(self, seat):
        return self.base.valuation(seat)

    def outlook(self, seat, offer):
        return self.base.outlook(seat, offer)


@attrs.frozen
class Speculator(Outsider):
    """Asks for all of a product up to a share of its expected price, and stops the clock once enough is left over."""

    share: float
    enough: float

    def volumes(self, seat, offer):
        bids, wants = seat.best_volumes(offer), offer.prices < self.share * self.expected
        if offer.demand is None:
            return np.where(wants, offer.limit, bids)
        left = offer.offered - (offer.demand - offer.bid - offer.held)
        return np.where(wants, np.where(left >= self.enough * offer.offered, np.maximum(left, bids), offer.limit), bids)


@attrs.frozen
class Detourer(Outsider):
    """Opens on the routes that will be cheapest once the tight pipelines have their price, beside its usual ones."""

    share: float

    def volumes(self, seat, offer):
        bids = seat.best_volumes(offer)
        if offer.demand is not None:
            return bids
        return np.maximum(
            bids, seat.best_volumes(attrs.evolve(offer, prices=offer.prices + self.share * self.expected))
        )


@attrs.frozen
class Chartist(Outsider):
    """Remembers how the totals moved, which no policy does. It holds a bid while the rivals are still giving way.

    When they have stopped, and it could end the clock by a small cut, it does.
    """

    memory: int
    small_cut: float

    def volumes(self, seat, offer):
        bids = seat.best_volumes(offer)
        if offer.demand is None:
            seat.rivals = []
            return bids
        seat.rivals.append(offer.demand - offer.limit - offer.held)
        giving_way = (
            seat.rivals[-1] < seat.rivals[max(min(1, len(seat.rivals) - 1), len(seat.rivals) - 1 - self.memory)]
        )
        left = offer.offered - seat.rivals[-1]
        ending = ~giving_way & (left < bids) & (left >= (1 - self.small_cut) * bids)
        return np.where(ending, left, np.where(giving_way & (bids > 0), offer.limit, bids))


OUTSIDERS = {
    "none": [(Detourer, 0.5), (Chartist, 1, 0), (Chartist, 2, 0.2)],
    "hubs": [(Speculator, 0.7, 0.3), (Speculator, 0.45, 0.1), (Chartist, 1, 0)],
}


def expected_prices(plan, scenario, seat, rng):
    own, prices = scenario.participants[seat], []
    for _ in range(IMAGINED):
        people = [own if one.name == own.name else one for one in plan.network.other_demand(scenario, rng)]
        prices.append(pipecap.FlowMarket(scenario.grid, people).congestion_prices())
    return np.mean(prices, axis=0) * (np.arange(len(scenario.grid.products)) < scenario.grid.directions)


def gains(plans, index):
    """The best welfare, and what all seats gain by each outsider. On a large grid, some seats stand for all."""
    plan, chance, rng = plans[index % len(plans)], Chance(SEED, index), np.random.default_rng([SEED, index])
    drawn, clock = plan.draw(chance), plan.entrants["aca"]
    cast = [role.bidder for role in line_up(plan.roles, drawn.scenario, chance)]
    before, outsiders = drawn.play(clock, cast).utilities, OUTSIDERS[drawn.scenario.grid.trading]
    seats, gained = rng.permutation(len(cast))[:MOST_SEATS], np.zeros(len(outsiders))
    for seat in seats:
        expected = expected_prices(plan, drawn.scenario, seat, rng)
        for place, (kind, *setting) in enumerate(outsiders):
            bidders = [*cast[:seat], kind(cast[seat], expected, *setting), *cast[seat + 1 :]]
            gained[place] += drawn.play(clock, bidders).utilities[seat] - before[seat]
    return [pipecap.best_welfare(drawn.scenario), *(gained * len(cast) / len(seats))]


if __name__ == "__main__":
    study = pipecap.load_study(sys.argv[1]).to_dict()
    found, changes = study["equilibria"]["aca"], [*dict.fromkeys(cell["change"] for cell in study.get("changes", ()))]
    plans = [
        Plan.choose(installed(), ["aca"], study["network"], profile["bidders"], "welfare", SEED, changes=changes)
        for profile in (found, *found["searches"])
    ]
    with ProcessPoolExecutor() as pool:
        welfare, *gained = np.array(list(pool.map(partial(gains, plans), range(int([*sys.argv, 240][2]))))).T
    outsiders = OUTSIDERS[plans[0].draw(Chance(SEED, 0)).scenario.grid.trading]
    for (kind, *setting), gain in zip(outsiders, gained, strict=True):
        share = gain / welfare.mean()
        each = " ".join(f"{share[first :: len(plans)].mean():+.1%}" for first in range(len(plans)))
        print(f"{kind.__name__}{setting}: {share.mean():+.2%} ±{1.96 * share.std() / len(share) ** 0.5:.2%} ({each})")

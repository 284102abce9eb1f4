"""Plugins and programs as users wrote them against 5471461. Never bring them up to date."""

import attrs
import numpy as np

import pipecap
from pipecap import kit


def run_clock(clock):
    while True:
        clock.close(clock.collect_bids() <= 0)
        if clock.is_over:
            return
        clock.limits = clock.bids.copy()
        clock.raise_prices(1.0)


class TwoStages(pipecap.Mechanism):
    """A route auction on one route each, and then clocks for the rest."""

    name = "two-stages"

    def allocate(self, auction):
        first = pipecap.load_mechanism("cca:routes=1,netting=false").allocate(auction)
        return kit.sell_in_rounds(auction, 2, run_clock, release=True, after=first)


class InPlace(pipecap.Mechanism):
    """A clock that writes into its books."""

    name = "in-place"

    def allocate(self, auction):
        def sell(clock):
            bids, limits = clock.bids, clock.limits
            while True:
                clock.collect_bids()
                bids[0] *= 0.5
                clock.ask_again([0])
                clock.close(clock.excess_demand() <= 0)
                if clock.is_over:
                    return
                limits[:] = bids
                clock.raise_prices(1.0)

        return kit.sell_in_rounds(auction, 2, sell)


class Dearer(pipecap.Mechanism):
    """Routes the declared demand as if each pipeline cost 1 more, on a copy of the grid that it is shown."""

    name = "dearer"

    def allocate(self, auction):
        grid = auction.grid
        dearer = attrs.evolve(grid, pipelines=[attrs.evolve(pipe, cost=pipe.cost + 1) for pipe in grid.pipelines])
        return kit.charge("vcg", pipecap.FlowMarket(dearer, [bidder.demand() for bidder in auction.bidders]))


class Settler(pipecap.Bidder):
    """Follows a policy."""

    name = "settler"

    def outlook(self, seat, offer):
        weights = pipecap.Policy.of(wide={"always": 1}, markup={"crowd": 0.3}).weights.copy()
        weights[list(pipecap.Policy.decisions).index("wait"), list(pipecap.Policy.signals).index("rounds")] = 0.1
        return pipecap.Outlook(policy=pipecap.Policy(weights), lasting=True)


class OwnWeights(pipecap.Bidder):
    """Follows a table of weights, in the shape of that release."""

    name = "own-weights"

    def outlook(self, seat, offer):
        return pipecap.Outlook(policy=pipecap.Policy(np.arange(130).reshape(10, 13) % 7 / 100))


@pipecap.metric()
def first_period(outcome):
    """The flow on the first period's pipelines, by their names, with the grid that the year came from."""
    grid = outcome.scenario.grid
    suffix = f"@{grid.folded.periods[0].name}+" if grid.folded else "+"
    flows = outcome.flows.sum(axis=0)
    return sum(flows[place] for place, name in enumerate(grid.products) if name.endswith(suffix))


@pipecap.metric()
def same_lottery(outcome):
    """The best welfare on a copy of the grid that keeps its order for ties."""
    grid = outcome.scenario.grid
    copy = attrs.evolve(grid, tick=2, tie_order=grid.tie_order, folded=grid.folded)
    return pipecap.best_welfare(attrs.evolve(outcome.scenario, grid=copy)) + len(grid.tie_order)

"""`gas=market` for auctions of routes: gas is paid for at its rent, and the payment rule prices the pipelines alone."""

import attrs
import numpy as np

from pipecap.kit.route_bids import COST, LENGTH, SIZE, VALUE, Alternatives
from pipecap.kit.route_market import RouteMarket
from pipecap.model import Array, Grid, Participant
from pipecap.model.offered import supposing
from pipecap.solvers.competition import ample
from pipecap.solvers.flow_market import FlowMarket
from pipecap.solvers.flows import Demands
from pipecap.solvers.graph import graph_of
from pipecap.solvers.layouts import BOUGHT


def _declared(market: RouteMarket | FlowMarket) -> tuple[Participant, ...]:
    return tuple(market.participants) if isinstance(market, FlowMarket) else market.bids.declared or ()


def _with_ample_gas(grid: Grid, rents: Array, capacity: float) -> Grid:
    links = list(grid.links)
    for product in np.flatnonzero(graph_of(grid).is_open_gas).tolist():
        links[product] = attrs.evolve(links[product], capacity=capacity, cost=links[product].cost + rents[product])
    return supposing(grid, links)


def _less_rents(group: Alternatives, link_rents: Array) -> Alternatives:
    """The same bids, each worth less by the rent of its gas."""
    bids = group.bids.copy()
    bid_of_link = np.arange(len(bids)).repeat(bids[:, LENGTH].astype(np.intp))
    rents = np.bincount(bid_of_link, link_rents[group.links], len(bids))
    bids[:, COST] += rents
    bids[:, VALUE] -= rents * bids[:, SIZE]
    return attrs.evolve(group, bids=bids)


def market_with_unlimited_gas(market: RouteMarket | FlowMarket, rents: Array) -> RouteMarket | FlowMarket:
    """The same bids, where open gas and storage are unlimited at their price plus the rent.

    As the rents clear the market, its awards are among the best in this one too.
    """
    capacity = ample(_declared(market))
    if isinstance(market, FlowMarket):
        return FlowMarket(_with_ample_gas(market.grid, rents, capacity), market.participants, netting=market.netting)
    bids = market.bids
    capacity += sum(group.bids[:, SIZE].max() for group in bids.groups)  # a bid may exceed the declared demand
    link_rents = np.append(rents, np.zeros(len(market.grid.links) - len(rents)))
    groups = [_less_rents(group, link_rents) for group in bids.groups]
    # The real market has already noted what a limit on routes costs. Without the demand, this one cannot repeat that.
    declared = None if bids.limit or bids.asked_once else bids.declared
    grid = _with_ample_gas(market.grid, rents, capacity)
    return RouteMarket(attrs.evolve(bids, grid=grid, groups=groups, declared=declared), netting=market.netting)


def surplus_without_pipelines(market: RouteMarket | FlowMarket, rents: Array) -> Array:
    """What each bidder could have with no new right to a pipeline, if it bought any open gas at its rent."""
    grid, declared = market.grid, _declared(market)
    demands = Demands.of(grid, declared)
    costs = demands.graph.costs.copy()
    costs[BOUGHT, : len(rents)] += rents
    gas = np.where(demands.graph.is_open_gas, ample(declared), grid.capacity)
    gas[: grid.directions] = 0.0
    booked = grid.booked([participant.name for participant in declared])
    return np.maximum(demands.plan(booked, gas, costs=costs)[2], 0.0)

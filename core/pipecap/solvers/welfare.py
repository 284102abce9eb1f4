"""The best that a set of participants can do together, when gas may take any route."""

from collections.abc import Iterable

import attrs

from pipecap.errors import InputError, unknown
from pipecap.model import Array, Grid, Participant, Scenario
from pipecap.model.cache import remembering
from pipecap.model.grid import at_operating_costs
from pipecap.model.offered import for_sale
from pipecap.solvers.flow_market import FlowMarket
from pipecap.solvers.flows import Demands
from pipecap.solvers.graph import graph_of
from pipecap.solvers.layouts import PRICE
from pipecap.solvers.node_prices import pooled_market
from pipecap.solvers.tolerances import ROUNDING


@remembering(last=2)
def congestion_prices(scenario: Scenario) -> Array:
    """The least prices at which true demand would just fit what is for sale. No name affects them."""
    grid = for_sale(scenario.grid)
    demands = Demands.of(grid, scenario.participants)
    if demands.graph.owners:
        return FlowMarket(grid, scenario.participants).congestion_prices()
    return pooled_market(demands, grid.capacity, demands.graph.cost).rents[: len(grid.products)]


@remembering(last=3)
def declared_welfare(grid: Grid, participants: tuple[Participant, ...]) -> float:
    """The best welfare of some demand. With no reserved links, it is the best plan of one who has all the demand."""
    if graph_of(grid).owners:
        return FlowMarket(grid, participants).welfare
    everybody = Demands.of(grid, participants)
    _, served, surplus = everybody.plan_together(grid.capacity, everybody.graph.cost)
    value = (served * everybody.table[:, PRICE]).sum()
    return surplus if surplus > ROUNDING * value else 0.0


def resalable(grid: Grid, owners: frozenset[str] | None = None) -> Grid:
    """With hubs, the grid on which the reserved sources of these owners, or of all, are open."""
    return with_open_sources(grid, owners) if grid.trading == "hubs" else grid


def with_open_sources(grid: Grid, owners: frozenset[str] | None = None) -> Grid:
    """The grid on which the reserved sources of these owners, or of all, are open."""
    return _opened(grid, owners) if graph_of(grid).has_reserved_sources else grid


@remembering(last=2)
def _opened(grid: Grid, owners: frozenset[str] | None) -> Grid:
    sources = [
        attrs.evolve(source, participant=None) if owners is None or source.participant in owners else source
        for source in grid.sources
    ]
    return attrs.evolve(grid, sources=sources)


def best_welfare(scenario: Scenario, coalition: Iterable[str] | None = None) -> float:
    """The most welfare that the grid allows, without netting and whoever has booked it. With hubs, all gas is for all.

    Args:
        scenario: The market.
        coalition: The names of the participants who have the grid to themselves; by default, all. Sources that
            are reserved to the others stay closed.

    Returns:
        The value of the demand served, less the source costs and the operating costs.

    Example:
        >>> market = pipecap.scenario("paper-example")
        >>> pipecap.best_welfare(market), pipecap.best_welfare(market, ["C1"])
        (3145.0, 1000.0)
    """
    scenario = scenario.unfolded
    grid = at_operating_costs(scenario.grid)
    if coalition is None:
        return declared_welfare(resalable(grid), scenario.participants)
    by_name = {participant.name: participant for participant in scenario.participants}
    names = dict.fromkeys([coalition] if isinstance(coalition, str) else coalition)
    for name in names:
        if name not in by_name:
            raise InputError(unknown("participant", str(name), by_name))
    members = tuple(by_name[name] for name in names)
    return declared_welfare(resalable(grid, frozenset(names)), members)

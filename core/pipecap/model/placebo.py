"""The placebo: the same market with room for all, where no rule for selling pipelines can matter."""

import attrs

from pipecap.model.grid import Grid, at_operating_costs
from pipecap.model.scenario import Scenario
from pipecap.model.values import LARGEST_AMOUNT

ROOM = 1000
"""Each pipeline gets this many times the greater of its capacity and the whole demand."""


def placebo(scenario: Scenario) -> Scenario:
    """The scenario without congestion, and without anything else that even the best mechanism would lose by.

    Pipelines are ample, tariffs are operating costs, multipliers are 1, and nothing is set aside or booked
    beforehand. A bidder may name any number of routes.
    """
    demand = sum(step.quantity for participant in scenario.participants for step in participant.demand)
    owners = {source.participant for source in scenario.grid.sources}
    participants = [one for one in scenario.participants if one.demand or one.name in owners]
    return attrs.evolve(scenario, grid=_with_room_for(demand, scenario.grid), participants=participants)


def _with_room_for(demand: float, grid: Grid) -> Grid:
    def widened(capacity: float) -> float:
        return min(ROOM * max(capacity, demand), LARGEST_AMOUNT) if capacity else 0.0

    pipelines = [
        attrs.evolve(pipe, capacity=widened(pipe.capacity), reverse_capacity=widened(pipe.reverse_capacity))
        for pipe in at_operating_costs(grid).pipelines
    ]
    return attrs.evolve(
        grid,
        pipelines=pipelines,
        calendar=[attrs.evolve(sale, multiplier=1.0, set_aside=0.0) for sale in grid.calendar],
        bookings=(),
        routes=None,
        folded=grid.folded and _with_room_for(demand, grid.folded),
    )

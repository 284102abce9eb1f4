"""What happens to rights after the auction: trade, and capacity that lies idle."""

import attrs
import numpy as np

from pipecap import FlowMarket, Outcome, metric

SECONDARY = ("secondary",)


@metric(unit="money", groups=SECONDARY)
def trade_gain(outcome: Outcome) -> float:
    """The welfare that trade at the hubs adds to the auction's.

    It is 0 without `trading=hubs`.
    """
    if outcome.before_trade is None:
        return 0.0
    gain = outcome.welfare - outcome.before_trade.welfare
    return gain if abs(gain) > 1e-9 * outcome.values.sum() else 0.0


@metric(better="lower", unit="quantity", groups=SECONDARY)
def idle(outcome: Outcome) -> float:
    """Pipeline capacity that is held idle while others want it.

    This is contractual congestion. On each pipeline it is the capacity that is booked or won and not used, as far as
    the best flows would need it beyond the present flow and what is still unsold.
    """
    grid = outcome.scenario.grid
    if grid.trading == "hubs":
        grid = attrs.evolve(grid, sources=[attrs.evolve(source, participant=None) for source in grid.sources])
    pipelines = slice(grid.directions)
    best = FlowMarket(grid, outcome.scenario.participants).flows[:, pipelines].sum(axis=0)
    unused = np.maximum(outcome.held[:, pipelines] - outcome.flows[:, pipelines], 0.0).sum(axis=0)
    withheld = np.minimum(unused, best + unused - grid.capacity[pipelines])
    return float(withheld[withheld > 1e-9 * grid.capacity[pipelines]].sum())

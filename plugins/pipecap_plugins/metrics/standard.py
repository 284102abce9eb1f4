"""The default metrics: the paper's, with welfare and efficiency."""

import math

from pipecap import Array, Outcome, best_welfare, metric

DEFAULT = ("default",)


def _total(amounts: list[float]) -> float:
    """A sum in which gains and losses that cancel give exactly zero."""
    total = math.fsum(amounts)
    return total if abs(total) > 1e-10 * sum(map(abs, amounts)) else 0.0


def _share_of_pipelines(outcome: Outcome, volumes: Array) -> float | None:
    grid = outcome.scenario.grid
    if not grid.directions:
        return None
    return float(volumes[:, : grid.directions].sum() / grid.capacity[: grid.directions].sum()) if len(volumes) else 0.0


@metric(better="higher", unit="money", groups=DEFAULT)
def utility(outcome: Outcome) -> float:
    """What shippers keep, after all that they pay."""
    return _total(outcome.utilities.tolist())


@metric(unit="money", groups=DEFAULT)
def revenue(outcome: Outcome) -> float:
    """What shippers pay on top of tariffs and gas prices.

    It is the premiums on pipelines, and the rent of any limited sources and storages.
    """
    return _total(outcome.payments.tolist())


@metric(better="higher", unit="money", groups=DEFAULT)
def welfare(outcome: Outcome) -> float:
    """The value of the gas delivered, less its real costs.

    That is utility, plus revenue, plus the tariff margin.
    """
    return outcome.welfare


@metric(better="higher", unit="share", groups=DEFAULT)
def efficiency(outcome: Outcome) -> float | None:
    """Welfare as a share of the best possible.

    The best is taken without netting, so a mechanism that nets can exceed 1 where sources are reserved. It is
    undefined where no trade can gain anything.
    """
    best = best_welfare(outcome.scenario)
    return outcome.welfare / best if best > 0 else None


@metric(unit="share", groups=DEFAULT)
def allocated(outcome: Outcome) -> float | None:
    """The share of pipeline capacity that is sold.

    Capacity counts both directions. Opposite rights add up, even where their flows cancel.
    """
    return _share_of_pipelines(outcome, outcome.rights)


@metric(better="higher", unit="share", groups=DEFAULT)
def used(outcome: Outcome) -> float | None:
    """The share of pipeline capacity that carries gas.

    Capacity counts both directions. Opposite flows add up, even where they cancel.
    """
    return _share_of_pipelines(outcome, outcome.flows)


@metric(better="lower", unit="money", groups=(*DEFAULT, "fairness"))
def unfairness(outcome: Outcome) -> float:
    """The gap between the best-off and worst-off shipper."""
    utilities = outcome.utilities.tolist()
    return _total([max(utilities), -min(utilities)]) if utilities else 0.0


@metric(better="lower", unit="share", groups=DEFAULT)
def loss(outcome: Outcome) -> float:
    """How often shippers as a whole lose money.

    In one auction, it is 1 if total utility is negative, and else 0.
    """
    return float(_total(outcome.utilities.tolist()) < 0)

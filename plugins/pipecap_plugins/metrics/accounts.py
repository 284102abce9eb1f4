"""Where the money goes, and what demand is left."""

from pipecap import Outcome, kit, metric

ACCOUNTS, SUPPLY = ("accounts",), ("supply",)


def _gas_rent(outcome: Outcome) -> float:
    grid = outcome.scenario.grid
    return (
        float(kit.charges_by_product(outcome)[:, grid.directions :].sum())
        if grid.directions < len(grid.products)
        else 0.0
    )


def _pipeline_revenue(outcome: Outcome) -> float:
    rest = float(outcome.payments.sum()) - _gas_rent(outcome)
    return rest if abs(rest) > 1e-10 * abs(outcome.payments).sum() else 0.0


@metric(unit="money", groups=ACCOUNTS)
def pipeline_revenue(outcome: Outcome) -> float:
    """The part of the revenue that is paid for pipelines.

    Where a mechanism does not price products singly, revenue is shared out as `kit.charges_by_product` says.
    """
    return _pipeline_revenue(outcome)


@metric(unit="money", groups=ACCOUNTS)
def gas_rent(outcome: Outcome) -> float:
    """The part of the revenue that is paid for limited sources and storages, above their price.

    With `pipeline-revenue` it sums to `revenue`.
    """
    return _gas_rent(outcome)


@metric(unit="money", groups=ACCOUNTS)
def tariffs(outcome: Outcome) -> float:
    """The pipelines' regulated tariffs.

    They are paid on flows or on bookings, as the scenario says, and are no part of the revenue.
    """
    return float(outcome.transfer_costs.sum())


@metric(unit="money", groups=ACCOUNTS)
def tariff_margin(outcome: Outcome) -> float:
    """Tariffs paid, less the real cost of shipping.

    It is a transfer to the operators, and includes the tariffs on unused rights.
    """
    margin = float(outcome.transfer_costs.sum() - outcome.operating_costs.sum())
    return margin if abs(margin) > 1e-10 * outcome.transfer_costs.sum() else 0.0


@metric(unit="money", groups=ACCOUNTS)
def operator_income(outcome: Outcome) -> float:
    """What pipeline operators get: tariffs and premiums.

    It is `tariffs` plus `pipeline-revenue`.
    """
    return float(outcome.transfer_costs.sum()) + _pipeline_revenue(outcome)


@metric(better="lower", unit="price", groups=SUPPLY)
def delivered_price(outcome: Outcome) -> float | None:
    """What shippers pay in all for a unit of gas delivered.

    It counts gas, storage, tariffs and payments, less any sales at the hubs.
    """
    delivered = outcome.delivered.sum()
    return float((outcome.values.sum() - outcome.utilities.sum()) / delivered) if delivered > 0 else None


@metric(better="lower", unit="share", groups=ACCOUNTS + SUPPLY)
def unmet(outcome: Outcome) -> float | None:
    """The share of all demand that is not served.

    That includes demand which is worth less than any gas would cost.
    """
    wanted = sum(step.quantity for participant in outcome.scenario.participants for step in participant.demand)
    if not wanted:
        return None
    share = 1 - float(outcome.delivered.sum()) / wanted
    return share if share > 1e-10 else 0.0

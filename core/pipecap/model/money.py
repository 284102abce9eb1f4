"""The unit in which a grid's welfare and payments count."""

import math

from pipecap.model.grid import Grid
from pipecap.model.units import Unit, unit_of


def money_of(price: Unit, quantity: Unit) -> Unit | None:
    """The unit of a price times a quantity, or None if their amounts do not cancel."""
    if not (price.money and price.amount and quantity.amount) or price.is_rate or quantity.money:
        return None
    if price.amount.dimension != quantity.amount.dimension:
        return None
    size = price.size * quantity.amount.size
    multiple = size / price.money.size
    text = price.money.text if math.isclose(multiple, 1) else f"{multiple:.9g} {price.money.text}"
    return Unit(price.money._replace(text=text, size=size), time=quantity.time)


def money_unit(grid: Grid | None) -> str:
    """The grid's price unit times its quantity unit, such as "1000 EUR/d" for EUR/MWh and GWh/d."""
    if not (grid and grid.price_unit and grid.quantity_unit):
        days = sum(period.days for period in grid.folded.periods) if grid and grid.folded else 1
        return "money units" if days == 1 else f"money/{days:g} d"

    in_rates = grid.folded or grid  # an unfolded year counts in sums over its days, such as GWh/365 d
    product = money_of(unit_of(in_rates.price_unit), unit_of(in_rates.quantity_unit))
    if product and grid.quantity_unit != in_rates.quantity_unit:
        currency, _, _ = str(product).partition("/")
        _, _, span = grid.quantity_unit.rpartition("/")
        return f"{currency}/{span}"
    if product:
        return str(product)

    # Words that pipecap cannot read still cancel if they are the same.
    currency, _, priced_amount = grid.price_unit.partition("/")
    amount, stroke, time = grid.quantity_unit.partition("/")
    return f"{currency}{stroke}{time}" if priced_amount == amount else f"{grid.price_unit} x {grid.quantity_unit}"

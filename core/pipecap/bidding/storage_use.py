"""How a bidder expects to use storage, when it values a flat product: it levels its load as far as that pays."""

from collections.abc import Sequence

import numpy as np

from pipecap.model import Array, Grid

Curve = list[tuple[float, float]]
"""One period's steps at one node: each price, with its quantity for a day."""


def after_storing(year: Grid, node: str, curves: list[Curve], gas: Array, later: Array, buyers: int) -> list[Curve]:
    """Its demand for piped gas in each period, once it has moved its peak to where its load is low.

    It counts on an equal share of the storages at its node, among so many `buyers`. By period, `gas` is the price
    of gas at its source, and `later` what delivered gas will cost from the last sale.
    """
    storages = [storage for storage in year.storages if storage.node == node]
    loads = np.array([sum(quantity for _, quantity in curve) for curve in curves])
    if not (storages and loads.any()):
        return curves

    # A stored unit is worth what it saves at the peak. It can be bought where gas is cheaper, and in time.
    peak = int(loads.argmax())
    lowest_value, _ = min(curves[peak])
    worth = min(lowest_value, later[peak]) - max(storage.cost for storage in storages)
    is_in_time = year.cyclic | (np.arange(len(loads)) < peak)
    can_fill = (gas < worth) & is_in_time

    limits = [(storage.injection, storage.withdrawal, storage.volume) for storage in storages]
    injection, withdrawal, volume = np.sum(limits, axis=0) / buyers
    days = np.array([period.days for period in year.periods])
    changes = _levelled(loads, days, injection * can_fill, withdrawal, volume)
    return [_changed(*period, worth) for period in zip(curves, loads, changes, strict=True)]


def _levelled(loads: Array, days: Array, injection: Array, withdrawal: Array, volume: float) -> Array:
    """By period, the daily injection (or, below zero, withdrawal) that makes the loads as flat as they can be."""
    # For each level at which something changes: the volume that fills up to it, and that which shaves down to it.
    levels = np.unique([*loads, *(loads + injection), *(loads - withdrawal)])
    filled = np.clip(levels[:, None] - loads, 0, injection)
    shaved = np.clip(loads - levels[:, None], 0, withdrawal)

    # It moves the volume at which the two meet, or else all that fits.
    moved = min(volume, np.interp(0, (filled - shaved) @ days, filled @ days))
    floor = np.interp(moved, filled @ days, levels)
    ceiling = np.interp(moved, shaved[::-1] @ days, levels[::-1])
    return np.asarray(np.clip(floor - loads, 0, injection) - np.clip(loads - ceiling, 0, withdrawal))


def _changed(curve: Sequence[tuple[float, float]], load: float, change: float, worth: float) -> Curve:
    """The curve with a further step for what is injected, or less its lowest steps for what is withdrawn."""
    prices, quantities = np.array([*sorted(curve, reverse=True), (worth, max(change, 0))]).T
    ends = np.minimum(quantities.cumsum(), load + change)
    return list(zip(prices, np.diff(ends, prepend=0), strict=True))

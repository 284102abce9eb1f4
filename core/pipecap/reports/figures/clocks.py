"""The path of prices and demand in a clock auction."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure

from pipecap.model import Grid
from pipecap.reports.figures.style import WIDTH, plain_numbers, shortened, with_unit

COLUMNS = frozenset({"round", "step", "product", "price", "offered", "demand"})
MOST_PRODUCTS = 6
MOST_ROUNDS = 3
# Paul Tol's muted set, so that a product's colour is not taken for an entrant's.
INKS = ("#332288", "#CC6677", "#117733", "#999933", "#882255", "#44AA99")
DASHES = ("-", "--", "-.", ":", "-", "--")


def clock_paths(rows: Sequence[Mapping[str, Any]], title: str, grid: Grid) -> Figure | None:
    """The products whose price went highest, from a trace's `clock` table. None if no price moved."""
    # Gather the steps of each product in each round.
    paths: dict[tuple[int, str], list[Mapping[str, Any]]] = {}
    for row in rows:
        if row.keys() >= COLUMNS:
            paths.setdefault((row["round"], row["product"]), []).append(row)

    # Choose the dearest products whose price moved, and their first rounds.
    contested = [key for key, path in paths.items() if len(path) > 1]
    contested.sort(key=lambda key: -paths[key][-1]["price"])
    products = list(dict.fromkeys(product for _, product in contested))[:MOST_PRODUCTS]
    rounds = sorted({number for number, product in contested if product in products})[:MOST_ROUNDS]
    if not rounds:
        return None

    # Draw a column for each round, with prices above and demand below.
    figure = Figure(figsize=(WIDTH, 4.6))
    axes = figure.subplots(2, len(rounds), sharex="col", sharey="row", squeeze=False)
    key = {}
    for (prices, demand), number in zip(axes.T, rounds, strict=True):
        for product, ink, dashes in zip(products, INKS, DASHES, strict=False):
            path = paths.get((number, product))
            if path:
                steps = [row["step"] for row in path]
                style = {"color": ink, "linestyle": dashes, "marker": "o", "markevery": [-1], "markersize": 5}
                key[product] = prices.plot(steps, [row["price"] for row in path], **style)[0]
                demand.step(steps, [100 * row["demand"] / row["offered"] for row in path], where="post", **style)
        demand.axhline(100, color="black", linewidth=0.8)
        prices.set_title(f"round {number}")
        demand.set_xlabel("step")
        plain_numbers(demand.xaxis, 3, whole=True)
    axes[0, 0].set_ylabel(with_unit("price", grid.price_unit or "price units"))
    axes[1, 0].set_ylabel("demand (% of the offer)")
    figure.suptitle(shortened(title, 50))
    labels = [" → ".join(map(shortened, grid.labels.get(product, product).split(" → "))) for product in key]
    figure.legend(key.values(), labels, loc="outside lower center", ncols=3 if max(map(len, labels)) <= 12 else 1)
    return figure

"""What things are called in a result, and what each name means."""

from collections.abc import Iterable, Mapping

from pipecap.auction.breakdowns import Measure
from pipecap.model import Grid
from pipecap.reports.blocks import Table


def product_names(grid: Grid) -> dict[str, str]:
    """The heading of each product.

    A border goes by the name that the scenario gives it, unless that is a number or only joins its ends.
    """
    names = {product: grid.labels[product] for product in grid.products}
    for link in grid.links[: grid.directions]:
        ends = (f"{link.from_node}-{link.to_node}", f"{link.to_node}-{link.from_node}")
        if any(map(str.isalpha, link.asset)) and not link.asset.startswith(ends) and link.period is None:
            names[link.name] = f"{link.asset} ({link.from_node} → {link.to_node})"
    return grid.labels | names


def glossary(meanings: Mapping[str, str], measures: Iterable[Measure]) -> Table:
    """A table of what each name means. `meanings` has each entrant, and under the empty name the network."""
    lines = [(name or "the network", meaning) for name, meaning in meanings.items()]
    lines += [(measure.name, measure.meaning) for measure in measures]
    return Table("What the names mean", ["name", "meaning"], [line for line in dict.fromkeys(lines) if line[1]], "ll")

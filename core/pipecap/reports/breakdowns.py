"""Tables of scores by name: who gains, who loses, and where the grid is tight."""

from collections.abc import Iterator, Sequence

from pipecap.auction.breakdowns import BREAKDOWNS, BY_PERIOD
from pipecap.model import Grid, Link
from pipecap.reports.blocks import Block, Table
from pipecap.reports.numbers import UNDEFINED, exact, percent, relative
from pipecap.reports.scoreboard import Scoreboard

BY_PRODUCT = BREAKDOWNS["product"][1]
_TITLES = {
    "utility": "Utility by participant",
    "payment": "Payment by participant",
    "delivered": "Gas delivered by participant",
    "net-position": "Net position by place",
    "hub-price": "Price at each hub",
    "supplied": "Gas supplied",
    "stored": "Gas in storage at the end",
    "gas-price": "Mean price of gas",
    "borders-full": "Share of borders that are full",
    "congestion-revenue": "Revenue from pipelines",
}


def _one_line(cell: str) -> str:
    return cell.replace("\n", " ")


def _where(board: Scoreboard, point: int) -> str:
    return f", {label}" if (label := board.design.points[point].label) else ""


def _gains(board: Scoreboard, base: str, point: int, most: int) -> Iterator[Block]:
    (first, *others), short, findings, names = (
        board.design.entrants,
        board.short,
        board.findings[point],
        board.names[base],
    )
    gaps = {name: [findings.pair(first, other, f"{base}[{name}]") for other in others] for name in names}
    ranked = sorted(names, key=lambda name: -max((pair.difference or 0.0 for pair in gaps[name]), key=abs, default=0))
    ranked, most = (names, len(names)) if is_by_period(board, base) else (ranked, most)
    shown = ranked if len(ranked) <= most else ranked[: most // 2] + ranked[-most // 2 :]
    levels, rows = [first, *others] if len(others) == 1 else [first], []
    for name in shown:
        part = f"{base}[{name}]"
        cells = [name, *(_one_line(board.mean(entrant, part, point)) for entrant in levels)]
        for pair in gaps[name]:
            gap, share = (
                "*" * bool(pair.higher) + _one_line(board.gap(pair)),
                relative(pair.difference, findings.summaries[first][part].mean),
            )
            cells += [gap, share] if len(others) == 1 else [f"{gap}\n{share}"]
        rows.append(cells)
    header = [
        "name",
        *(short[entrant] for entrant in levels),
        *(f"{short[other]} - {short[first]}" for other in others),
    ]
    is_built_in = any(measure.name == base for measure in board.design.breakdowns)
    unit = board.scale(f"{base}[{names[0]}]").unit
    title = (_TITLES[base] if is_built_in else f"{base} by name") + f", in {unit}" * bool(unit) + _where(board, point)
    yield Table(title, header + ["share"] * (len(others) == 1), rows)
    if len(shown) < len(ranked):
        yield f"These are the largest gains and losses of {len(ranked)}."


def _is_by_product(board: Scoreboard, base: str) -> bool:
    return any(base == one.name for one in BY_PRODUCT) and any(base == one.name for one in board.design.breakdowns)


def is_by_period(board: Scoreboard, base: str) -> bool:
    return all(any(base == one.name for one in measures) for measures in (BY_PERIOD, board.design.breakdowns))


def gain_measures(board: Scoreboard) -> list[str]:
    """Those with scores by name, other than by product or period. The one that best says who gains comes first."""
    order = {"net-position": -2, "utility": -1}
    return sorted(
        (base for base in board.names if not (_is_by_product(board, base) or is_by_period(board, base))),
        key=lambda base: order.get(base, 0),
    )


def gain_tables(board: Scoreboard, measures: Sequence[str], most: int) -> list[Block]:
    """`most` is the most rows in a table."""
    points = range(len(board.design.points))
    return [block for base in measures for point in points for block in _gains(board, base, point, most)]


def gain_footnotes(board: Scoreboard) -> Iterator[str]:
    if len(board.short) > 1:
        own_family = " Tests by name are corrected among themselves, apart from those above." * board.design.random
        yield f"* a clear difference.{own_family}"
    if "net-position" in board.names:
        yield f"Net position: {BREAKDOWNS['node'][1][0].meaning}"


def mean_of(board: Scoreboard, point: int, entrant: str, base: str, product: str) -> float | None:
    summary = board.findings[point].summaries[entrant].get(f"{base}[{product}]")
    return summary.mean if summary else None


def _congestion(
    board: Scoreboard, title: str, grids: Sequence[Grid], links: dict[str, list[Link | None]], point: int, most: int
) -> Iterator[Block]:
    """`links` has each product as it is under each entrant, where it exists."""
    entrants, labels = board.design.entrants, {name: label for grid in grids for name, label in grid.labels.items()}

    def tightness(product: str) -> tuple[float, ...]:
        return tuple(
            max(mean_of(board, point, one, base, product) or 0.0 for one in entrants)
            for base in ("revenue", "full", "used")
        )

    ranked = sorted(links, key=tightness, reverse=True)
    shown = ranked[: max(1, most // len(entrants))]
    rows = []
    for product in shown:
        for entrant, link in zip(entrants, links[product], strict=True):
            shares = [mean_of(board, point, entrant, base, product) for base in ("used", "full")]
            parts = [f"{base}[{product}]" for base in ("price", "revenue")]
            money = [
                board.amount(board.findings[point].summaries[entrant][part].mean, part, unit=False)
                if part in board.measures
                else UNDEFINED
                for part in parts
            ]
            name = labels[product] if entrant == entrants[0] else ""
            rows.append(
                [name, board.short[entrant], exact(link.capacity if link else 0), *map(percent, shares), *money]
            )
    units = [
        board.scale(f"{base}[{board.names[base][0]}]").unit if base in board.names else ""
        for base in ("price", "revenue")
    ]
    amounts = [
        f"{name}\n({unit})" if unit else name
        for name, unit in zip(("capacity", "premium", "revenue"), (grids[0].quantity_unit, *units), strict=True)
    ]
    if rows:
        yield Table(
            title + _where(board, point), ["", "", amounts[0], "% used", "% of\ntime full", *amounts[1:]], rows, "ll"
        )
    if len(shown) < len(ranked):
        yield f"These are the tightest {len(shown)} of {len(ranked)}, by revenue."


def congestion_tables(board: Scoreboard, grids: Sequence[Sequence[Grid]], most: int) -> Iterator[Block]:
    """Borders, and then limited sources. `grids` has the first scenario's, by point and entrant."""
    if not _is_by_product(board, "used") or "used" not in board.names:
        return
    for point, own in enumerate(grids):
        known = [{link.name: link for link in grid.links[: len(grid.products)]} for grid in own]
        for title, is_border, rows in (("Borders", True, most), ("Limited sources", False, most // 2)):
            names = [
                name for links in known for name, link in links.items() if (link.from_node is not None) == is_border
            ]
            yield from _congestion(
                board, title, own, {name: [links.get(name) for links in known] for name in names}, point, rows
            )
    yield "The premium is the mean price paid on top of the tariff, where any capacity was sold." + (
        ""
        if board.design.labels or not board.design.random
        else " The grid changes between scenarios: names and capacities are those of the first."
    )

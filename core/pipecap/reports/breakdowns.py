"""Tables of scores by name: who gains, who loses, and where the grid is tight."""

from collections.abc import Iterator, Mapping, Sequence

import attrs

from pipecap.auction.breakdowns import BREAKDOWNS, BY_PERIOD, BY_SALE, OPERATOR_INCOME, PARTIES
from pipecap.model import Grid
from pipecap.reports.blocks import Block, Table
from pipecap.reports.names import product_names
from pipecap.reports.numbers import UNDEFINED, Scale, exact, joined, percent, spoken
from pipecap.reports.overviews import key_of
from pipecap.reports.scoreboard import Scoreboard

BY_PRODUCT = BREAKDOWNS["product"][1]
_TITLES = {
    "utility": "Utility by participant",
    "payment": "Payment by participant",
    "delivered": "Gas delivered by participant",
    "net-position": "Net position by place",
    OPERATOR_INCOME.name: "Income by operator",
    "hub-price": "Price at each hub",
    "sold": "Capacity sold",
    "tariffs": "Tariffs by sale",
    "premiums": "Premiums by sale",
    "supplied": "Gas supplied",
    "stored": "Gas in storage at the end",
    "gas-price": "Mean price of gas",
    "borders-full": "Share of borders that are full",
    "congestion-revenue": "Revenue from pipelines",
}


def is_in_time(board: Scoreboard, measure: str) -> bool:
    """Whether a measure's names are periods or sales."""
    return board.design.is_breakdown(measure) and any(measure == one.name for one in BY_PERIOD + BY_SALE)


def gain_measures(board: Scoreboard) -> list[str]:
    """The measures that say who gains, the most telling first."""
    shown_elsewhere = [one.name for one in (*BY_PRODUCT, *BY_PERIOD, *BY_SALE, *PARTIES.values())]
    if "welfare" in board.names:
        # Welfare by place stands for the net position too.
        shown_elsewhere.append("net-position")
    measures = [name for name in board.names if not (name in shown_elsewhere and board.design.is_breakdown(name))]
    order = ["welfare", "net-position", OPERATOR_INCOME.name, "utility"]
    return sorted(measures, key=lambda name: order.index(name) if name in order else len(order))


def main_measures(measures: Sequence[str]) -> list[str]:
    """The first of the measures that say who gains, and the operators' income if it is among them."""
    return [name for name in measures if name in (measures[0], OPERATOR_INCOME.name)]


def _titled(title: str, unit: str, group: str) -> str:
    return joined(", ", title, f"in {unit}" if unit else "", group)


def _extremes(differences: Mapping[str, float], most: int) -> tuple[list[str], str]:
    """The names from the largest gain down, and a sentence for the key if some in the middle are left out."""
    ranked = sorted(differences, key=lambda name: -differences[name])
    if len(ranked) <= most:
        return ranked, ""
    gainers = ranked[: most // 2]
    losers = ranked[-most // 2 :]
    return gainers + losers, f"These are the largest gains and losses of {len(ranked)}. "


def _by_place(board: Scoreboard, group: int, side: str, most: int) -> Table:
    """Each place's welfare and its parts: as differences from the baseline or, with no other side, as they are."""
    measures = ["welfare", *(party.name for party in PARTIES.values())]
    columns = [board.by_name(measure, side, group) for measure in measures]
    welfare = columns[0]
    places, omission = _extremes({place: row.difference for place, row in welfare.items()}, most)
    lines = [(place, [column[place] for column in columns]) for place in places]
    lines.append(("all places", [board.totals.rows[group, side, measure] for measure in measures]))

    header = ["place", "welfare", *(party.replace(" and ", "\nand ") for party in PARTIES)]
    key = f"{omission}The three parts add up to welfare. {key_of(board, stars=True)}"
    top = welfare[places[0]]
    cells = []

    # All cells share one scale and their decimals, so that the parts can be seen to add up.
    if side == board.sides[0]:
        for place, rows in lines:
            means = [attrs.evolve(row, scale=top.scale, size=top.size).mean_text() for row in rows]
            cells.append([place, *means])
        return Table(_titled("Welfare by place", top.scale.unit, board.groups[group]), header, cells, key=key)

    size = max(abs(row.difference) for _, rows in lines for row in rows)
    scale = Scale.of(top.score.measure.unit, size)
    for place, rows in lines:
        gaps = [row.marked_gap(scale, size) for row in rows]
        cells.append([place, *gaps, rows[0].share_text()])
    title = _titled(f"Welfare by place, {side} less {board.sides[0]}", scale.unit, board.groups[group])
    return Table(title, [*header, "share of\nwelfare"], cells, key=key)


def _by_name(board: Scoreboard, measure: str, group: int, most: int) -> Table:
    """One measure for each name, with the sides next to each other."""
    lines = {name: board.across(f"{measure}[{name}]", group) for name in board.names[measure]}
    if is_in_time(board, measure):
        names = list(lines)
        omission = ""
    else:
        largest = {name: max((row.difference for row in rows), key=abs) for name, rows in lines.items()}
        names, omission = _extremes(largest, most)

    first, *others = (board.short[side] for side in board.sides)
    cells = []
    if len(others) == 1:
        header = ["name", first, others[0], "difference", "share"]
        for name in names:
            baseline, row = lines[name]
            cells.append([name, baseline.mean_text(), row.mean_text(), row.marked_gap(), row.share_text()])
    else:
        header = ["name", first, *(f"{other}\n- {first}" for other in others)]
        for name in names:
            baseline, *rows = lines[name]
            cells.append([name, baseline.mean_text(), *(row.marked_gap() for row in rows)])

    title = _TITLES[measure] if board.design.is_breakdown(measure) else f"{measure} by name"
    unit = lines[names[0]][0].scale.unit
    key = omission + key_of(board, stars=bool(others))
    return Table(_titled(title, unit, board.groups[group]), header, cells, key=key)


def gain_tables(board: Scoreboard, measures: Sequence[str], most: int) -> Iterator[Table]:
    """A table of at most `most` names for each measure and group."""
    for measure in measures:
        for group in range(len(board.groups)):
            if measure == "welfare" and board.design.is_breakdown(measure):
                yield from (_by_place(board, group, side, most) for side in board.sides[1:] or board.sides)
            else:
                yield _by_name(board, measure, group, most)


def mean_of(board: Scoreboard, group: int, side: str, measure: str, name: str) -> float | None:
    """The mean of one score by name, or None if it was not measured."""
    row = board.rows.get((group, side, f"{measure}[{name}]"))
    return row.level.mean if row else None


def _tightness(board: Scoreboard, group: int, product: str) -> list[float]:
    """What products are ranked by: the highest revenue on any side, then time full, then use."""
    return [
        max(mean_of(board, group, side, measure, product) or 0.0 for side in board.sides)
        for measure in ("revenue", "full", "used")
    ]


def _congestion_cells(board: Scoreboard, group: int, side: str, product: str) -> list[str]:
    """A product's use, time full, premium and revenue."""
    cells = [percent(mean_of(board, group, side, measure, product)) for measure in ("used", "full")]
    for measure in ("price", "revenue"):
        row = board.rows.get((group, side, f"{measure}[{product}]"))
        cells.append(row.figure(row.level.mean) if row else UNDEFINED)
    return cells


def _congestion_header(board: Scoreboard, grid: Grid) -> list[str]:
    scales = {row.score.measure.name: row.scale for row in board.rows.values()}
    no_unit = Scale(1, "")
    capacity = Scale(1, spoken(grid.quantity_unit)).under("capacity")
    premium = scales.get("price", no_unit).under("premium")
    revenue = scales.get("revenue", no_unit).under("revenue")
    return ["", "", capacity, "% used", "% of\ntime full", premium, revenue]


def _grid_varies(board: Scoreboard) -> bool:
    return board.design.random and not board.design.labels


def _congestion(
    board: Scoreboard, title: str, grids: Sequence[Grid], names: Mapping[str, str], group: int, most: int
) -> Table:
    """The tightest products, with a row for each side. `grids` has one for each side, and `names` the headings."""
    ranked = sorted(names, key=lambda product: _tightness(board, group, product), reverse=True)
    shown = ranked[: max(1, most // len(board.sides))]
    capacities = [dict(zip(grid.products, grid.capacity.tolist(), strict=True)) for grid in grids]

    rows = []
    for product in shown:
        # A product that only another side has is yet to be built, or gone. One that no side has is unknown.
        if_absent = 0.0 if any(product in own for own in capacities) else None
        for side, own in zip(board.sides, capacities, strict=True):
            name = names[product] if side == board.sides[0] else ""
            capacity = exact(own.get(product, if_absent))
            rows.append([name, board.short[side], capacity, *_congestion_cells(board, group, side, product)])

    key = "The premium is the mean price paid on top of the tariff, where any capacity was sold."
    if len(shown) < len(names):
        key = f"These are the tightest {len(shown)} of {len(names)}, by revenue. {key}"
    if _grid_varies(board):
        key += " The grid changes between scenarios: names and capacities are those of the first."
    return Table(_titled(title, "", board.groups[group]), _congestion_header(board, grids[0]), rows, "ll", key=key)


def congestion_tables(board: Scoreboard, grids: Sequence[Sequence[Grid]], most: int) -> Iterator[Block]:
    """Tables of the borders, and of all else with revenue. `grids` has the first scenario's, by group and side."""
    if not (board.design.is_breakdown("used") and "used" in board.names):
        return
    for group, own in enumerate(grids):
        names = {product: name for grid in own for product, name in product_names(grid).items()}
        borders = {product: names[product] for grid in own for product in grid.products[: grid.directions]}
        if borders:
            yield _congestion(board, "Borders", own, borders, group, most)
        products = names.keys() if _grid_varies(board) else board.names.get("revenue", ())
        others = {product: names.get(product, product) for product in products if product not in borders}
        if others:
            yield _congestion(board, "Limited sources and storages", own, others, group, most // 2)

"""Tables of scores by name: who gains, who loses, and where the grid is tight."""

from collections.abc import Iterator, Mapping, Sequence

import attrs

from pipecap.auction.breakdowns import BREAKDOWNS, BY_PERIOD, BY_SALE, OPERATOR_INCOME, PARTIES
from pipecap.model import Grid
from pipecap.reports.blocks import Block, Table
from pipecap.reports.names import product_names
from pipecap.reports.numbers import UNDEFINED, Scale, exact, percent, spoken
from pipecap.reports.overviews import key_of
from pipecap.reports.rows import Row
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
    return board.design.is_breakdown(measure) and any(measure == one.name for one in BY_PERIOD + BY_SALE)


def gain_measures(board: Scoreboard) -> list[str]:
    """Those that say who gains, the best first. Welfare by place stands for its parts, and for the net position."""
    told = [one.name for one in (*BY_PRODUCT, *BY_PERIOD, *BY_SALE, *PARTIES.values())]
    told += ["net-position"] * ("welfare" in board.names)
    order = ["welfare", "net-position", OPERATOR_INCOME.name, "utility"]
    own = [name for name in board.names if not (name in told and board.design.is_breakdown(name))]
    return sorted(own, key=lambda name: order.index(name) if name in order else len(order))


def _titled(title: str, unit: str, group: str) -> str:
    return ", ".join(filter(None, [title, unit and f"in {unit}", group]))


def _extremes(differences: Mapping[str, float], most: int) -> tuple[list[str], str]:
    """The names from the largest gain down, and a word if some in the middle are left out."""
    ranked = sorted(differences, key=lambda name: -differences[name])
    if len(ranked) <= most:
        return ranked, ""
    return ranked[: most // 2] + ranked[-most // 2 :], f"These are the largest gains and losses of {len(ranked)}. "


def _by_place(board: Scoreboard, group: int, side: str, most: int) -> Table:
    """Each place's welfare and its parts: as differences from the baseline or, with no other side, as they are."""
    measures = ["welfare", *(party.name for party in PARTIES.values())]
    columns = [board.by_name(measure, side, group) for measure in measures]
    shown, cut = _extremes({name: row.difference for name, row in columns[0].items()}, most)
    lines = [(name, [column[name] for column in columns]) for name in shown]
    lines.append(("all places", [board.totals.rows[group, side, measure] for measure in measures]))
    header = ["place", "welfare", *(party.replace(" and ", "\nand ") for party in PARTIES)]
    key, first = f"{cut}The three parts add up to welfare. {key_of(board, stars=True)}", columns[0][shown[0]]
    if side == board.sides[0]:
        cells = [
            [name, *(attrs.evolve(row, scale=first.scale, size=first.size).mean_text() for row in rows)]
            for name, rows in lines
        ]
        return Table(_titled("Welfare by place", first.scale.unit, board.groups[group]), header, cells, key=key)
    size = max(abs(row.difference) for _, rows in lines for row in rows)
    scale = Scale.of(first.score.measure.unit, size)
    cells = [[name, *(row.starred_gap(scale, size) for row in rows), rows[0].share_text()] for name, rows in lines]
    title = _titled(f"Welfare by place, {side} less {board.sides[0]}", scale.unit, board.groups[group])
    return Table(title, [*header, "share of\nwelfare"], cells, key=key)


def _by_name(board: Scoreboard, measure: str, group: int, most: int) -> Table:
    (first, *others), short = board.sides, board.short
    lines = {name: board.across(f"{measure}[{name}]", group) for name in board.names[measure]}
    largest = {name: max((row.difference for row in rows), key=abs) for name, rows in lines.items()}
    shown, cut = (list(lines), "") if is_in_time(board, measure) else _extremes(largest, most)

    def cells(own: Row, *rest: Row) -> list[str]:
        if len(rest) == 1:
            return [own.mean_text(), rest[0].mean_text(), rest[0].starred_gap(), rest[0].share_text()]
        return [own.mean_text(), *(row.starred_gap() for row in rest)]

    header = (
        [short[others[0]], "difference", "share"]
        if len(others) == 1
        else [f"{short[one]}\n- {short[first]}" for one in others]
    )
    title = _TITLES[measure] if board.design.is_breakdown(measure) else f"{measure} by name"
    return Table(
        _titled(title, lines[shown[0]][0].scale.unit, board.groups[group]),
        ["name", short[first], *header],
        [[name, *cells(*lines[name])] for name in shown],
        key=cut + key_of(board, stars=bool(others)),
    )


def gain_tables(board: Scoreboard, measures: Sequence[str], most: int) -> Iterator[Table]:
    """`most` is the most rows in a table."""
    for measure in measures:
        for group in range(len(board.groups)):
            if measure == "welfare" and board.design.is_breakdown(measure):
                yield from (_by_place(board, group, side, most) for side in board.sides[1:] or board.sides)
            else:
                yield _by_name(board, measure, group, most)


def mean_of(board: Scoreboard, group: int, side: str, measure: str, name: str) -> float | None:
    row = board.rows.get((group, side, f"{measure}[{name}]"))
    return row.level.mean if row else None


def _congestion(
    board: Scoreboard, title: str, grids: Sequence[Grid], names: Mapping[str, str], group: int, most: int
) -> Table:
    """`grids` has one for each side, and `names` the heading of each product."""
    capacities = [dict(zip(grid.products, grid.capacity.tolist(), strict=True)) for grid in grids]

    def tightness(product: str) -> list[float]:
        means = (
            [mean_of(board, group, side, one, product) or 0.0 for side in board.sides]
            for one in ("revenue", "full", "used")
        )
        return list(map(max, means))

    def figure(side: str, measure: str, product: str) -> str:
        row = board.rows.get((group, side, f"{measure}[{product}]"))
        return row.figure(row.level.mean) if row else UNDEFINED

    shown = sorted(names, key=tightness, reverse=True)[: max(1, most // len(board.sides))]
    rows = [
        [
            names[product] if side == board.sides[0] else "",
            board.short[side],
            exact(own.get(product, 0.0 if any(product in other for other in capacities) else None)),
            *(percent(mean_of(board, group, side, measure, product)) for measure in ("used", "full")),
            *(figure(side, measure, product) for measure in ("price", "revenue")),
        ]
        for product in shown
        for side, own in zip(board.sides, capacities, strict=True)
    ]
    scales = {row.score.measure.name: row.scale for row in board.rows.values()}
    premium, revenue = (
        scales.get(one, Scale(1, "")).under(name) for one, name in (("price", "premium"), ("revenue",) * 2)
    )
    header = [
        "",
        "",
        Scale(1, spoken(grids[0].quantity_unit)).under("capacity"),
        "% used",
        "% of\ntime full",
        premium,
        revenue,
    ]
    key = f"These are the tightest {len(shown)} of {len(names)}, by revenue. " * (len(shown) < len(names))
    key += "The premium is the mean price paid on top of the tariff, where any capacity was sold."
    if board.design.random and not board.design.labels:
        key += " The grid changes between scenarios: names and capacities are those of the first."
    return Table(_titled(title, "", board.groups[group]), header, rows, "ll", key=key)


def congestion_tables(board: Scoreboard, grids: Sequence[Sequence[Grid]], most: int) -> Iterator[Block]:
    """Borders, and then all else that earns revenue. `grids` has the first scenario's, by group and side."""
    if not (board.design.is_breakdown("used") and "used" in board.names):
        return
    for group, own in enumerate(grids):
        names = {product: name for grid in own for product, name in product_names(grid).items()}
        borders = {product: names[product] for grid in own for product in grid.products[: grid.directions]}
        known = names.keys() if board.design.random and not board.design.labels else board.names.get("revenue", ())
        rest = {product: names.get(product, product) for product in known if product not in borders}
        for title, shown, rows in (("Borders", borders, most), ("Limited sources and storages", rest, most // 2)):
            if shown:
                yield _congestion(board, title, own, shown, group, rows)

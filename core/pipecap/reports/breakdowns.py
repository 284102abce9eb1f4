"""Tables of scores by name: who gains, who loses, and what happens on each product."""

from collections.abc import Iterator

from pipecap.auction.breakdowns import BREAKDOWNS, Measure
from pipecap.reports.blocks import Block, Table
from pipecap.reports.scoreboard import Scoreboard
from pipecap.store.records import Study


def _one_line(cell: str) -> str:
    return cell.replace("\n", " ")


def _table(
    study: Study, board: Scoreboard, measure: Measure, names: list[str], point: int, most: int
) -> Iterator[Block]:
    (first, *others), short, findings = study.design.entrants, board.short, board.findings[point]
    gaps = {name: [findings.pair(first, other, f"{measure.name}[{name}]") for other in others] for name in names}
    ranked = sorted(names, key=lambda name: -max((pair.difference or 0.0 for pair in gaps[name]), key=abs))
    shown = ranked if len(ranked) <= most else ranked[: most // 2] + ranked[-most // 2 :]
    by_product = measure in study.design.breakdowns and measure.name in {one.name for one in BREAKDOWNS["product"][1]}

    rows = []
    for name in shown:
        part = f"{measure.name}[{name}]"
        cells = [study.design.labels.get(name, name) if by_product else name, _one_line(board.mean(first, part, point))]
        if len(others) == 1:
            cells.append(_one_line(board.mean(others[0], part, point)))
        rows.append(cells + [("*" if pair.higher else "") + _one_line(board.gap(pair)) for pair in gaps[name]])
    header = ["product" if by_product else "name", short[first], *([short[others[0]]] if len(others) == 1 else [])]
    unit = board.scale(f"{measure.name}[{names[0]}]").unit
    setting = ", ".join(f"{key}={value}" for key, value in study.design.points[point].setting.items())
    title = f"{measure.name}[...]" + (f", in {unit}" if unit else "") + (f", at {setting}" if setting else "")
    yield Table(title, header + [f"{short[other]} - {short[first]}" for other in others], rows)
    if len(shown) < len(ranked):
        yield f"The largest gains and losses of {len(ranked)}. --format csv or json has them all."
    if measure.name == "net-position":
        yield f"net-position: {measure.meaning}"


def breakdown_blocks(study: Study, board: Scoreboard, most: int) -> list[Block]:
    """`most` is the most rows in a table."""
    blocks = [
        block
        for point in range(len(study.design.points))
        for measure, names in study.part_measures().items()
        for block in _table(study, board, measure, names, point, most)
    ]
    own_family = " These tests are corrected among themselves, apart from those above." * study.design.random
    return [*blocks, f"* a clear difference.{own_family}"] if blocks else []

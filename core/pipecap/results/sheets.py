"""The sheets of a tournament's workbook."""

from collections.abc import Iterable, Iterator
from typing import Any

from pipecap.reports.boards import Boards
from pipecap.reports.workbook import RESULTS, Sheets


def _equilibria(boards: Boards) -> Iterator[dict[str, Any]]:
    """How near each entrant came to an equilibrium."""
    design = boards.study.design
    for (point, entrant), found in sorted(boards.study.equilibria.items()):
        where = design.points[point].label
        yield ({"point": where} if where else {}) | {
            "entrant": design.entrants[entrant],
            "settled": found.settled,
            "regret": found.regret,
            "low": found.low,
            "high": found.high,
            "truthful_regret": found.truthful_regret,
            "unit": "share of the best welfare",
        }


def _terms(boards: Boards) -> Iterator[dict[str, Any]]:
    design = boards.study.design
    for measure in design.metrics:
        yield {"metric": measure.name, "by name": False, "better": measure.better, "meaning": measure.meaning}
    for measure in design.breakdowns:
        yield {"metric": measure.name, "by name": True, "better": measure.better, "meaning": measure.meaning}


def tournament_sheets(boards: Boards, tidy: Iterable[dict[str, Any]], records: Iterable[dict[str, Any]]) -> Sheets:
    """The metrics, a sheet for each measure that has scores by name, and every statistic that the CSV has."""
    sheets: Sheets = {RESULTS: []}
    for row in tidy:
        if row["name"] is None:
            sheets[RESULTS].append({key: value for key, value in row.items() if key != "name"})
        else:
            sheets.setdefault(f"{row['metric']} by name", []).append(row)
    return sheets | {
        "Equilibria": list(_equilibria(boards)),
        "All statistics": list(records),
        "Terms": list(_terms(boards)),
    }

"""The headline tables of a comparison, a what-if and a sweep."""

from collections.abc import Iterator
from itertools import pairwise

from pipecap.reports.blocks import Table
from pipecap.reports.numbers import p_value, percent
from pipecap.reports.scoreboard import Scoreboard
from pipecap.study.statistics import Pair


def key_of(board: Scoreboard, *, stars: bool = False) -> str:
    """What a reader must know of a table's signs."""
    specs = dict(zip(board.design.entrants, board.design.points[0].entrants, strict=True))
    names = [f"{short} is {side}" for side, short in board.short.items() if short != side]
    names += [f"{label} is {specs[label]}" for label in board.design.labelled if not board.is_change]
    key = "; ".join(names) + ". " * bool(names)
    if not board.design.random:
        return key + "Nothing here is random, so the figures are exact."
    over = ", over the scenarios and the searches" * bool(board.searches)
    key += f"Figures are means over up to {len(board.searches)} searches. " * bool(
        board.searches and board.design.averages_searches
    )
    primary = f" The test of {board.primary} is the primary one, and is corrected apart." * bool(board.primary)
    tests = "* marks a clear difference:" if stars else "Verdicts:"
    return f"{key}± gives the 95% interval{over}. {tests} paired t-tests, Holm-corrected, at 5%.{primary}"


def verdict(board: Scoreboard, pair: Pair | None) -> str:
    if pair is None or pair.difference is None:
        return "undefined"
    if pair.higher is None:
        unclear, same = ("no clear change", "no change") if board.is_change else ("no clear difference", "equal")
        words = unclear if board.design.random else same
    elif not board.is_change:
        words = f"{board.short[pair.better]} better" if pair.better else f"{board.short[pair.higher]} higher"
    elif pair.better:
        words = "better" if pair.better == pair.b else "worse"
    else:
        words = "higher" if pair.higher == pair.b else "lower"
    if pair.p is not None:
        return f"{words}\n{p_value(pair.p)}"
    return f"{words}\n{'all tied' if pair.ties == 1 else 'too few to test'}" if board.design.random else words


def _wins(pair: Pair | None) -> str:
    return "/".join(map(percent, (pair.a_higher, pair.ties, pair.b_higher))) if pair and pair.n else "n/a"


def side_by_side(board: Scoreboard, title: str, group: int = 0, *, shares: bool = False) -> Table:
    """Of two sides. How often each was higher says something only over several scenarios."""
    a, b = board.short.values()
    is_brief = len(a + b) <= 6
    pairs = [board.across(score.label, group) for score in board.in_reading_order]
    columns = {
        f"{b} - {a}" if is_brief else "difference": [row.gap_text() for _, row in pairs],
    }
    if shares:
        columns["share"] = [row.share_text() for _, row in pairs]
    elif not board.is_change and any(row.gap and row.gap.n > 1 and not row.is_exact for _, row in pairs):
        columns[f"% higher\n{a}/tie/{b}" if is_brief else "% higher\n1st/tie/2nd"] = [
            _wins(row.gap) for _, row in pairs
        ]
    rows = [
        [row.heading, first.mean_text(), row.mean_text(), *cells, verdict(board, row.gap)]
        for (first, row), *cells in zip(pairs, *columns.values(), strict=True)
    ]
    return Table(
        title, ["metric", a, b, *columns, "verdict"], rows, "lrr" + "r" * len(columns) + "l", key=key_of(board)
    )


def _ranking(board: Scoreboard, scenarios: int) -> Table:
    common, lead, ranked = board.on_common_scenarios, board.lead, board.ranking(board.lead)
    means = {row.side: row for row in common.across(lead.label)}
    verdicts = [verdict(common, common.findings[0].pair(one, other, lead.label)) for one, other in pairwise(ranked)]
    rows = [
        [str(place), board.short[side], *(text.replace("\n", " ") for text in (means[side].mean_text(), words))]
        for place, (side, words) in enumerate(zip(ranked, [*verdicts, ""], strict=False), start=1)
    ]
    count = means[ranked[0]].level.n if ranked else scenarios
    basis = f", on the {count:,} scenarios that all have" if count < scenarios else ""
    header = ["rank", "entrant", means[board.sides[0]].heading, "against the next"]
    return Table(f"Ranking by {lead.label}{basis}", header, rows, "rlrl")


def comparison_tables(board: Scoreboard, title: str, scenarios: int) -> Iterator[Table]:
    if len(board.sides) == 2:
        yield side_by_side(board, title)
        return
    (first, *others), lines = board.short.values(), [board.across(score.label) for score in board.in_reading_order]
    rows = [[own.heading, own.mean_text(), *(row.starred_gap() for row in rest)] for own, *rest in lines]
    header = ["metric", first, *(f"{other}\n- {first}" for other in others)]
    yield Table(title, header, rows, key=key_of(board, stars=bool(others)))
    if others:
        yield Table(
            "Means", ["metric", first, *others], [[own[0].heading, *(row.mean_text() for row in own)] for own in lines]
        )
        yield _ranking(board, scenarios)


def sweep_table(board: Scoreboard, label: str) -> Table:
    """One score at each point: each entrant against the first or, with only one, each point against the first."""
    settings = [list(point.setting.values()) for point in board.design.points]
    keys = [key.replace(".", ".\n") if len(key) > 8 else key for key in board.design.points[0].setting]
    title = f"{label}, in {unit}" if (unit := board.across(label)[0].scale.unit) else label
    if board.is_change:
        rows = [
            [*setting, row.mean_text(), *([row.gap_text(), verdict(board, row.gap)] if row.gap else ["", ""])]
            for setting, row in zip(settings, board.across(label), strict=True)
        ]
        header = [*keys, board.groups[0], "difference\nfrom the first", "verdict"]
        return Table(title, header, rows, "l" * len(keys) + "rrl", key=key_of(board))
    (first, second, *more), rows = board.short.values(), []
    for point, setting in enumerate(settings):
        own, *others = board.across(label, point)
        for row in others:
            names = [*setting, board.short[row.side]] if more else setting
            rows.append([*names, own.mean_text(), row.mean_text(), row.gap_text(), verdict(board, row.gap)])
    if more:
        keys, second = [*keys, "entrant"], "entrant"
    header = [*keys, first, second, f"{second}\n- {first}", "verdict"]
    return Table(title, header, rows, "l" * len(keys) + "rrrl", key=key_of(board))

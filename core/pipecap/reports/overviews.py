"""The headline tables of a comparison, a what-if and a sweep."""

from collections.abc import Iterator
from itertools import pairwise

from pipecap.auction.controls import COPIES_THAT_MUST_AGREE, NUDGE_SIZE, NUDGED_COPIES
from pipecap.reports.blocks import Table
from pipecap.reports.numbers import joined, p_value, percent
from pipecap.reports.scoreboard import Scoreboard
from pipecap.study.nudges import is_fragile
from pipecap.study.statistics import Pair

ONE_SCENARIO = "This is one scenario, with nothing random. A small change to it may give quite other figures."
NUDGED = (
    f"This is one scenario. In {NUDGED_COPIES} nudged copies, demand is moved by up to {NUDGE_SIZE:.1%}. A difference"
    f" is fragile unless it keeps its sign and half its size in {COPIES_THAT_MUST_AGREE} of them."
)


def _names_explained(board: Scoreboard) -> str:
    """Which entrant each short heading and each label stands for."""
    specs = dict(zip(board.design.entrants, board.design.points[0].entrants, strict=True))
    names = [f"{short} is {side}" for side, short in board.short.items() if short != side]
    if not board.is_change:
        names += [f"{label} is {specs[label]}" for label in board.design.labelled]
    return "; ".join(names) + "." if names else ""


def key_of(board: Scoreboard, *, stars: bool = False) -> str:
    """What a reader must know of a table's signs."""
    sentences = [_names_explained(board)]
    if not board.design.random:
        if board.searches:
            sentences.append("± gives the 95% interval over the searches.")
        return joined(" ", *sentences, NUDGED if board.nudged else ONE_SCENARIO)
    if board.searches and board.design.averages_searches:
        sentences.append(f"Figures are means over up to {len(board.searches)} searches.")
    over = ", over the scenarios and the searches" if board.searches else ""
    sentences.append(f"± gives the 95% interval{over}.")
    tests = "* marks a clear difference" if stars else "Verdicts"
    sentences.append(f"{tests}: paired t-tests, Holm-corrected, at 5%.")
    if board.primary:
        sentences.append(f"The test of {board.primary} is the primary one, and is corrected apart.")
    return joined(" ", *sentences)


def _on_entrants(board: Scoreboard, pair: Pair) -> str:
    if pair.higher is None:
        return "no clear difference" if board.design.random or pair.difference else "equal"
    if pair.better:
        return f"{board.short[pair.better]} better"
    return f"{board.short[pair.higher]} higher"


def _on_a_change(board: Scoreboard, pair: Pair) -> str:
    if pair.higher is None:
        return "no clear change" if board.design.random or pair.difference else "no change"
    if pair.better:
        return "better" if pair.better == pair.b else "worse"
    return "higher" if pair.higher == pair.b else "lower"


def verdict(board: Scoreboard, pair: Pair | None) -> str:
    """What a test found, with its p-value on a second line."""
    if pair is None or pair.difference is None:
        return "undefined"
    if is_fragile(pair):
        return "fragile"
    words = _on_a_change(board, pair) if board.is_change else _on_entrants(board, pair)
    if pair.p is not None:
        return f"{words}\n{p_value(pair.p)}"
    if not board.design.random:
        return words
    why_untested = "all tied" if pair.ties == 1 else "too few to test"
    return f"{words}\n{why_untested}"


def _wins(pair: Pair | None) -> str:
    """In what per cent of the scenarios the first side was higher, they tied, and the second was higher."""
    if pair is None or not pair.n:
        return "n/a"
    return f"{percent(pair.a_higher)}/{percent(pair.ties)}/{percent(pair.b_higher)}"


def side_by_side(board: Scoreboard, title: str, group: int = 0, *, shares: bool = False) -> Table:
    """Two sides' means in each score, with their difference and the verdict."""
    a, b = board.short.values()
    has_short_names = len(a + b) <= 6
    lines = [board.across(score.label, group) for score in board.in_reading_order]
    # How often each side was higher says something only over several scenarios.
    has_several = any(row.gap and row.gap.n > 1 and not row.is_exact for _, row in lines)
    shows_wins = has_several and not shares and not board.is_change

    header = ["metric", a, b, f"{b} - {a}" if has_short_names else "difference"]
    if shares:
        header.append("share")
    if shows_wins:
        header.append(f"% higher\n{a}/tie/{b}" if has_short_names else "% higher\n1st/tie/2nd")
    if board.nudged:
        header.append("nudged:\nfrom, to")
    header.append("verdict")

    rows = []
    for baseline, row in lines:
        cells = [row.heading, baseline.mean_text(), row.mean_text(), row.gap_text()]
        if shares:
            cells.append(row.share_text())
        if shows_wins:
            cells.append(_wins(row.gap))
        if board.nudged:
            cells.append(row.nudged_range())
        rows.append([*cells, verdict(board, row.gap)])
    align = "l" + "r" * (len(header) - 2) + "l"
    return Table(title, header, rows, align, key=key_of(board))


def _ranking(board: Scoreboard, scenarios: int) -> Table:
    """The entrants from the best down, each tested against the next."""
    common = board.on_common_scenarios
    label = board.lead.label
    ranked = board.ranking(board.lead)
    by_side = {row.side: row for row in common.across(label)}
    verdicts = {side: verdict(common, common.findings[0].pair(side, below, label)) for side, below in pairwise(ranked)}

    rows = []
    for rank, side in enumerate(ranked, start=1):
        mean = by_side[side].mean_text().replace("\n", " ")
        against_next = verdicts.get(side, "").replace("\n", " ")
        rows.append([str(rank), board.short[side], mean, against_next])

    title = f"Ranking by {label}"
    shared = by_side[ranked[0]].level.n if ranked else scenarios
    if shared < scenarios:
        title += f", on the {shared:,} scenarios that all have"
    header = ["rank", "entrant", by_side[board.sides[0]].heading, "against the next"]
    return Table(title, header, rows, "rlrl")


def comparison_tables(board: Scoreboard, title: str, scenarios: int) -> Iterator[Table]:
    """One table for one or two entrants. For more: the differences from the first, the means and a ranking."""
    if len(board.sides) == 2:
        yield side_by_side(board, title)
        return
    first, *others = board.short.values()
    lines = [board.across(score.label) for score in board.in_reading_order]
    gaps = [[own.heading, own.mean_text(), *(row.marked_gap() for row in rest)] for own, *rest in lines]
    header = ["metric", first, *(f"{other}\n- {first}" for other in others)]
    yield Table(title, header, gaps, key=key_of(board, stars=bool(others)))
    if others:
        means = [[line[0].heading, *(row.mean_text() for row in line)] for line in lines]
        yield Table("Means", ["metric", first, *others], means)
        yield _ranking(board, scenarios)


def _setting_headings(board: Scoreboard) -> list[str]:
    return [key.replace(".", ".\n") if len(key) > 8 else key for key in board.design.points[0].setting]


def _sweep_of_one(board: Scoreboard, label: str, title: str) -> Table:
    rows = []
    for point, row in zip(board.design.points, board.across(label), strict=True):
        against_first = [row.gap_text(), verdict(board, row.gap)] if row.gap else ["", ""]
        rows.append([*point.setting.values(), row.mean_text(), *against_first])
    keys = _setting_headings(board)
    header = [*keys, board.groups[0], "difference\nfrom the first", "verdict"]
    return Table(title, header, rows, "l" * len(keys) + "rrl", key=key_of(board))


def _sweep_of_several(board: Scoreboard, label: str, title: str) -> Table:
    first, second, *more = board.short.values()
    keys = _setting_headings(board)
    if more:
        # Each later entrant gets a row of its own at each point.
        keys.append("entrant")
        second = "entrant"
    rows = []
    for group, point in enumerate(board.design.points):
        baseline, *others = board.across(label, group)
        for row in others:
            names = list(point.setting.values())
            if more:
                names.append(board.short[row.side])
            rows.append([*names, baseline.mean_text(), row.mean_text(), row.gap_text(), verdict(board, row.gap)])
    header = [*keys, first, second, f"{second}\n- {first}", "verdict"]
    return Table(title, header, rows, "l" * len(keys) + "rrrl", key=key_of(board))


def sweep_table(board: Scoreboard, label: str) -> Table:
    """One score at each point: each entrant against the first or, with only one, each point against the first."""
    unit = board.across(label)[0].scale.unit
    title = f"{label}, in {unit}" if unit else label
    if board.is_change:
        return _sweep_of_one(board, label, title)
    return _sweep_of_several(board, label, title)

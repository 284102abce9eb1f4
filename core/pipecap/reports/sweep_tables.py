"""A sweep in tables and in words."""

from pipecap.reports.blocks import Block, Table
from pipecap.reports.numbers import counted, listed
from pipecap.reports.scoreboard import Scoreboard
from pipecap.study.statistics import Pair


def _against_first(board: Scoreboard, point: int, metric: str) -> list[Pair]:
    return [pair for pair in board.findings[point].pairs if (pair.a, pair.metric) == (board.design.entrants[0], metric)]


def _table(board: Scoreboard, metric: str) -> Table:
    keys = [key.replace(".", ".\n") if len(key) > 8 else key for key in board.design.points[0].setting]
    title = f"{metric}, in {unit}" if (unit := board.scale(metric).unit) else metric
    if len(board.short) == 1:
        [(entrant, short)], points = board.short.items(), enumerate(board.design.points)
        alone = [[*point.setting.values(), board.mean(entrant, metric, number)] for number, point in points]
        return Table(title, [*keys, short], alone, "l" * len(keys))
    first, second, *more = board.short.values()
    rows = []
    for number, point in enumerate(board.design.points):
        for pair in _against_first(board, number, metric):
            names = [*point.setting.values(), board.short[pair.b]] if more else point.setting.values()
            means = [board.mean(entrant, metric, number) for entrant in (pair.a, pair.b)]
            rows.append([*names, *means, board.gap(pair), board.verdict(pair)])
    if more:
        keys, second = [*keys, "entrant"], "entrant"
    header = [*keys, first, second, f"{second}\n- {first}", "verdict"]
    return Table(title, header, rows, "l" * len(keys) + "rrrl")


def tables(board: Scoreboard, title: str) -> list[Block]:
    blocks: list[Block] = [f"{title}, at each point."]
    blocks += [_table(board, metric.name) for metric in board.in_reading_order]
    if len(board.short) > 1 and {"utility", "revenue"} <= board.measures.keys():
        blocks.append("As far as revenue differs the other way, a gap in utility is a transfer and adds no welfare.")
    return blocks


def finding(board: Scoreboard) -> str:
    lead, design = board.lead.name, board.design

    def extremes(amounts: list[float | None], sign: str) -> str:
        known = sorted((amount, number) for number, amount in enumerate(amounts) if amount is not None)
        ends = (
            f"{board.amount(amount, lead, sign)} ({design.points[number].label})"
            for amount, number in known[:1] + known[-1:]
        )
        return f"runs from {' to '.join(ends)}." if len(known) > 1 else ""

    if len(design.entrants) == 1:
        span = extremes([findings.summaries[design.entrants[0]][lead].mean for findings in board.findings], "")
        return span and f"Under {design.entrants[0]}, {lead} {span}"
    first, second = design.entrants[:2]
    pairs = [findings.pair(first, second, lead) for findings in board.findings]
    ahead = {entrant: sum(pair.higher == entrant for pair in pairs) for entrant in (second, first)}
    counts = [
        f"higher under {entrant} than {first if entrant == second else second} at {count}"
        for entrant, count in ahead.items()
        if count
    ]
    if unclear := len(pairs) - sum(ahead.values()):
        counts.append(f"{'not clearly different' if design.random else 'equal'} at {unclear}")
    sentence = (
        f"Of {counted(len(pairs), 'setting')} of {listed(list(design.points[0].setting))}, {lead} is {listed(counts)}."
    )
    span = extremes([pair.difference for pair in pairs], "+")
    return f"{sentence} The mean difference, {second} less {first}, {span}" if span else sentence

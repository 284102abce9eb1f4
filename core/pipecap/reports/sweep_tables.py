"""A sweep in tables and in words."""

from pipecap.reports.blocks import Block, Table
from pipecap.reports.numbers import counted, listed
from pipecap.reports.scoreboard import Scoreboard
from pipecap.study.statistics import Pair


def _against_first(board: Scoreboard, point: int, metric: str) -> list[Pair]:
    return [pair for pair in board.findings[point].pairs if (pair.a, pair.metric) == (board.design.entrants[0], metric)]


def _table(board: Scoreboard, metric: str) -> Table:
    first, second, *more = board.short.values()
    rows = []
    for number, point in enumerate(board.design.points):
        for pair in _against_first(board, number, metric):
            names = [*point.setting.values(), board.short[pair.b]] if more else point.setting.values()
            means = [board.mean(entrant, metric, number) for entrant in (pair.a, pair.b)]
            rows.append([*names, *means, board.gap(pair), board.verdict(pair)])
    keys = [key.replace(".", ".\n") if len(key) > 8 else key for key in board.design.points[0].setting]
    if more:
        keys, second = [*keys, "entrant"], "entrant"
    unit = board.scale(metric).unit
    header = [*keys, first, second, f"{second}\n- {first}", "verdict"]
    return Table(f"{metric}, in {unit}" if unit else metric, header, rows, "l" * len(keys) + "rrrl")


def tables(board: Scoreboard, title: str) -> list[Block]:
    blocks: list[Block] = [f"{title}, at each point."]
    blocks += [_table(board, metric.name) for metric in board.in_reading_order]
    if {"utility", "revenue"} <= board.measures.keys():
        blocks.append("As far as revenue differs the other way, a gap in utility is a transfer and adds no welfare.")
    return blocks


def finding(board: Scoreboard) -> str:
    lead, design = board.lead.name, board.design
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
    known = sorted((pair.difference, number) for number, pair in enumerate(pairs) if pair.difference is not None)
    if len(known) < 2:
        return sentence

    def at_point(gap: float, point: int) -> str:
        setting = ", ".join(f"{key}={value}" for key, value in design.points[point].setting.items())
        return f"{board.amount(gap, lead, '+')} ({setting})"

    lowest, highest = at_point(*known[0]), at_point(*known[-1])
    return f"{sentence} The mean difference, {second} less {first}, runs from {lowest} to {highest}."

"""A what-if in tables and in words. Its boards have the entrants before and after, at one point for each mechanism."""

from collections.abc import Iterator

from pipecap.reports.blocks import Table
from pipecap.reports.numbers import counted, listed, relative
from pipecap.reports.scoreboard import Scoreboard
from pipecap.store.design import AFTER, BEFORE
from pipecap.study.statistics import Pair

MOST_NAMED = 3


def _verdict(board: Scoreboard, pair: Pair) -> str:
    words = board.verdict(pair).replace(f"{BEFORE} better", "worse").replace(f"{BEFORE} higher", "lower")
    return words.replace(f"{AFTER} ", "").replace("difference", "change").replace("equal", "no change")


def effect_tables(board: Scoreboard, title: str, *, shares: bool = True) -> Iterator[Table]:
    """`title` has {} for the point's label."""
    for number, (point, findings) in enumerate(zip(board.design.points, board.findings, strict=True)):
        rows = []
        for name in (measure.name for measure in board.in_reading_order):
            pair, means = (
                findings.pair(BEFORE, AFTER, name),
                [board.mean(when, name, number) for when in (BEFORE, AFTER)],
            )
            share = [relative(pair.difference, findings.summaries[BEFORE][name].mean)] * shares
            rows.append([board.scale(name).under(name), *means, board.gap(pair), *share, _verdict(board, pair)])
        header = ["metric", BEFORE, AFTER, "difference", *["share"] * shares, "verdict"]
        yield Table(title.replace("{}", point.label), header, rows, "lrrr" + "r" * shares + "l")


def _moves(board: Scoreboard, point: int, name: str) -> str:
    pair = board.findings[point].pair(BEFORE, AFTER, name)
    if not pair.higher:
        return "shows no clear change" if pair.difference else "does not change"
    interval = "" if pair.high is None else f" ±{board.amount(pair.high - (pair.difference or 0.0), name, unit=False)}"
    size = board.scale(name).after(board.amount(abs(pair.difference or 0.0), name, unit=False) + interval)
    return f"{'rises' if pair.higher == AFTER else 'falls'} by {size}"


def _winners_and_losers(parts: Scoreboard) -> str:
    base = next((name for name in ("net-position", "utility") if name in parts.names), None)
    if base is None:
        return ""
    findings, clauses = parts.findings[0], []
    pairs = {name: findings.pair(BEFORE, AFTER, f"{base}[{name}]") for name in parts.names[base]}
    for verb, side in (("lose", BEFORE), ("gain", AFTER)):
        names = sorted(
            (name for name in pairs if pairs[name].higher == side), key=lambda name: -abs(pairs[name].difference or 0.0)
        )
        amounts = [
            f"{name} ({parts.amount(pairs[name].difference, pairs[name].metric, '+', unit=False)})"
            for name in names[:MOST_NAMED]
        ]
        clauses += [f"those that {verb} most are {listed(amounts)}"] if names else []
    return f"Under {parts.design.points[0].label}, {'; '.join(clauses)}." if clauses else ""


def gap_sentences(gaps: Scoreboard) -> str:
    lead = gaps.lead.name
    return " ".join(
        f"The gap in {lead}, {point.label}, {_moves(gaps, number, lead)}."
        for number, point in enumerate(gaps.design.points)
    )


def finding(effects: Scoreboard, gaps: Scoreboard | None, parts: Scoreboard, scenarios: int) -> str:
    lead, design = effects.lead.name, effects.design
    moves = [f"{_moves(effects, number, lead)} under {point.label}" for number, point in enumerate(design.points)]
    opening = f"Over {counted(scenarios, 'scenario')}, {lead}" if design.random else f"In this scenario, {lead}"
    sentences = [f"{opening} {listed(moves)}.", gap_sentences(gaps) if gaps else "", _winners_and_losers(parts)]
    return " ".join(filter(None, sentences))

"""A study in a few plain sentences: what changes, and for whom."""

from collections.abc import Iterator

from pipecap.auction.breakdowns import OPERATOR_INCOME, PARTIES
from pipecap.reports.breakdowns import gain_measures
from pipecap.reports.numbers import counted, in_a_sentence, listed
from pipecap.reports.rows import Row
from pipecap.reports.scoreboard import Scoreboard

MOST_NAMED = 3
_WHO = {
    "welfare": "By place",
    "net-position": "By place",
    "utility": "Among shippers",
    OPERATOR_INCOME.name: "Among operators",
}


def moves(row: Row, up: str = "rises", down: str = "falls") -> str:
    """Such as "rises by 5 ±1 million EUR a day (+2.0%)"."""
    if row.gap is None or row.gap.difference is None:
        return "cannot be compared"
    if not row.direction:
        return "shows no clear change" if row.difference or row.gap.p else "does not change"
    is_share = row.score.measure.unit == "share" or not row.baseline.mean
    return f"{up if row.direction > 0 else down} by {row.gap_in_words()}" + f" ({row.share_text()})" * (not is_share)


def headline(board: Scoreboard, label: str = "") -> str:
    """Each entrant against the first."""
    name = label or board.lead.label
    first, *others = board.across(name)
    if not others and first.level.mean is not None:
        mean = in_a_sentence(first.level.mean, first.score.measure.unit, exactly=first.is_exact)
        return f"Under {first.side}, {name} is {mean}{' on average' * board.design.random}."
    if all(row.gap is None or row.gap.difference is None for row in others):
        return f"The entrants cannot be compared on {name}, for lack of results."
    if len(others) == 1:
        return f"With {others[0].side} in place of {first.side}, {name} {moves(others[0])}."
    return f"Against {first.side}, {name} {listed([f'{moves(row)} under {row.side}' for row in others])}."


def effect(board: Scoreboard, label: str) -> str:
    """Of a what-if, under each mechanism."""
    rows = [board.across(label, group)[1] for group in range(len(board.groups))]
    name = {"unmet": "Unmet demand", "delivered-price": "The price of delivered gas"}.get(label, label.capitalize())
    return f"{name} {listed([f'{moves(row)} under {row.group}' for row in rows])}."


def gap_sentences(gaps: Scoreboard, label: str) -> str:
    rows = [gaps.across(label, group)[1] for group in range(len(gaps.groups))]
    return " ".join(f"The gap in {label}, {row.group}, {moves(row)}." for row in rows)


def transfer(board: Scoreboard, side: str, sells_gas: bool) -> str:
    """How much of an entrant's gap in utility to the first is only money that changes hands."""
    rows = {name: board.rows.get((0, side, name)) for name in ("utility", "revenue", "welfare")}
    utility, revenue, welfare = rows.values()
    if not (utility and revenue and utility.direction and revenue.gap and revenue.gap.difference is not None):
        return ""
    # Tariffs on unused rights are a transfer too, which only welfare shows.
    added = utility.direction * (welfare.difference if welfare else utility.difference + revenue.difference)
    lead, (behind, ahead) = abs(utility.difference), [board.sides[0], side][:: utility.direction]

    def amount(value: float) -> str:
        return in_a_sentence(value, utility.score.measure.unit, exactly=utility.is_exact)

    opening = f"{board.short[ahead]}'s lead of {amount(lead)} in utility over {board.short[behind]}"
    payee = "the operators and the sellers of gas" if sells_gas else "the operators"
    if added >= lead * (1 - 1e-9):
        return f"None of {opening} is a transfer from {payee}."
    if added <= 1e-9 * lead:
        return f"All of {opening} is a transfer: {payee} get {amount(lead - added)} less."
    return f"Of {opening}, {amount(lead - added)} is a transfer from {payee}, and {amount(added)} is added welfare."


def by_party(parts: Scoreboard, side: str) -> str:
    """Where results are by place: what shippers, producers and operators gain in all."""
    clauses = []
    for party, measure in PARTIES.items():
        if (row := parts.totals.rows.get((0, side, measure.name))) and (row.difference or row.level.mean):
            change = {1: f"gain {row.gap_in_words()}", -1: f"lose {row.gap_in_words()}", 0: "see no clear change"}
            clauses.append(f"{party} {change[row.direction] if row.difference else 'see no change'}")
    sentence = "; ".join(clauses)
    return sentence and f"{sentence[0].upper()}{sentence[1:]}."


def by_name(parts: Scoreboard, side: str) -> Iterator[str]:
    """Those who gain and lose most, among places or shippers, and among operators."""
    measures = [name for name in gain_measures(parts) if name in _WHO and parts.design.is_breakdown(name)]
    for measure in dict.fromkeys([*measures[:1], *(name for name in measures if name == OPERATOR_INCOME.name)]):
        rows, clauses = parts.by_name(measure, side), []
        largest = max(abs(row.difference) for row in rows.values())
        for direction, verb in ((1, "gain"), (-1, "lose")):
            clear = [name for name, row in rows.items() if row.direction == direction]
            clear.sort(key=lambda name: -abs(rows[name].difference))
            unit = rows[clear[0]].score.measure.unit if clear else ""
            amounts = [
                f"{name} ({in_a_sentence(rows[name].difference, unit, like=largest, exactly=rows[name].is_exact)})"
                for name in clear[:MOST_NAMED]
            ]
            more = [counted(len(clear) - MOST_NAMED, "other")] * (len(clear) > MOST_NAMED)
            clauses += [f"{listed(amounts + more)} {verb}{'s' * (len(clear) == 1)}"] if clear else []
        if clauses:
            unit = in_a_sentence(None, next(iter(rows.values())).score.measure.unit, like=largest)
            yield f"{_WHO[measure]}{f', in {unit}' * bool(unit)}: {'; '.join(clauses)}."


def sweep_finding(board: Scoreboard) -> str:
    lead, varied = board.lead.label, listed(list(board.design.points[0].setting))
    if board.is_change:
        first, *others = board.across(lead)
        shown = (
            others if len(others) <= MOST_NAMED else sorted(others, key=lambda row: row.difference)[:: len(others) - 1]
        )
        changes = listed([f"{moves(row)} at {row.side}" for row in shown])
        return changes and f"Under {first.group}, and against {first.side}, {lead} {changes}."
    sentences = []
    for side in board.sides[1:]:
        rows = [board.rows[group, side, lead] for group in range(len(board.groups))]
        words = {1: "higher", -1: "lower", 0: "not clearly different" if board.design.random else "the same"}
        counts = [
            f"{word} at {count}"
            for sign, word in words.items()
            if (count := sum(row.direction == sign for row in rows))
        ]
        opening = f"Of {counted(len(rows), 'setting')} of {varied}, {lead} under {side}"
        sentences.append(f"{opening} is {listed(counts)}, against {board.sides[0]}.")
        if len(known := sorted((row for row in rows if row.gap and row.gap.n), key=lambda row: row.difference)) > 1:
            ends = (
                f"{'-' if row.difference < 0 else '+'}{row.gap_in_words()} ({row.group})"
                for row in (known[0], known[-1])
            )
            sentences.append(f"The difference runs from {' to '.join(ends)}.")
    return " ".join(sentences)

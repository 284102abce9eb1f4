"""A study in a few plain sentences: what changes, and for whom."""

from collections import Counter
from collections.abc import Iterator, Mapping

from pipecap.auction.breakdowns import OPERATOR_INCOME, PARTIES
from pipecap.reports.breakdowns import gain_measures, main_measures
from pipecap.reports.numbers import capitalized, counted, in_a_sentence, joined, listed
from pipecap.reports.rows import Row
from pipecap.reports.scoreboard import Scoreboard
from pipecap.study.nudges import is_fragile

MOST_NAMED = 3
_WHO = {
    "welfare": "By place",
    "net-position": "By place",
    "utility": "Among shippers",
    OPERATOR_INCOME.name: "Among operators",
}


def moves(row: Row, up: str = "rises", down: str = "falls") -> str:
    """How a score differs from the baseline, such as "rises by 5 ±1 million EUR a day (+2.0%)"."""
    if row.gap is None or row.gap.difference is None:
        return "cannot be compared"
    if is_fragile(row.gap):
        return "shows no change that survives a nudge"
    if not row.direction:
        return "shows no clear change" if row.difference or row.gap.p else "does not change"
    verb = up if row.direction > 0 else down
    words = f"{verb} by {row.gap_in_words()}"
    if row.score.measure.unit != "share" and row.baseline.mean:
        words += f" ({row.share_text()})"
    return words


def headline(board: Scoreboard, label: str = "") -> str:
    """A sentence on each entrant against the first, in one score: by default the leading one."""
    name = label or board.lead.label
    first, *others = board.across(name)
    if not others and first.level.mean is not None:
        mean = in_a_sentence(first.level.mean, first.score.measure.unit, exactly=first.is_exact)
        on_average = " on average" if board.design.random else ""
        return f"Under {first.side}, {name} is {mean}{on_average}."
    if not any(row.is_comparable for row in others):
        return f"The entrants cannot be compared on {name}, for lack of results."
    if len(others) == 1:
        return f"With {others[0].side} in place of {first.side}, {name} {moves(others[0])}."
    clauses = [f"{moves(row)} under {row.side}" for row in others]
    return f"Against {first.side}, {name} {listed(clauses)}."


def _rows_after(board: Scoreboard, label: str) -> list[Row]:
    """One score's row in each group of a what-if, after the changes."""
    return [board.across(label, group)[1] for group in range(len(board.groups))]


def effect(board: Scoreboard, label: str) -> str:
    """A sentence on what a what-if does to one score, under each mechanism."""
    subjects = {"unmet": "Unmet demand", "delivered-price": "The price of delivered gas"}
    subject = subjects.get(label, label.capitalize())
    clauses = [f"{moves(row)} under {row.group}" for row in _rows_after(board, label)]
    return f"{subject} {listed(clauses)}."


def gap_sentences(gaps: Scoreboard, label: str) -> str:
    """What a what-if does to each mechanism's lead over the first."""
    return " ".join(f"The gap in {label}, {row.group}, {moves(row)}." for row in _rows_after(gaps, label))


def transfer(board: Scoreboard, side: str, sells_gas: bool) -> str:
    """How much of an entrant's gap in utility to the first is only money that changes hands."""
    utility = board.rows.get((0, side, "utility"))
    revenue = board.rows.get((0, side, "revenue"))
    welfare = board.rows.get((0, side, "welfare"))
    if not (utility and utility.direction and revenue and revenue.is_comparable):
        return ""

    # Tariffs on unused rights are a transfer too, which only welfare shows.
    welfare_gap = welfare.difference if welfare else utility.difference + revenue.difference
    added = utility.direction * welfare_gap
    lead = abs(utility.difference)
    ahead = side if utility.direction > 0 else board.sides[0]
    behind = board.sides[0] if utility.direction > 0 else side

    def amount(value: float) -> str:
        return in_a_sentence(value, utility.score.measure.unit, exactly=utility.is_exact)

    opening = f"{board.short[ahead]}'s lead of {amount(lead)} in utility over {board.short[behind]}"
    payee = "the operators and the sellers of gas" if sells_gas else "the operators"
    if added >= lead * (1 - 1e-9):
        return f"None of {opening} is a transfer from {payee}."
    if added <= 1e-9 * lead:
        return f"All of {opening} is a transfer: {payee} get {amount(lead - added)} less."
    return f"Of {opening}, {amount(lead - added)} is a transfer from {payee}, and {amount(added)} is added welfare."


def _gain_or_loss(row: Row) -> str:
    if not row.difference:
        return "see no change"
    if not row.direction:
        return "see no clear change"
    verb = "gain" if row.direction > 0 else "lose"
    return f"{verb} {row.gap_in_words()}"


def by_party(parts: Scoreboard, side: str) -> str:
    """What shippers, producers and operators gain in all. It is empty unless results are by place."""
    clauses = []
    for party, measure in PARTIES.items():
        row = parts.totals.rows.get((0, side, measure.name))
        if row and (row.difference or row.level.mean):
            clauses.append(f"{party} {_gain_or_loss(row)}")
    if not clauses:
        return ""
    return capitalized("; ".join(clauses)) + "."


def _movers(rows: Mapping[str, Row], direction: int, largest: float) -> str:
    """Those who clearly gain (1) or lose (-1), as in "DE (+5), FR (+3), IT (+2) and 4 others gain"."""
    names = [name for name, row in rows.items() if row.direction == direction]
    if not names:
        return ""
    names.sort(key=lambda name: -abs(rows[name].difference))
    subjects = []
    for name in names[:MOST_NAMED]:
        row = rows[name]
        amount = in_a_sentence(row.difference, row.score.measure.unit, like=largest, exactly=row.is_exact)
        subjects.append(f"{name} ({amount})")
    if len(names) > MOST_NAMED:
        subjects.append(counted(len(names) - MOST_NAMED, "other"))
    verb = "gain" if direction > 0 else "lose"
    ending = "s" if len(names) == 1 else ""
    return f"{listed(subjects)} {verb}{ending}"


def by_name(parts: Scoreboard, side: str) -> Iterator[str]:
    """Sentences on those who gain and lose most: one among places or shippers, and one among operators."""
    measures = [name for name in gain_measures(parts) if name in _WHO and parts.design.is_breakdown(name)]
    for measure in main_measures(measures):
        rows = parts.by_name(measure, side)
        largest = max(abs(row.difference) for row in rows.values())
        clauses = joined("; ", _movers(rows, 1, largest), _movers(rows, -1, largest))
        if clauses:
            any_row = next(iter(rows.values()))
            unit = in_a_sentence(None, any_row.score.measure.unit, like=largest)
            opening = f"{_WHO[measure]}, in {unit}" if unit else _WHO[measure]
            yield f"{opening}: {clauses}."


def who_gains(parts: Scoreboard, side: str, opening: str = "") -> list[str]:
    """All sentences on who gains and who loses, each after the `opening`."""
    sentences = [by_party(parts, side), *by_name(parts, side)]
    return [opening + sentence for sentence in sentences if sentence]


def _against_first_setting(board: Scoreboard) -> str:
    """How a lone entrant fares at each setting. Of many settings, it names the lowest and the highest."""
    lead = board.lead.label
    first, *others = board.across(lead)
    if not others:
        return ""
    if len(others) > MOST_NAMED:
        ranked = sorted(others, key=lambda row: row.difference)
        others = [ranked[0], ranked[-1]]
    changes = listed([f"{moves(row)} at {row.side}" for row in others])
    return f"Under {first.group}, and against {first.side}, {lead} {changes}."


def _signed_gap(row: Row) -> str:
    sign = "-" if row.difference < 0 else "+"
    return f"{sign}{row.gap_in_words()} ({row.group})"


def _against_first_entrant(board: Scoreboard, side: str) -> Iterator[str]:
    """At how many settings an entrant is above or below the first, and by how much."""
    lead = board.lead.label
    rows = [board.rows[group, side, lead] for group in range(len(board.groups))]
    words = {1: "higher", -1: "lower", 0: "not clearly different" if board.design.random else "the same"}
    counts = Counter(row.direction for row in rows)
    clauses = [f"{word} at {counts[direction]}" for direction, word in words.items() if counts[direction]]
    varied = listed(list(board.design.points[0].setting))
    opening = f"Of {counted(len(rows), 'setting')} of {varied}, {lead} under {side}"
    yield f"{opening} is {listed(clauses)}, against {board.sides[0]}."

    known = [row for row in rows if row.gap and row.gap.n]
    known.sort(key=lambda row: row.difference)
    if len(known) > 1:
        yield f"The difference runs from {_signed_gap(known[0])} to {_signed_gap(known[-1])}."


def sweep_finding(board: Scoreboard) -> str:
    """How the leading score varies over a sweep's settings."""
    if board.is_change:
        return _against_first_setting(board)
    return " ".join(sentence for side in board.sides[1:] for sentence in _against_first_entrant(board, side))

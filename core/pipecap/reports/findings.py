"""A comparison in a few plain sentences."""

from collections import Counter
from collections.abc import Sequence

from pipecap.reports.numbers import counted, listed, percent
from pipecap.reports.scoreboard import Scoreboard
from pipecap.study.statistics import Pair


def _ahead(pair: Pair) -> str | None:
    """Who leads by the paired test. The means can say otherwise where an entrant lacks some scores."""
    return pair.better or pair.higher


def headline(board: Scoreboard, ranked: Sequence[str]) -> str:
    lead, findings, random = board.lead, board.findings[0], board.design.random
    if len(board.short) == len(ranked) == 1:
        mean = board.amount(findings.summaries[ranked[0]][lead.name].mean, lead.name)
        return f"Under {ranked[0]}, {lead.name} is {mean}{' on average' * random}."
    if len(ranked) < 2 or findings.pair(ranked[0], ranked[1], lead.name).difference is None:
        return f"The entrants cannot be compared on {lead.name}, for lack of results."
    best, second = ranked[:2]
    pair, tie = findings.pair(best, second, lead.name), ""
    setting = f"Over {counted(pair.n, 'scenario')}" if random else "In this scenario"
    if pair.higher is None:
        field = f", the top two of {len(ranked)}," if len(ranked) > 2 else ""
        outcome = "show no clear difference in" if random else "give the same"
        tie = f"{setting}, {best} and {second}{field} {outcome} {lead.name}."
        second = next((other for other in ranked[2:] if _ahead(findings.pair(best, other, lead.name)) == best), "")
        if not second:
            return tie
        pair = findings.pair(best, second, lead.name)
    if _ahead(pair) == second:
        best, second = second, best
    opening = f"{tie} {best}" if tie else f"{setting}, {best}"
    rank = ", the next" if tie else ", the runner-up" if len(ranked) > 2 else ""
    gap = abs(pair.difference or 0.0)
    whole = abs(findings.summaries[second][lead.name].mean or 0.0)
    size = f"by {board.amount(gap, lead.name)}"
    against = f", or {gap / whole:.1%} of {second}'s" if whole and lead.unit != "share" else ""
    sentence = f"{opening} gives {lead.better or 'higher'} {lead.name} than {second}{rank}"
    if pair.low is None or pair.high is None:
        return f"{sentence}, {size}{against}."
    low, high = (board.amount(end, lead.name, unit=False) for end in sorted((abs(pair.low), abs(pair.high))))
    share = pair.b_higher if (pair.difference or 0.0) > 0 else pair.a_higher
    return f"{sentence}: {size} on average (95% interval {low} to {high}){against}, and in {percent(share)}% of them."


def transfer(board: Scoreboard, one: str, other: str, sells_gas: bool) -> str:
    """How much of the gap in utility between two entrants is only money that changes hands."""
    if not {"utility", "revenue"} <= board.measures.keys():
        return ""
    utility, revenue = (board.findings[0].pair(one, other, name) for name in ("utility", "revenue"))
    if not (utility.difference and utility.higher) or revenue.difference is None:
        return ""
    lead = abs(utility.difference)
    moved = -revenue.difference if utility.difference > 0 else revenue.difference
    behind = utility.a if utility.higher == utility.b else utility.b
    opening = (
        f"{board.short[utility.higher]}'s lead of {board.amount(lead, 'utility')} in utility over {board.short[behind]}"
    )
    payee = "the auctioneer and the sellers of gas" if sells_gas else "the auctioneer"
    if moved <= 1e-9 * lead:
        return f"None of {opening} is a transfer from {payee}."
    if moved >= lead * (1 - 1e-9):
        less = board.amount(moved, "utility", unit=False)
        return f"All of {opening} is a transfer: {payee} {'get' if sells_gas else 'gets'} {less} less."
    paid, added = (board.amount(part, "utility", unit=False) for part in (moved, lead - moved))
    return f"Of {opening}, {paid} is a transfer from {payee}, and {added} is added welfare."


def other_metrics(board: Scoreboard) -> str:
    """Every further metric on which one entrant clearly beats all others, whichever entrant that is."""
    findings, entrants = board.findings[0], board.design.entrants
    better, higher = ("better", "higher") if len(entrants) == 2 else ("best", "highest")
    wins: dict[tuple[str, str], list[str]] = {}
    for measure in board.in_reading_order if len(entrants) > 1 else ():
        ahead = Counter(_ahead(pair) for pair in findings.pairs if pair.metric == measure.name)
        for entrant in (
            entrant for entrant in entrants if ahead[entrant] == len(entrants) - 1 and measure != board.lead
        ):
            wins.setdefault((entrant, better if measure.better else higher), []).append(measure.name)
    clauses = [f"{entrant} is {word} on {listed(names)}" for (entrant, word), names in wins.items()]
    return f"Among the other metrics, {'; '.join(clauses)}." if clauses else ""

"""The headline tables of a comparison: of two entrants, or of a whole field."""

from itertools import pairwise

from pipecap.reports.blocks import Block, Table
from pipecap.reports.numbers import percent
from pipecap.reports.scoreboard import Scoreboard


def _head_to_head(board: Scoreboard, title: str) -> list[Block]:
    rows = []
    for metric in board.in_reading_order:
        pair = board.findings[0].pair(*board.design.entrants, metric.name)  # type: ignore[call-arg]
        shares = "/".join(map(percent, (pair.a_higher, pair.ties, pair.b_higher))) if pair.n else "n/a"
        means = [board.mean(entrant, metric.name) for entrant in (pair.a, pair.b)]
        rows.append([board.scale(metric.name).under(metric.name), *means, board.gap(pair), shares, board.verdict(pair)])
    a, b = board.short.values()
    if len(a + b) <= 6:
        header = ["metric", a, b, f"{b} - {a}", f"% higher\n{a}/tie/{b}", "verdict"]
    else:
        header = ["metric", a, b, "2nd - 1st", "% higher\n1st/tie/2nd", "verdict"]
    return [Table(title, header, rows, "lrrrrl")]


def _field(board: Scoreboard, title: str, scenarios: int) -> list[Block]:
    common = board.on_common_scenarios
    short, lead, pair_of = board.short, board.lead, board.findings[0].pair

    def starred(figure: str, clearly_better: bool) -> str:
        return f"*{figure}" if clearly_better else figure

    def mean(entrant: str, metric: str) -> str:
        beats_all = all(pair_of(entrant, other, metric).better == entrant for other in short if other != entrant)
        return starred(board.mean(entrant, metric), beats_all)

    def wins(entrant: str, other: str) -> str:
        if entrant == other:
            return "-"
        pair = common.findings[0].pair(entrant, other, lead.name)
        share = pair.a_higher if (entrant == pair.a) == (lead.better != "lower") else pair.b_higher
        return starred(percent(share), pair.better == entrant)

    ranked = board.ranking(lead)
    means = [
        [board.scale(metric.name).under(metric.name), *(mean(entrant, metric.name) for entrant in short)]
        for metric in board.in_reading_order
    ]
    verdicts = [common.verdict(common.findings[0].pair(*two, lead.name)) for two in pairwise(ranked)]
    ranking = [
        [
            str(place),
            short[entrant],
            *(text.replace("\n", " ") for text in (common.mean(entrant, lead.name), verdict)),
        ]
        for place, (entrant, verdict) in enumerate(zip(ranked, [*verdicts, ""], strict=False), start=1)
    ]
    count = common.findings[0].summaries[ranked[0]][lead.name].n if ranked else scenarios
    basis = f", on the {count:,} scenarios that all have" if count < scenarios else ""
    header = ["rank", "entrant", common.scale(lead.name).under(lead.name), "against the next"]
    return [
        Table(title, ["metric", *short.values()], means),
        Table(f"Ranking by {lead.name}{basis}", header, ranking, "rlrl"),
        Table(
            f"Head to head: % of scenarios where the row's {lead.name} is {lead.better or 'higher'}",
            ["", *(short[entrant] for entrant in ranked)],
            [[short[entrant], *(wins(entrant, other) for other in ranked)] for entrant in ranked],
        ),
        "* clearly better on average: than all others, or than the column's entrant.",
    ]


def comparison_tables(board: Scoreboard, title: str, scenarios: int) -> list[Block]:
    if len(board.short) == 1:
        [(entrant, short)] = board.short.items()
        rows = [
            [board.scale(one.name).under(one.name), board.mean(entrant, one.name)] for one in board.in_reading_order
        ]
        return [Table(title, ["metric", short], rows)]
    return _head_to_head(board, title) if len(board.short) == 2 else _field(board, title, scenarios)

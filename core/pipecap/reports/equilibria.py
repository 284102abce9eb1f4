"""A study at equilibrium beside its truthful twin, and the strategies that were found."""

from collections.abc import Iterator
from typing import Any

import attrs

from pipecap.auction.lineup import DEFAULT_BIDDER, EVERYBODY
from pipecap.reports.blocks import Block, Command, Table
from pipecap.reports.scoreboard import Scoreboard
from pipecap.store.command_lines import flags
from pipecap.store.records import Equilibrium, Study

MEASURES_SIDE_BY_SIDE = 3
METHOD = (
    "Regret is the sum of what each participant could still gain alone, as a share of the best welfare. A verifier"
    " measures it on fresh draws, with bidders much like the search's own. A cleverer bidder may gain more."
)
ACCURACY = "A small regret can hide an error in revenue: in a game with a known answer, the search missed it by 5%."
LONGEST_COMMAND = 4000
"""In a terminal. The page folds a longer one."""


def found_at(study: Study, point: int) -> dict[str, Equilibrium]:
    """By entrant. An interrupted study may lack some."""
    entrants = enumerate(study.design.entrants)
    return {label: study.equilibria[point, number] for number, label in entrants if (point, number) in study.equilibria}


def replay(study: Study, point: int) -> str:
    """The command that plays all entrants again, each with the strategies that were found for it."""
    found = found_at(study, point)
    bidders = []
    for label, one in found.items():
        others = [search["bidders"] for search in one.searches if study.design.averages_searches]
        for number, own in enumerate([one.bidders, *others], start=1):
            prefix = f"{label}/{number}/" if others else f"{label}/"
            bidders += [prefix + bidder for bidder in own if others or bidder != DEFAULT_BIDDER]
    by = flags("--by", study.design.request.by)
    return study.design.command(
        point, "compare", range(len(study.design.entrants)), bidders, "-n", str(study.scenarios), *by
    )


def as_data(study: Study, board: Scoreboard, point: int) -> dict[str, Any]:
    return {
        label: attrs.asdict(found) | {"ranges": {one.label: board.range(one, label, point) for one in board.scores}}
        for label, found in found_at(study, point).items()
    }


def _percent(share: float) -> str:
    return "0" if not share else f"{share:.2%}" if abs(share) < 0.01 else f"{share:.1%}"


def _with_interval(mean: float, *ends: float) -> str:
    return _percent(mean) + (f"\n({' to '.join(map(_percent, ends))})" if ends else "")


def _at(study: Study, point: int) -> str:
    return f", {label}" if (label := study.design.points[point].label) else ""


def side_by_side(study: Study, adapted: Scoreboard, truthful: Scoreboard, point: int) -> Table:
    scores = [one for one in adapted.in_reading_order if one.label != "welfare" or not adapted.across("efficiency")]
    shown = {score: adapted.across(score.label, point)[0] for score in scores[:MEASURES_SIDE_BY_SIDE]}

    def means(board: Scoreboard, label: str) -> list[str]:
        return [row.figure(board.rows[point, label, score.label].level.mean) for score, row in shown.items()]

    rows = []
    for label, found in found_at(study, point).items():
        short, regret = adapted.short[label], _with_interval(found.regret, found.low, found.high)
        if study.design.only_verifies:
            rows.append([f"{short}, as given", *means(adapted, label), regret])
            continue
        truthful_regret = _with_interval(found.truthful_regret, *found.truthful_interval or ())
        rows.append([f"{short}, truthful", *means(truthful, label), truthful_regret])
        rows.append([f"{short}, equilibrium" + "\n(unsettled)" * (not found.settled), *means(adapted, label), regret])
        if count := sum(search["counts"] for search in found.searches):
            ranges = [
                "\nto ".join(map(row.figure, adapted.range(one, label, point) or ())) for one, row in shown.items()
            ]
            rows.append([f"{short}, range of\n{count + 1} searches", *ranges, ""])
    header = ["entrant, bidders", *(row.heading for row in shown.values()), "regret,\nat least"]
    title = "Regret" if study.design.only_verifies else "Truthful and at equilibrium"
    return Table(title + _at(study, point), header, rows, "l" + "r" * len(shown) + "l")


def largest_regrets(study: Study, point: int) -> Iterator[str]:
    for label, found in found_at(study, point).items():
        if found.largest_regret and (share := found.largest_regret["share_of_own_utility"]) != 0:
            who = "a bidder" if found.largest_regret["player"] == EVERYBODY else found.largest_regret["player"]
            size = "more than its whole utility" if share is None else f"at least {_percent(share)} of its own utility"
            yield f"Under {label}{_at(study, point)}, {who} could still gain {size}."


def audits(study: Study, point: int) -> Iterator[Table]:
    """What the user's own deviations gain."""
    rows = [
        [spec, label, _with_interval(*gain.values()).replace("\n", " ")]
        for label, found in found_at(study, point).items()
        for spec, gain in found.deviations.items()
    ]
    if rows:
        yield Table(f"Your deviations{_at(study, point)}", ["bidder", "under", "gain"], rows, "lll")


def strategies(study: Study, point: int, most: int, longest_command: float) -> Iterator[Block]:
    """Each entrant's strategies in words, for up to `most` players, and the command that replays them."""
    if study.design.only_verifies:
        return
    for label, found in found_at(study, point).items():
        players: dict[str, list[str]] = {}
        for name, words in found.words.items():
            players.setdefault(words, []).append(name)
        if set(found.strategies.values()) == {DEFAULT_BIDDER}:
            yield f"Under {label}{_at(study, point)}, those who adapt stay truthful."
            continue
        rows = [[", ".join(names), words] for words, names in players.items()]
        title = f"Strategies under {label}{_at(study, point)}" + ", in the first search" * bool(found.searches)
        yield Table(title, ["who", "strategy"], rows[:most], "ll")
        if len(rows) > most:
            yield f"The other {len(rows) - most} are in the JSON, under equilibria."
    if any(set(found.strategies.values()) != {DEFAULT_BIDDER} for found in found_at(study, point).values()):
        yield ACCURACY
    if len(command := replay(study, point)) > longest_command:
        yield "The command that replays these figures is long. It is on the page, and under replay in the JSON."
    else:
        yield "To replay these figures, or to audit the strategies by adding --verify:"
        yield Command(command)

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
    """Each entrant's equilibrium at one point. An interrupted study may lack some."""
    entrants = enumerate(study.design.entrants)
    return {label: study.equilibria[point, number] for number, label in entrants if (point, number) in study.equilibria}


def replay(study: Study, point: int) -> str:
    """The command that plays all entrants again, each with the strategies that were found for it."""
    design = study.design
    bidders = []
    for label, found in found_at(study, point).items():
        if found.searches and design.averages_searches:
            # The figures are means over the searches, so each is replayed under its number.
            lineups = [found.bidders, *(search["bidders"] for search in found.searches)]
            for number, lineup in enumerate(lineups, start=1):
                bidders += [f"{label}/{number}/{bidder}" for bidder in lineup]
        else:
            bidders += [f"{label}/{bidder}" for bidder in found.bidders if bidder != DEFAULT_BIDDER]
    options = ["-n", str(study.scenarios), *flags("--by", design.request.by)]
    return design.command(point, "compare", range(len(design.entrants)), bidders, *options)


def as_data(study: Study, board: Scoreboard, point: int) -> dict[str, Any]:
    """Each entrant's equilibrium as the JSON has it, with each score's range over the searches."""
    data = {}
    for label, found in found_at(study, point).items():
        ranges = {score.label: board.range(score, label, point) for score in board.scores}
        data[label] = attrs.asdict(found) | {"ranges": ranges}
    return data


def _percent(share: float) -> str:
    if not share:
        return "0"
    return f"{share:.2%}" if abs(share) < 0.01 else f"{share:.1%}"


def _with_interval(mean: float, *ends: float) -> str:
    if not ends:
        return _percent(mean)
    return f"{_percent(mean)}\n({' to '.join(map(_percent, ends))})"


def _at(study: Study, point: int) -> str:
    """The point's label after a comma, if it has one."""
    label = study.design.points[point].label
    return f", {label}" if label else ""


def side_by_side(study: Study, adapted: Scoreboard, truthful: Scoreboard, point: int) -> Table:
    """The leading scores and the regret of each entrant, with truthful bidders and at equilibrium."""
    scores = adapted.in_reading_order
    if adapted.across("efficiency"):
        # Welfare would say the same again.
        scores = [score for score in scores if score.label != "welfare"]
    # One row of each score sets the unit and the decimals of its column.
    columns = [adapted.across(score.label, point)[0] for score in scores[:MEASURES_SIDE_BY_SIDE]]

    def means(board: Scoreboard, label: str) -> list[str]:
        return [column.figure(board.rows[point, label, column.score.label].level.mean) for column in columns]

    def ranges(label: str) -> list[str]:
        cells = []
        for column in columns:
            ends = adapted.range(column.score, label, point) or []
            cells.append("\nto ".join(map(column.figure, ends)))
        return cells

    rows = []
    for label, found in found_at(study, point).items():
        short = adapted.short[label]
        regret = _with_interval(found.regret, found.low, found.high)
        if study.design.only_verifies:
            rows.append([f"{short}, as given", *means(adapted, label), regret])
            continue
        truthful_regret = _with_interval(found.truthful_regret, *(found.truthful_interval or ()))
        rows.append([f"{short}, truthful", *means(truthful, label), truthful_regret])
        state = "equilibrium" if found.settled else "equilibrium\n(unsettled)"
        rows.append([f"{short}, {state}", *means(adapted, label), regret])
        searches = 1 + sum(search["counts"] for search in found.searches)
        if searches > 1:
            rows.append([f"{short}, range of\n{searches} searches", *ranges(label), ""])

    header = ["entrant, bidders", *(column.heading for column in columns), "regret,\nat least"]
    title = "Regret" if study.design.only_verifies else "Truthful and at equilibrium"
    return Table(title + _at(study, point), header, rows, "l" + "r" * len(columns) + "l")


def largest_regrets(study: Study, point: int) -> Iterator[str]:
    """For each entrant, a sentence on the bidder who could still gain most."""
    for label, found in found_at(study, point).items():
        if not found.largest_regret:
            continue
        share = found.largest_regret["share_of_own_utility"]
        if share == 0:
            continue
        player = found.largest_regret["player"]
        who = "a bidder" if player == EVERYBODY else player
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


def _stays_truthful(found: Equilibrium) -> bool:
    return set(found.strategies.values()) == {DEFAULT_BIDDER}


def _strategy_table(found: Equilibrium, under: str, most: int) -> Iterator[Block]:
    """Up to `most` strategies in words, each with all who play it."""
    players: dict[str, list[str]] = {}
    for name, words in found.words.items():
        players.setdefault(words, []).append(name)
    rows = [[", ".join(names), words] for words, names in players.items()]
    title = f"Strategies under {under}"
    if found.searches:
        title += ", in the first search"
    yield Table(title, ["who", "strategy"], rows[:most], "ll")
    if len(rows) > most:
        yield f"The other {len(rows) - most} are in the JSON, under equilibria."


def strategies(study: Study, point: int, most: int, longest_command: float) -> Iterator[Block]:
    """Each entrant's strategies in words, for up to `most` players, and the command that replays them."""
    if study.design.only_verifies:
        return
    equilibria = found_at(study, point)
    for label, found in equilibria.items():
        under = label + _at(study, point)
        if _stays_truthful(found):
            yield f"Under {under}, those who adapt stay truthful."
        else:
            yield from _strategy_table(found, under, most)
    if not all(map(_stays_truthful, equilibria.values())):
        yield ACCURACY

    command = replay(study, point)
    if len(command) > longest_command:
        yield "The command that replays these figures is long. It is on the page, and under replay in the JSON."
    else:
        yield "To replay these figures, or to audit the strategies by adding --verify:"
        yield Command(command)

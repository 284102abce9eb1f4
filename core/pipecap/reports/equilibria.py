"""A study at equilibrium beside its truthful twin, and the strategies that were found."""

from collections.abc import Iterator
from typing import Any

import attrs

from pipecap.auction.lineup import DEFAULT_BIDDER
from pipecap.reports.blocks import Block, Command, Table
from pipecap.reports.scoreboard import Scoreboard
from pipecap.store.command_lines import command_line, flags
from pipecap.store.records import Equilibrium, Study

MEASURES_SIDE_BY_SIDE = 3
METHOD = (
    "Regret is the sum of what each participant could still gain alone, as a share of the best welfare. It is"
    " measured on fresh draws against a wider menu than the search used, and is a lower bound. The comparison uses"
    " scenarios that the search never saw, and its intervals hold the strategies fixed."
)


def found_at(study: Study, point: int) -> dict[str, Equilibrium]:
    """By entrant. An interrupted study may lack some."""
    entrants = enumerate(study.design.entrants)
    return {label: study.equilibria[point, number] for number, label in entrants if (point, number) in study.equilibria}


def as_data(study: Study, point: int) -> dict[str, Any]:
    return {label: attrs.asdict(found) for label, found in found_at(study, point).items()}


def _percent(share: float) -> str:
    return "0" if not share else f"{share:.2%}" if share < 0.01 else f"{share:.1%}"


def side_by_side(study: Study, adapted: Scoreboard, truthful: Scoreboard, point: int) -> Table:
    measures = adapted.in_reading_order
    if "efficiency" in adapted.measures:
        measures = [measure for measure in measures if measure.name != "welfare"]
    measures = measures[:MEASURES_SIDE_BY_SIDE]
    rows = []
    for label, found in found_at(study, point).items():
        interval = f"\n({_percent(found.low)} to {_percent(found.high)})" if found.high > found.low else ""
        regrets = (_percent(found.truthful_regret), _percent(found.regret) + interval)
        for board, bidders, regret in zip((truthful, adapted), ("truthful", "equilibrium"), regrets, strict=True):
            means = [board.findings[point].summaries[label][measure.name].mean for measure in measures]
            figures = [
                adapted.amount(mean, measure.name, unit=False) for mean, measure in zip(means, measures, strict=True)
            ]
            doubt = "" if board is truthful or found.settled else "\n(unsettled)"
            rows.append([f"{adapted.short[label]}, {bidders}{doubt}", *figures, regret])
    setting = "".join(f", {key}={value}" for key, value in study.design.points[point].setting.items())
    header = ["entrant, bidders", *(adapted.scale(measure.name).under(measure.name) for measure in measures), "regret"]
    return Table(f"Truthful and at equilibrium{setting}", header, rows, "l" + "r" * len(measures) + "l")


def strategies(study: Study, point: int, most: int) -> Iterator[Block]:
    """Each entrant's strategies in words, for up to `most` players, and the command that replays them."""
    place = study.design.points[point]
    setting = "".join(f", {key}={value}" for key, value in place.setting.items())
    for label, found in found_at(study, point).items():
        players: dict[str, list[str]] = {}
        for name, words in found.words.items():
            players.setdefault(words, []).append(name)
        if set(found.strategies.values()) == {DEFAULT_BIDDER}:
            yield f"Under {label}{setting}, those who adapt stay truthful."
            continue
        rows = [[", ".join(names), words] for words, names in players.items()]
        yield Table(f"Strategies under {label}{setting}", ["who", "strategy"], rows[:most], "ll")
        if len(rows) > most:
            yield f"{len(rows) - most} more, and the specs for --bidder, are in --format json and on the page."
        else:
            entrant = place.entrants[study.design.entrants.index(label)]
            options = [*flags("--bidder", found.bidders), *flags("--plugin", study.design.plugin_files)]
            yield Command(command_line("run", entrant, "--network", place.network, *options))

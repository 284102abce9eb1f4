"""Rewrites the tables of docs/findings.md: python -m tests.docs.findings [NAME...] [--studies FOLDER]

Each table stands between `<!-- NAME -->` and `<!-- end -->`, and comes from the commands in the code block before it.
With no NAME, all are played, which takes well over an hour on two cores. `brief` leaves out the searches. A FOLDER
keeps the searches' studies, and those that it holds already are only read.
"""

import argparse
import json
import re
import shlex
import subprocess
import sys
from functools import partial
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "findings.md"
TABLE = re.compile(
    r"```sh\n(?P<commands>[^`]*)```(?:(?!```).)*?<!-- (?P<name>[\w-]+) -->\n(?P<table>.*?)<!-- end -->", re.S
)


def play(command, *more, studies=None):
    words = [*shlex.split(command)[1:], *more]
    if studies and "--equilibrium" in words:
        study = Path(studies, re.sub(r"\W+", "-", " ".join(words)) + ".db")
        words = ["show", study] if study.exists() else [*words, "--out", study]
    done = subprocess.run(
        [sys.executable, "-m", "pipecap", *words, "--format", "json"], stdout=subprocess.PIPE, check=True
    )
    result = json.loads(done.stdout)
    if "controls" in result and "trader" not in command:  # the traders' failure has a column of its own
        assert result["controls"]["passes_placebo"], "this finding fails its placebo, and must wait"
    return result


def mean(result, entrant, metric):
    return result["entrants"][entrant][metric]["mean"]


def pair(result, metric, a="aca", b="cca"):
    return next(one for one in result["pairs"] if (one["metric"], one["a"], one["b"]) == (metric, a, b))


def estimate(figures, unit=1.0, decimals=1, key="difference", sign=""):
    value, half = figures[key] / unit, ((figures["high"] or figures[key]) - figures[key]) / unit
    return f"{round(value, decimals) + 0:{sign},.{decimals}f} ±{half:,.{decimals}f}"


def points(figures, decimals=1):
    return estimate(figures, 0.01, decimals)


def efficiency(result, entrant):
    return f"{mean(result, entrant, 'efficiency'):.3f}"


def at_equilibrium(commands, play):
    plain, hubs, few_ties = commands
    rows = {"`paper-9`": play(plain)} | {f"Seed {seed}": play(plain, "--seed", str(seed)) for seed in (1, 2)}
    rows["`paper-9`, few ties"] = play(few_ties)
    rows["`paper-9`, hubs"] = play(hubs)
    yield "Market", "Lead, truthful", "At equilibrium", "Utility under `aca`", "Under `cca`", "Regret, at least"
    for name, found in rows.items():
        truthful = found["truthful"]
        yield (
            name,
            f"{100 * pair(truthful, 'efficiency')['difference']:.1f}",
            points(pair(found, "efficiency")),
            f"{mean(truthful, 'aca', 'utility'):,.0f} → {mean(found, 'aca', 'utility'):,.0f}",
            f"{mean(found, 'cca', 'utility'):,.0f}",
            f"{found['equilibria']['aca']['regret']:.1%}",
        )


def reform(commands, play):
    def share_of_gain(result, baseline):
        """The reform's gain over a baseline, as a share of the route auction's."""
        gains = [pair(result, "efficiency", baseline, entrant)["difference"] for entrant in ("Reform", "cca")]
        return f"{gains[0] / gains[1]:.0%}"

    entrants = {"One": "One clock", "Three": "Three clocks", "Reform": "One clock, then `uniform`"}
    yield "Points behind `cca`", *entrants.values(), "Its share, against one", "Against three", "Regret, at least"
    for market, found in zip(("No hubs", "Hubs"), map(play, commands), strict=True):
        regret = f"{max(one['regret'] for one in found['equilibria'].values()):.1%}"
        for bidders, result, doubt in (("truthful", found["truthful"], ""), ("at equilibrium", found, regret)):
            leads = [points(pair(result, "efficiency", entrant)) for entrant in entrants]
            yield f"{market}, {bidders}", *leads, share_of_gain(result, "One"), share_of_gain(result, "Three"), doubt


def loss_cells(result, entrant):
    own = result["entrants"][entrant]
    return [estimate(own[f"lost-{cause}"], 0.01, 1, "mean") for cause in ("unsold", "idle", "misplaced")]


def losses(commands, play):
    plain, without_ties = map(play, commands)
    yield "Points lost", "Unsold", "Idle", "Misplaced"
    yield "`aca`", *loss_cells(plain, "aca")
    yield "`aca`, without ties", *loss_cells(without_ties, "aca")
    for entrant in list(plain["entrants"])[1:]:
        yield f"`{entrant}`", *loss_cells(plain, entrant)


def europe_cases(commands, play):
    """Each case's name, its results under the halved, the usual and the doubled tariffs, and its days."""
    for command in commands:
        days = 365 if "calendar" in command else 1
        cases = {}
        for point in play(command)["points"]:
            setting = point["setting"]
            market = f"hubs, {setting['bidder']}" if "bidder" in setting else "no hubs"
            name = f"{'Calendar' if days > 1 else 'Day'}, {market}, {setting['contracts']}"
            cases.setdefault(name, []).append(point)
        yield from ((name, results, days) for name, results in cases.items())


def lost_in_placebo(result, entrant):
    return 1 - result["controls"]["placebo"][entrant]["efficiency"]["mean"]


def across_tariffs(results, a, b):
    """A lead at the usual tariffs, and its range. It is open unless each interval clears the placebo on one side."""
    leads = [pair(result, "efficiency", a, b) for result in results]
    low, high = (round(100 * end(lead["difference"] for lead in leads), 2) + 0 for end in (min, max))
    doubt = max(abs(lost_in_placebo(result, a) - lost_in_placebo(result, b)) for result in results)
    keeps_sign = all(lead["low"] > doubt for lead in leads) or all(lead["high"] < -doubt for lead in leads)
    return f"{points(leads[1], 2)} ({low:.2f} to {high:.2f}){'' if keeps_sign else ' **open**'}"


def europe(commands, play):
    yield "Lead, points", "Routes over today", "Reform over today", "Routes over reform", "Placebo", "Premiums today"
    compared = [("Today", "Routes"), ("Today", "Reform"), ("Reform", "Routes")]
    for name, results, days in europe_cases(commands, play):
        leads = [across_tariffs(results, a, b) for a, b in compared]
        placebo = max(lost_in_placebo(result, entrant) for result in results for entrant in result["entrants"])
        premiums = [mean(result, "Today", "pipeline-revenue") / 1000 / days for result in results]
        in_range = f"{premiums[1]:.1f} ({min(premiums):.1f} to {max(premiums):.1f})"
        yield name, *leads, f"{100 * placebo:.2f}" if placebo > 1e-6 else "0", in_range


def lost_and_raised(result, entrant):
    """The points that an entrant loses, and its premiums in million EUR a day."""
    own = result["entrants"][entrant]
    lost = {"difference": 1 - own["efficiency"]["mean"], "high": 1 - (own["efficiency"]["low"] or 1)}
    return f"{points(lost, 2)} ({own['pipeline-revenue']['mean'] / 1000:.1f})"


def europe_cause(commands, play):
    results = play(commands[0])["points"]
    yield "Points lost (premiums)", "2019", "2023", "A winter's day"
    for entrant in results[0]["entrants"]:
        yield entrant, *(lost_and_raised(result, entrant) for result in results)


def field(commands, play):
    [command] = commands
    markets = {"`paper-9`": (), "`paper-20`": ("--network", "paper-20")}
    results = [
        [play(command, *more, *hubs) for hubs in ((), ("--change", "trading=hubs"))] for more in markets.values()
    ]
    yield "Efficiency: no hubs → hubs", *markets
    for entrant in results[0][0]["entrants"]:
        yield f"`{entrant}`", *(" → ".join(efficiency(one, entrant) for one in both) for both in results)


def rings(commands, play):
    alone, pairs = (play(command)["entrants"] for command in commands)
    yield "Mean gain with hindsight", "Alone", "Best ring of two"
    for entrant in alone:
        yield f"`{entrant}`", *(estimate(one[entrant], 1, 0, "mean_gain") for one in (alone, pairs))


def fairness(commands, play):
    result = play(commands[0])
    formats = {"gini": ".2f", "unfairness": ",.0f", "losers": ".0%", "envy": ",.0f", "concentration": ".2f"}
    yield "Metric", *(f"`{entrant}`" for entrant in result["entrants"])
    for metric, spec in formats.items():
        yield f"`{metric}`", *(format(mean(result, entrant, metric), spec) for entrant in result["entrants"])


def route_length(commands, play):
    yield "Setting", "Route length", "Lead, points"
    for point in (point for command in commands for point in play(command)["points"]):
        [(key, value)] = point["setting"].items()
        length = mean(point, "aca", "route-length")
        yield f"{key.removeprefix('network.')}: {value}", f"{length:.1f}", points(pair(point, "efficiency"))


def paper(commands, play):
    yield "The paper's conclusion", "Verdict", "Paper", "As written", "Fitted"
    for row in play(commands[0])["conclusions"]:
        yield tuple(row[key] for key in ("claim", "verdict", "paper", "written", "fitted"))


def tables():
    return {found["name"]: found for found in TABLE.finditer(PAGE.read_text("utf-8"))}


def measured(name, studies=None):
    header, *rows = globals()[name.replace("-", "_")](
        tables()[name]["commands"].splitlines(), partial(play, studies=studies)
    )
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---", *["--:"] * (len(header) - 1)], *rows))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--studies")
    asked = parser.parse_args()
    brief = [name for name, found in tables().items() if "--equilibrium" not in found["commands"]]
    for name in brief if asked.names == ["brief"] else asked.names or tables():
        table = measured(name, asked.studies)
        page, (start, end) = PAGE.read_text("utf-8"), tables()[name].span("table")
        PAGE.write_text(page[:start] + table + page[end:], "utf-8")
        print(table, flush=True)

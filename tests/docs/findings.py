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
MILLION = 1e3  # Europe's money is in thousands of EUR


def play(command, *more, studies=None):
    words = [*shlex.split(command)[1:], *more]
    if studies and "--equilibrium" in words:
        study = Path(studies, re.sub(r"\W+", "-", " ".join(words)) + ".db")
        words = ["show", study] if study.exists() else [*words, "--out", study]
    done = subprocess.run(
        [sys.executable, "-m", "pipecap", *words, "--format", "json"], stdout=subprocess.PIPE, check=True
    )
    return json.loads(done.stdout)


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
    plain, hubs, europe = commands
    rows = {"`paper-9`": play(plain)} | {f"Seed {seed}": play(plain, "--seed", str(seed)) for seed in (1, 2)}
    rows |= {"`paper-9`, hubs": play(hubs), "`europe`, hubs": play(europe)}
    yield "Market", "Lead, truthful", "At equilibrium", "Utility under `aca`", "Under `cca`", "Regret, at least"
    for name, found in rows.items():
        unit, decimals, truthful = 1, 1, found["truthful"]
        if "cca" in found["entrants"]:
            before, after = pair(truthful, "efficiency")["difference"], pair(found, "efficiency")
        else:
            clock, unit, decimals = found["entrants"]["aca"]["efficiency"], MILLION, 2
            before, after = (
                1 - mean(truthful, "aca", "efficiency"),
                {"difference": 1 - clock["mean"], "high": 1 - clock["low"]},
            )
        routes = found if unit == 1 else play(re.sub(r"aca --equilibrium| --effort \S+", "", europe), "cca")
        utilities = [
            f"{mean(*one, 'utility') / unit:,.0f}" for one in ((truthful, "aca"), (found, "aca"), (routes, "cca"))
        ]
        regret = f"{found['equilibria']['aca']['regret']:.1%}"
        yield (
            name,
            f"{100 * before:.{decimals}f}",
            points(after, decimals),
            " → ".join(utilities[:2]),
            utilities[2],
            regret,
        )


def field(commands, play):
    [command] = commands
    markets = {
        "`paper-9`": (),
        "`paper-20`": ("--network", "paper-20"),
        "`europe`": ("--network", "europe", "-n", "200"),
    }
    results = [
        [play(command, *more, *hubs) for hubs in ((), ("--change", "trading=hubs"))] for more in markets.values()
    ]
    yield "Efficiency: no hubs → hubs", *markets
    for entrant in results[0][0]["entrants"]:
        yield f"`{entrant}`", *(" → ".join(efficiency(one, entrant) for one in both) for both in results)


def calendar(commands, play):
    yield "Bidders", "`cam`", "`cca`", "Lead, points", "Without a calendar"
    for bidder in ("truthful", "trusting"):
        result = play(commands[0], "--bidder", bidder)
        leads = [points(pair(result[when], "efficiency", "cam"), 2) for when in ("after", "before")]
        yield f"`{bidder}`", efficiency(result["after"], "cam"), efficiency(result["after"], "cca"), *leads


def calendar_terms(commands, play):
    result = play(commands[0])
    shown = {"Shippers": "utility", "Operators": "operator-income", "Gas sellers": "gas-rent", "Welfare": "welfare"}
    yield "Multiplier", "Set-aside", *shown
    for point in result["points"][1:]:
        effects = {one["metric"]: one for one in point["effects"]}
        yield (
            *map(str, point["setting"].values()),
            *(estimate(effects[one], MILLION, 0, sign="+") for one in shown.values()),
        )


def uioli(commands, play):
    yield "Booked", "Efficiency of `cam`", "`uioli` adds", "`cca` adds", "Both add"
    for share in (0.5, 0.8):
        result = play(commands[0], "--network", f"europe:booked={share}")
        before, effects = (
            result["before"],
            {one["entrant"]: one for one in result["effects"] if one["metric"] == "efficiency"},
        )
        both = 100 * (mean(result["after"], "cca", "efficiency") - mean(before, "cam", "efficiency"))
        gains = (points(one, 2) for one in (effects["cam"], pair(before, "efficiency", "cam")))
        yield f"{share:.0%}", efficiency(before, "cam"), *gains, f"{both:.2f}"


def assumptions(commands, play):
    yield "Option", "Efficiency of `aca`", "Pipeline revenue, `aca`", "`cca`", "Gas rent, `aca`", "`cca`"
    for option in ("year=2019", "year=2023", "season=winter", "tariffs=flows", "domestic_price=5", "lng_price=20"):
        result = play(commands[0], "--network", f"europe:{option}")
        money = [
            mean(result, one, metric) / MILLION for metric in ("pipeline-revenue", "gas-rent") for one in ("aca", "cca")
        ]
        yield f"`{option}`", efficiency(result, "aca"), *(f"{amount:.1f}" for amount in money)


def premiums(commands, play):
    yield "Bidders", "`aca`", "`cam`"
    for bidder in ("truthful", "trader"):
        result = play(commands[0], "--bidder", bidder)
        yield f"`{bidder}`", *(f"{mean(result, one, 'pipeline-revenue') / MILLION:.1f}" for one in ("aca", "cam"))


def transit(commands, play):
    effects = {(one["entrant"], one["metric"]): one for one in play(commands[0])["effects"]}
    yield "Change in welfare", "`cam`", "`od`"
    for place in ("", "IT", "UA", "HU", "DE", "RU", "NO"):
        metric = f"welfare[{place}]" if place else "welfare"
        yield place or "All", *(estimate(effects[one, metric], MILLION, sign="+") for one in ("cam", "od"))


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

"""Each participant's utility, against the last release's: python -m tests.benchmarks.same_results [SEEDS] [--plain]

Every built-in mechanism plays with truthful and adaptive bidders, with limited gas, hubs, bookings, years and
calendars. `--plain` takes the limits off the gas and closes the hubs. PIPECAP_RELEASE may name another tree.
"""

import itertools
import json
import subprocess
import sys
import tempfile

import attrs
import numpy as np

import pipecap
from pipecap import CalendarSale
from tests.benchmarks.release import ROOT, environment, unpack
from tests.markets import MECHANISMS, booked_at_random, seeded_scenario, seeded_year, with_settings

VARIANTS = ["aca:release=true", "cam:gas=auction", "uniform:rounds=2", "cca:routes=2", "od:netting=true,payment=dual"]
ADAPTIVE = "adaptive:scale=9,curve=0+-0.2,wide=0.4,options=0.3,keep=0.1,caution=0.5,share=0.3,markup=0.2,crowd=0.2"
BIDDERS = ["truthful", ADAPTIVE, "foresighted", "forgetful", "roomy"]


def markets(seeds):
    for seed in range(seeds):
        day, year = seeded_scenario(seed, wells=seed % 3), seeded_year(seed)
        terms = {"trading": ("none", "hubs")[seed % 2], "tariffs": ("flows", "bookings")[seed // 2 % 2]}
        yield f"day {seed}", with_settings(day, **terms)
        yield f"booked day {seed}", with_settings(booked_at_random(day), **terms)
        yield f"year {seed}", with_settings(year, **terms)
        sales = [CalendarSale("year", len(year.grid.periods), set_aside=0.1), CalendarSale("season", 1, 1.25)]
        yield f"calendar {seed}", with_settings(year, **terms, calendar=sales, uioli=seed % 3 == 0)
        yield f"uioli {seed}", with_settings(booked_at_random(day), **terms, uioli=True)
        yield f"paper-9 {seed}", with_settings(pipecap.scenario("paper-9", index=seed), **terms)
    yield "europe", pipecap.scenario("europe:producers=true", changes=["trading=hubs", "pipelines.UA-SK.capacity=0"])
    yield "europe by quarters", pipecap.scenario("europe:periods=quarters")
    yield "90 nodes", pipecap.scenario("planar:nodes=90")


def plain(market):
    sources = [attrs.evolve(source, capacity=None) for source in market.grid.sources]
    bookings = [held for held in market.grid.bookings if held.product.endswith(("+", "-"))]
    return with_settings(market, sources=sources, storages=(), bookings=bookings, trading="none")


def utilities(seeds):
    found = {}
    for name, market in markets(seeds):
        market = plain(market) if "--plain" in sys.argv else market
        for mechanism, bidder in itertools.product([*MECHANISMS, *VARIANTS], BIDDERS[: 2 if len(name) > 14 else None]):
            try:
                result = pipecap.run(mechanism, market, bidders=bidder, metrics="utility").outcome.utilities.tolist()
            except pipecap.PipecapError as error:
                result = str(error)
            found[f"{name}, {mechanism}, {bidder.partition(':')[0]}"] = result
    return found


def main(seeds):
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "tests.benchmarks.same_results", str(seeds), *sys.argv[2:], "--print"]
        with subprocess.Popen(command, cwd=ROOT, env=environment(unpack(folder)), stdout=subprocess.PIPE) as release:
            now, then = utilities(seeds), json.load(release.stdout)
    played = [case for case in then if not isinstance(then[case], str)]
    differing = [case for case in played if isinstance(now[case], str) or not np.allclose(now[case], then[case], 1e-9)]
    for case in differing[:20]:
        print(case, then[case], now[case], sep="\n  ")
    same = sum(now[case] == then[case] for case in played)
    print(f"{len(played):,} auctions: {len(differing)} differ, and {same:,} are the same to the last bit.")
    print(f"{len(then) - len(played)} more failed in the release.")


if __name__ == "__main__":
    seeds = int(sys.argv[1]) if sys.argv[1:] else 40
    print(json.dumps(utilities(seeds))) if "--print" in sys.argv else main(seeds)

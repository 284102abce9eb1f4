"""Speed on one core, end to end: python -m tests.benchmarks.speed"""

import os
import time
from functools import partial

import pipecap
from pipecap.discovery.registry import installed
from tests.reference import auctions
from tests.reference.flows import best_welfare
from tests.reference.generator import generate

PASSES, REFERENCE_SCENARIOS, PRODUCT_SCENARIOS = 6, 4, 150


def plain(seed):
    for index in range(REFERENCE_SCENARIOS):
        scenario = generate(20, 30, 4, seed, index)
        best = best_welfare(scenario.grid, scenario.participants)
        for auction in (auctions.aca, auctions.cca):
            auctions.metrics(scenario, auction(scenario), best)


def seconds(work, count):
    start = time.perf_counter()
    work()
    return (time.perf_counter() - start) / count


def per_scenario(scenarios, seed=0):
    return seconds(
        partial(pipecap.compare, ["aca", "cca"], "paper-20", scenarios=scenarios, seed=seed, jobs=1), scenarios
    )


def per_auction(spec, scenarios):
    return seconds(lambda: [pipecap.run(spec, scenario) for scenario in scenarios], len(scenarios))


def against_reference():
    slow = fast = 0.0
    for seed in range(PASSES):  # in turns, so that a busy spell slows both
        slow += seconds(partial(plain, seed), REFERENCE_SCENARIOS) / PASSES
        fast += per_scenario(PRODUCT_SCENARIOS, seed) / PASSES
    print(f"paper-20, aca and cca: reference {slow:.2f} s, product {1000 * fast:.1f} ms, ratio {slow / fast:.0f}")


def each_mechanism():
    scenarios = [pipecap.scenario("paper-20", index=index) for index in range(40)]
    specs = [entry.plugin.name for entry in installed().of_kind("mechanism")]
    specs += [f"{auction}:payment={rule}" for auction in ("cca", "od") for rule in ("bid", "dual", "core")]
    costs = {spec: per_auction(spec, scenarios) for spec in [*specs, "aca:step=0.01", "cam:small_step=0.01"]}
    for spec, cost in costs.items():
        print(f"{spec:22}{1000 * cost:8.1f} ms{cost / costs['aca']:8.2f} times aca")


if __name__ == "__main__":
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    per_scenario(5)
    against_reference()
    each_mechanism()

"""The product against the plain model, end to end, on one core: python -m tests.benchmarks.speed"""

import os
import time

import pipecap
from tests.reference import auctions
from tests.reference.flows import best_welfare
from tests.reference.generator import generate

PASSES, REFERENCE_SCENARIOS, PRODUCT_SCENARIOS = 4, 5, 250


def plain(seed, index):
    scenario = generate(20, 30, 4, seed, index)
    best = best_welfare(scenario.grid, scenario.participants)
    return [auctions.metrics(scenario, auction(scenario), best) for auction in (auctions.aca, auctions.cca)]


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def per_scenario(entrants, network, scenarios, **options):
    return (
        seconds(lambda: pipecap.compare(entrants, network, scenarios=scenarios, jobs=1, progress=False, **options))
        / scenarios
    )


def against_reference():
    slow = fast = 0.0
    for seed in range(PASSES):  # in turns, so that a busy spell slows both
        slow += (
            seconds(lambda seed=seed: [plain(seed, index) for index in range(REFERENCE_SCENARIOS)])
            / REFERENCE_SCENARIOS
        )
        fast += per_scenario(["aca", "cca"], "paper-20", PRODUCT_SCENARIOS, seed=seed)
    print(f"paper-20: reference {slow / PASSES:.2f} s, product {1000 * fast / PASSES:.1f} ms, ratio {slow / fast:.0f}")


def fine_steps():
    coarse, fine = (per_scenario([f"aca:step={it}", f"aca:step={it},rounds=3"], "paper-20", 200) for it in (1, 0.01))
    print(f"a 100 times finer step takes {fine / coarse:.2f} times as long")


if __name__ == "__main__":
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    per_scenario(["aca", "cca"], "paper-20", 5)
    against_reference()
    fine_steps()

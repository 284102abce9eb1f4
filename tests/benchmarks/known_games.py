"""The search, with its defaults, against known equilibria: python -m tests.benchmarks.known_games [SEED]"""

import sys
import time

import pipecap
from tests.games import LocalLocalGlobal, OnePipeline

SCENARIOS, TOLERANCE = 5000, 0.025
# The network, the mechanism, and the revenue at each known equilibrium.
GAMES = [
    (LocalLocalGlobal(), "od:payment=bid", [0.547]),
    (LocalLocalGlobal(), "od:payment=core", [0.5327]),
    (LocalLocalGlobal(), "aca:rounds=1", [0.5984]),
    (LocalLocalGlobal(), "od", [7 / 12]),
    (OnePipeline(2), "od:payment=bid", [1 / 3]),
    (OnePipeline(3), "od:payment=bid", [2 / 4]),
    (OnePipeline(5), "od:payment=bid", [4 / 6]),
    (OnePipeline(2), "aca:rounds=1", [1 / 3, 0]),
]

if __name__ == "__main__":
    seed, missed = int(sys.argv[1]) if sys.argv[1:] else 0, 0
    for network, mechanism, known in GAMES:
        start = time.perf_counter()
        result = pipecap.compare([mechanism], network, scenarios=SCENARIOS, seed=seed, equilibrium=True).to_dict()
        revenue, found = result["entrants"][mechanism]["revenue"]["mean"], result["equilibria"][mechanism]
        low, high = found["ranges"]["revenue"] or [revenue] * 2
        missed += min(abs(revenue - answer) for answer in known) > TOLERANCE
        print(
            f"{network!r:34}{mechanism:16} revenue {revenue:.4f} (known {known[0]:.4f}), regret {found['regret']:.4f},"
            f" searches from {low:.3f} to {high:.3f}, {time.perf_counter() - start:.0f} s",
            flush=True,
        )
    sys.exit(missed)

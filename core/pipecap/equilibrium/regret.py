"""How far a profile is from an equilibrium: what its players could gain alone, measured on fresh draws."""

from collections.abc import Sequence

import attrs
import numpy as np

from pipecap.equilibrium.strategies import Family, Strategy
from pipecap.equilibrium.trials import Trials
from pipecap.interfaces import Bidder
from pipecap.model.values import tidy
from pipecap.study.statistics import summarize

FINALISTS = 4


@attrs.frozen
class Regret:
    mean: float
    low: float
    high: float


def wide_menu(strategy: Strategy, families: Sequence[Family], others: Sequence[Bidder], seed: int) -> list[Bidder]:
    """Small and large turns of every dial, every switch, random strategies, and bidders from outside the families."""
    rng = np.random.default_rng(seed)
    tried = [other for _, other in strategy.switched()] + [family.start() for family in families]
    for dial in strategy.family.dials:
        tried += [strategy.turned(dial, strategy.position(dial) + turn) for turn in (-0.25, -0.06, 0.06, 0.25)]
    tried += [family.at_random(rng) for family in families for _ in range(3)]
    distinct = [one for place, one in enumerate(tried) if one not in tried[:place]]
    return [*(one.bidder() for one in distinct), *others]


def measure_regret(
    trials: Trials, profile: Sequence[Bidder], menus: Sequence[Sequence[Bidder]], auctions: float
) -> Regret:
    """Choose each player's deviation in two heats, and score it on draws that had no part in the choice."""
    for kept, share in ((FINALISTS, 0.5), (1, 0.25)):
        draws = round(auctions * share / (1 + sum(map(len, menus))))
        means = [gains.mean(axis=0) for gains in trials.sample(profile, menus, draws).gains]
        menus = [
            [menu[place] for place in np.argsort(-gain, kind="stable")[:kept] if gain[place] > 0]
            for menu, gain in zip(menus, means, strict=True)
        ]
        if not any(menus):
            return Regret(0.0, 0.0, 0.0)
    sample = trials.sample(profile, menus, round(auctions * 0.25 / (1 + sum(map(len, menus)))))
    total = summarize(np.concatenate(sample.gains, axis=1).sum(axis=1) / sample.best_welfare)
    mean = total.mean or 0.0
    return Regret(*(tidy(max(0.0, mean if end is None else end)) for end in (mean, total.low, total.high)))

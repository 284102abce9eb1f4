"""Damped best responses: all players adjust their strategies at once, in ever smaller steps."""

from collections.abc import Callable, Sequence

import numpy as np

from pipecap.equilibrium.gradient_steps import MEMORY, Climber, Menu, standard_errors
from pipecap.equilibrium.strategies import Family, Strategy
from pipecap.equilibrium.trials import Sample, Trials
from pipecap.model import Array

PROBES, STRIDES = (0.05, 0.009), (0.015, 0.003)
"""From the first step to the last, as shares of an option's range. Wide probes are biased, and narrow ones noisy."""
AMPLE_DRAWS, COARSEST = 5000, 3.5
"""With fewer draws than this, probes and strides grow, by up to this factor."""
FEWEST_STEPS, MOST_STEPS, DRAWS_IN_A_STEP = 6, 36, 20
HEARING, SETTLING = 0.12, 0.6
"""After these shares of the steps, held dials may be freed; and leaps end, and the strategies start to be averaged."""
CLEAR = 2.5
"""A gain is clear at this many standard errors."""
NOTHING_TO_GAIN = 1e-4
"""The search stops if even hindsight gains less than this share of the best welfare."""


def _menu(
    strategy: Strategy,
    families: Sequence[Family],
    width: float,
    idle: set[tuple[Family, str]],
    held: set[str],
    rng: np.random.Generator | None,
) -> Menu:
    """With an `rng` there are leaps: to each switch, to each family's default, and far along one dial."""
    family, dials, probes = strategy.family, [], []
    for dial in family.dials:
        position, step = strategy.position(dial), max(width, dial.least_step)
        sides = (1, 2) if position < step / 2 else (-1, -2) if position > 1 - step / 2 else (-1, 1)
        pair = [strategy.turned(dial, position + side * step) for side in sides]
        if (family, dial.name) not in idle and pair[0] != pair[1] and strategy not in pair:
            dials.append(dial)
            probes += pair
    if rng is None:
        return Menu(strategy, dials, probes, [], [])
    switched = [(name, other) for name, other in strategy.switched() if (family, name) not in idle]
    leaps = [other.start() for other in families] + [other.at_random(rng) for other in families if other is not family]
    free = [dial for dial in family.dials if (family, dial.name) not in idle and dial.name not in held]
    leaps += [strategy.turned(free[rng.integers(len(free))], rng.random())] if free else []
    distinct = [leap for place, leap in enumerate(leaps) if leap != strategy and leap not in leaps[:place]]
    return Menu(strategy, dials, probes, [other for _, other in switched] + distinct, [name for name, _ in switched])


def _leap(menu: Menu, gains: Array) -> Strategy | None:
    """The best leap, if it clearly gains, and by more than any probe."""
    means, errors, first_leap = gains.mean(axis=0), standard_errors(gains), len(menu.probes)
    clear = np.where(means > CLEAR * errors, means, 0.0)[first_leap:]
    if len(clear) and clear.max() > 0 and clear.max() >= means[:first_leap].max(initial=0.0):
        return menu.leaps[clear.argmax()]
    return None


def _seen_regret(sample: Sample) -> float:
    """The best candidate on each half of the draws, scored on the other half."""
    total = 0.0
    for gains in (gains for gains in sample.gains if gains.size):
        halves = [half.mean(axis=0) for half in (gains[::2], gains[1::2] if len(gains) > 1 else gains)]
        total += sum(other[one.argmax()] for one, other in (halves, halves[::-1]) if one.max() > 0) / 2
    return max(0.0, float(total)) / sample.best_welfare


def _idle_options(menus: Sequence[Menu], sample: Sample) -> set[tuple[Family, str]]:
    """The options that changed nothing for anybody, such as caution under sealed bids."""
    matters: dict[tuple[Family, str], bool] = {}
    for menu, gains in zip(menus, sample.gains, strict=True):
        names = [dial.name for dial in menu.dials for _ in range(2)] + menu.switches
        for name, column in zip(names, gains.T, strict=False):
            matters[menu.strategy.family, name] = matters.get((menu.strategy.family, name), False) or bool(column.any())
    return {option for option, mattered in matters.items() if not mattered}


def _average(strategies: Sequence[Strategy]) -> Strategy:
    last = strategies[-1]
    alike = [strategy for strategy in strategies if strategy.family is last.family]
    for dial in last.family.dials:
        last = last.turned(dial, float(np.mean([strategy.position(dial) for strategy in alike])))
    return last


def adapt(
    trials: Trials,
    families: Sequence[Family],
    profile: list[Strategy],
    auctions: float,
    advance: Callable[[float], None],
    care: float = 1.0,
) -> tuple[list[Strategy], list[float]]:
    """Each player's strategy, averaged over the last steps, and the regret that each step saw.

    More `care` makes the first steps smaller, for a profile that is already near its end.
    """
    steps, coarseness = MOST_STEPS, COARSEST
    if trials.random:
        all_draws = auctions / sum(2 * len(strategy.family.dials) + 3 for strategy in profile)
        steps = min(max(int(all_draws / DRAWS_IN_A_STEP), FEWEST_STEPS), MOST_STEPS)
        coarseness = min(max((AMPLE_DRAWS / all_draws) ** 0.5, 1), COARSEST)
    widths, strides = (coarseness * np.geomspace(first / care, last, steps) for first, last in (PROBES, STRIDES))
    rng = np.random.default_rng([trials.plan.seed, trials.auctions])
    # With few draws no evidence would ever be clear enough to free a held dial.
    climbers = [{family: Climber(family, hold_prices=coarseness < 2) for family in families} for _ in profile]
    late, history, idle = [], [], set[tuple[Family, str]]()
    weights, was_quiet = np.linspace(1, 3, steps), False
    for step in range(steps):
        settling = step >= steps * SETTLING
        width = float(widths[-1 if was_quiet else step])
        thorough, menus = step % MEMORY == 0 or step < MEMORY or was_quiet or not trials.random, []
        for strategy, own in zip(profile, climbers, strict=True):
            climber = own[strategy.family]
            dormant = () if thorough else climber.dormant()
            skipped = idle | {(strategy.family, name) for name in dormant}
            leaping = rng if thorough and not settling else None
            menus.append(_menu(strategy, families, width, skipped, climber.held(), leaping))
        candidates = [[strategy.bidder() for strategy in (*menu.probes, *menu.leaps)] for menu in menus]
        draws = auctions * weights[step] / weights.sum() / (1 + sum(map(len, candidates)))
        sample = trials.sample([strategy.bidder() for strategy in profile], candidates, max(3, round(draws)))
        history.append(_seen_regret(sample))
        advance(1 / steps)
        if step == 0 and trials.random:
            idle = _idle_options(menus, sample)

        hindsight = sum(gains.max(axis=1, initial=0.0).mean() for gains in sample.gains) / sample.best_welfare
        if hindsight < NOTHING_TO_GAIN and was_quiet:
            advance((steps - 1 - step) / steps)
            return profile, history
        was_quiet = hindsight < NOTHING_TO_GAIN
        if not was_quiet:
            profile = [
                _leap(menu, gains)
                or own[menu.strategy.family].climb(menu, gains, width, strides[step], step >= steps * HEARING)
                for menu, gains, own in zip(menus, sample.gains, climbers, strict=True)
            ]
        if settling:
            late.append(profile)
    return [_average(path) for path in zip(*late, strict=True)], history

"""The compiled policy against the plain one, at the steps of seeded clocks."""

from functools import cache

import attrs
import numpy as np

import pipecap
from pipecap import Policy
from pipecap.model.policy import table_of
from tests.markets import seeded_scenario
from tests.plugins.test_policies import Follows
from tests.reference.policy import Situation

SEEDS, DECISIONS = range(30), [*Policy.decisions, *Policy.resale_decisions]
CLOCKS = ("aca", "cam", "clinch", "aca:gas=auction")


def policy_of(seed):
    """Every other one opens wide, which leaves it something to keep or to grab. Every third one resells."""
    usual = {"wide": 0.7 * (seed % 2), "grab": 0.2, "opening_stake": 0.5, "worth": 1, "stake": 0.4, "push": 0.3}
    usual |= {"settle": 0.5, "opening_markup": 0.8 * (seed % 4 == 2), "opening_share": 0.2}
    table = table_of(Policy.of(**{name: {"always": one} for name, one in usual.items()}))
    table += np.random.default_rng(seed).normal(0, 0.12, table.shape)
    table[len(Policy.decisions) :] *= seed % 3 == 0
    return policy_with(table)


def policy_with(table):
    return Policy(*np.split(table, [len(Policy.decisions)]))


def earnings_of(seed, grid):
    return np.random.default_rng(seed).choice([0, 4.1, 9.3], len(grid.products))


def play(seed, policy, answer):
    """One seed's clock, in which `answer` gives each bid."""

    @attrs.frozen
    class Asked(Follows):
        def outlook(self, seat, offer):
            return pipecap.Outlook(policy=policy, resale=earnings_of(seed, seat.grid), lasting=True)

        def volumes(self, seat, offer):
            # Gas is quoted at the price at which its last buyer gains nothing, and that is a tie.
            discount = 1 if offer.quoted is None else 1 - 0.07 * offer.quoted
            return answer(seat, attrs.evolve(offer, prices=offer.prices * discount))

    market = seeded_scenario(seed, tie_free=True, wells=1)
    pipecap.run(CLOCKS[seed // 2 % len(CLOCKS)], market, bidders=Asked(policy), metrics="steps")


@cache
def story(seed):
    """Each question of one clock: the compiled bid and, where it is of interest, the plain one."""
    first_demands, questions = {}, []

    def answer(seat, offer):
        bid = seat.best_volumes(offer)
        first = None if offer.opening else first_demands.setdefault(offer.round, offer.demand)
        pipes = True if offer.quoted is None else ~offer.quoted
        matters = (offer.limit * pipes).any() and (offer.step <= 3 or ((bid < offer.limit) & pipes).any())
        known = (seat.grid, seat.participant, offer, first, earnings_of(seed, seat.grid))
        questions.append((bid, Situation(*known).bids(policy_of(seed)) if matters else None))
        return bid

    play(seed, policy_of(seed), answer)
    return questions


def disagreements(seed, policy):
    """How often the kernel, with this policy, departs from the plain bids in the seed's clock."""
    questions, found = iter(story(seed)), []

    def answer(seat, offer):
        (bid, plain), own = next(questions), seat.best_volumes(offer)
        found.append(plain is not None and not np.allclose(own, plain, atol=1e-5))
        return bid

    play(seed, policy, answer)
    return sum(found)


def inverted(policy, signal):
    """As if the kernel saw 1 less the signal."""
    weights, column = table_of(policy), list(Policy.signals).index(signal)
    weights[:, column] *= -1
    weights[:, 0] += table_of(policy)[:, column]
    return policy_with(weights)


def halved(policy, decision):
    return policy_with(table_of(policy) * [[0.5 if name == decision else 1] for name in DECISIONS])


def test_the_compiled_policy_bids_as_the_plain_one_and_any_fault_would_show():
    assert [seed for seed in SEEDS if disagreements(seed, policy_of(seed))] == []
    faults = [(inverted, name) for name in Policy.signals] + [(halved, name) for name in DECISIONS]
    unseen = [
        name for fault, name in faults if not any(disagreements(seed, fault(policy_of(seed), name)) for seed in SEEDS)
    ]
    assert unseen == []

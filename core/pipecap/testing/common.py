"""The checks that every kind of plugin must pass."""

import pickle
import random
from concurrent.futures import BrokenExecutor
from typing import Any

import attrs
import numpy as np

from pipecap.auction.chance import Chance
from pipecap.errors import PluginError
from pipecap.model import Scenario
from pipecap.testing.scenarios import in_reverse_order, ordinary
from pipecap.testing.subjects import LEEWAY, Subject, require
from pipecap.workers.guard import safe_path

OTHER_HASH_SEED = "20170306"


def runs(subject: Subject[Any], scenario: Scenario) -> Any:
    return subject.result(scenario, Chance(0, 0))


def _global_randomness() -> bytes:
    return pickle.dumps((random.getstate(), np.random.get_state()))


def repeatable(subject: Subject[Any], scenario: Scenario) -> None:
    state = _global_randomness()
    first = runs(subject, scenario)
    require(state == _global_randomness(), "it draws from global randomness; use the `rng` that it is given")
    runs(subject, ordinary(99))  # so that state kept between auctions shows
    same = all(runs(subject, scenario) == first for _ in range(2))
    require(same, "the same seed gives another result; keep no state, and use the `rng` that it is given")


def same_in_a_worker(subject: Subject[Any], scenario: Scenario) -> None:
    from loky import get_reusable_executor

    try:
        with safe_path():
            worker = get_reusable_executor(max_workers=1, env={"PYTHONHASHSEED": OTHER_HASH_SEED})
            theirs = worker.submit(runs, subject, scenario).result()
    except (pickle.PicklingError, BrokenExecutor) as error:
        raise PluginError("it cannot be sent to a worker process, or kills it") from error
    require(theirs == runs(subject, scenario), "another process gets another result; does it loop over a set?")


def ignores_row_order(subject: Subject[Any], scenario: Scenario) -> None:
    chance = Chance(0, 0)
    forward = subject.scores(scenario, chance) or []
    if chance.was_used:  # a lottery may fairly favour whoever it draws
        return
    backward = subject.scores(in_reverse_order(scenario), chance) or []
    same = np.allclose(forward, backward[::-1], LEEWAY, LEEWAY * np.abs(forward).max(initial=1e-3))
    require(same, "the result depends on the order of the participants or the pipelines; draw any order from `rng`")


def leaves_inputs_alone(subject: Subject[Any], scenario: Scenario) -> None:
    def snapshot() -> object:
        grid = scenario.grid
        return attrs.astuple(scenario), repr(grid.links), grid.capacity.tobytes(), grid.opposite.tobytes()

    before = snapshot()
    runs(subject, scenario)
    require(snapshot() == before, "it changed the scenario")

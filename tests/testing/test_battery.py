import itertools
import math
import random

import attrs
import numpy as np
import pytest

import pipecap
from pipecap import Allocation, testing
from pipecap.discovery.registry import installed
from pipecap_plugins.bidders.truthful import Truthful

NEEDS_FILES = ("scigrid", "gaslib")  # tested beside their sample files
BUILT_IN = [
    it.plugin for it in installed().entries if it.origin.package == "pipecap" and it.plugin.name not in NEEDS_FILES
]


@pytest.mark.parametrize("plugin", BUILT_IN, ids=lambda plugin: plugin.name)
def test_every_built_in_conforms(plugin, tmp_path):
    testing.assert_conforms(plugin, save_to=tmp_path)


@pytest.mark.parametrize(
    "spec",
    [
        *("cca:payment=bid", "cca:payment=dual", "cca:netting=false", "od:payment=core", "od:netting=true"),
        *("cca:gas=market", "od:gas=market", "aca:gas=auction", "aca:start_price=1", "cca:routes=1"),
    ],
)
def test_other_options_keep_their_claims(spec, tmp_path):
    testing.assert_conforms(spec, save_to=tmp_path)


@attrs.frozen
class ClaimsNoWaste(pipecap.Mechanism):
    wrapped: str
    kept_of_storage: float = 1.0
    properties = ("non-wasteful",)

    def allocate(self, auction):
        sold = pipecap.load_mechanism(self.wrapped).allocate(auction)
        is_storage = [link.kind == "volume" for link in auction.grid.links[: sold.rights.shape[1]]]
        return attrs.evolve(sold, rights=sold.rights * np.where(is_storage, self.kept_of_storage, 1))


@pytest.mark.parametrize(
    ("plugin", "fault"),
    [
        (ClaimsNoWaste("od:payment=bid"), "it raises"),
        (ClaimsNoWaste("pro-rata:gas=auction"), "the welfare is"),
        (ClaimsNoWaste("od", kept_of_storage=0.5), "the welfare is"),
    ],
    ids=["a premium", "limited gas", "storage"],
)
def test_a_false_claim_to_waste_nothing_is_disproved_and_can_be_replayed(plugin, fault, tmp_path):
    [failure] = testing.check(plugin, save_to=tmp_path).failures
    assert (failure["check"], fault in failure["error"]) == ("non-wasteful", True)
    again = testing.check(plugin, network=failure["file"], save_to=tmp_path).failures
    assert "non-wasteful" in [row["check"] for row in again]


class EqualShares(pipecap.Mechanism):
    """Conforms. Each subclass breaks one rule."""

    def shares(self, auction):
        return np.full(len(auction.bidders), 1 / len(auction.bidders))

    def fees(self, auction, rights):
        return np.zeros(len(rights))

    def allocate(self, auction):
        public = [link.participant is None for link in auction.grid.links[: len(auction.grid.products)]]
        rights = np.outer(self.shares(auction), auction.grid.capacity * public)
        return Allocation(rights, self.fees(auction, rights))


class Oversells(EqualShares):
    def shares(self, auction):
        return np.ones(len(auction.bidders))


class NeedsRivals(EqualShares):
    def fees(self, auction, rights):
        return np.full(len(rights), 0 / (len(rights) - 1))


class GlobalRandomness(EqualShares):
    def shares(self, auction):
        return super().shares(auction) * random.random()


class Unseeded(EqualShares):
    def shares(self, auction):
        return super().shares(auction) * np.random.default_rng().random()


class HashOrder(EqualShares):
    def shares(self, auction):
        return super().shares(auction) * (hash("gas") % 1000) / 1000


class Favours(EqualShares):
    def shares(self, auction):
        return np.arange(len(auction.bidders)) == 0


class Meddles(EqualShares):
    def allocate(self, auction):
        object.__setattr__(auction.grid, "tick", 2 * auction.grid.tick)
        return super().allocate(auction)


class Overcharges(EqualShares):
    properties = ("individually-rational", "no-deficit")

    def fees(self, auction, rights):
        return rights.sum(axis=1)


class Subsidises(EqualShares):
    properties = ("individually-rational", "no-deficit")

    def fees(self, auction, rights):
        return -rights.sum(axis=1)


class Boasts(EqualShares):
    properties = ("efficient", "strategy-proof")


class PaysAsBid(EqualShares):
    properties = ("individually-rational", "strategy-proof")

    def fees(self, auction, rights):
        return [
            pipecap.best_flows(auction.grid, it.demand(), held).surplus
            for it, held in zip(auction.bidders, rights, strict=True)
        ]


class Greedy(Truthful):
    def volumes(self, seat, offer):
        return 2 * super().volumes(seat, offer)


class Fickle(Truthful):
    def patience(self, seat, offer, rise):
        return 1000


class Invents(Truthful):
    def route_bids(self, seat, routes):
        return [
            attrs.evolve(bid, route=attrs.evolve(bid.route, links=bid.route.links[1:]))
            for bid in seat.route_bids(routes)
        ]


class Shy(Truthful):
    def route_bids(self, seat, routes):
        return seat.route_bids(routes) if routes < 5 else None


@pipecap.metric
def undefined_as_nan(outcome):
    return outcome.utilities.max() if outcome.utilities.any() else math.nan


@pipecap.metric
def first_in_line(outcome):
    return outcome.utilities[0]


class Drifts(pipecap.Network):
    calls = itertools.count()

    def scenario(self, rng):
        return pipecap.scenario("paper-6", index=next(self.calls))


class Deserted(pipecap.Network):
    def scenario(self, rng):
        return pipecap.Scenario(pipecap.Grid([], []), [])


@pytest.mark.parametrize(
    ("plugin", "failing", "cause"),
    [
        (Oversells, ["feasible"], "oversold"),
        (NeedsRivals, ["survives the awkward scenarios"], "on one bidder"),
        (
            GlobalRandomness,
            ["repeatable for a seed", "the same in a worker process", "unaffected by row order"],
            "global randomness",
        ),
        (
            Unseeded,
            ["repeatable for a seed", "the same in a worker process", "unaffected by row order"],
            "another result",
        ),
        (HashOrder, ["the same in a worker process"], "another process"),
        (Favours, ["unaffected by row order"], "depends on the order"),
        (Meddles, ["leaves its inputs alone"], "changed the scenario"),
        (Overcharges, ["individually-rational"], "ends with a utility of -"),
        (Subsidises, ["no-deficit"], "the revenue is -"),
        (Boasts, ["efficient"], "is possible"),
        (PaysAsBid, ["strategy-proof"], "gains"),
        (Greedy, ["bids within the bounds"], "outside"),
        (Fickle, ["keeps its word on patience"], "promises 1000 steps"),
        (Invents, ["gives valid results"], "no path"),
        (Shy, ["plays under every mechanism"], "bidder 'Shy'"),
        (undefined_as_nan, ["gives valid results"], "return None"),
        (first_in_line, ["unaffected by row order"], "depends on the order"),
        (Drifts, ["repeatable for a seed", "the same in a worker process"], "another result"),
        (Deserted, ["can be played"], "no participants"),
    ],
)
def test_each_check_can_fail(tmp_path, plugin, failing, cause):
    failures = testing.check(plugin, save_to=tmp_path).failures
    assert [failure["check"] for failure in failures] == failing
    assert cause in failures[0]["error"]


def test_the_plugin_that_the_broken_ones_start_from_conforms(tmp_path):
    assert testing.check(EqualShares, save_to=tmp_path).failures == []
    with pytest.raises(AssertionError, match="oversold"):
        testing.assert_conforms(Oversells, save_to=tmp_path)


def test_a_failure_saves_a_small_scenario_and_a_command_that_replays_it(cli, tmp_path):
    (tmp_path / "idea.py").write_text(f"from {__name__} import Oversells\nclass Mine(Oversells):\n    name = 'mine'\n")
    ran = cli("check mine --plugin idea.py")
    [saved] = (tmp_path / "pipecap-failures").iterdir()
    replay = cli(ran.out.splitlines()[-1].strip().removeprefix("pipecap"))
    assert (ran.status, replay.status) == (1, 1)
    assert "on the given scenario: mechanism 'mine': it oversold" in replay.err
    assert saved.read_text().count("quantity") == 2

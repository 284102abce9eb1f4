import pytest

import pipecap
from pipecap import Allocation, Demand, Grid, Participant, Pipeline, Scenario, Source
from tests.markets import one_pipe


def declared(bidder, **options):
    seen = []

    class Listens(pipecap.Mechanism):
        def allocate(self, auction):
            seen.extend((step.price, step.quantity) for step in auction.bidders[0].demand().demand)
            return Allocation([[0] * 12] * 3, [0] * 3)

    pipecap.run(Listens, "paper-example", bidders=bidder, **options)
    return seen


@pytest.mark.parametrize(
    ("bidder", "steps"),
    [
        # C1 of the paper's example, whose cheapest route costs 32.
        ("shade:factor=0.5", [(39.5, 50), (35.5, 40), (30, 35)]),
        ("reduce:factor=0.6", [(47, 50), (39, 4), (30, 0)]),
        ("hoard:factor=2", [(47, 100), (39, 80), (30, 70)]),
        ("noisy:spread=0", [(47, 50), (39, 40), (30, 35)]),
    ],
)
def test_what_each_strategy_declares(bidder, steps):
    assert declared(bidder) == steps


def test_noise_follows_the_seed():
    assert declared("noisy", seed=1) == declared("noisy", seed=1) != declared("noisy", seed=2)


def test_a_cautious_bidder_leaves_before_it_is_stuck_with_half_a_route():
    grid = Grid([Pipeline("A", "B", 1), Pipeline("B", "C", 1)], [Source("A", 0), Source("B", 0, participant="Second")])
    people = {"Far": ("C", 10.5), "First": ("B", 4.5), "Second": ("C", 20)}
    market = Scenario(grid, [Participant(name, [Demand(*step, 1)]) for name, step in people.items()])
    # Truthful, Far wins the first pipeline at 5 and then loses the second.
    utilities = [
        pipecap.run("aca:rounds=1", market, bidders=f"{it}@Far").outcome.utilities[0] for it in ("truthful", "cautious")
    ]
    assert utilities == [-5, 0]


def cast(*bidders, mechanism="aca", **options):
    market = one_pipe(1, **{f"P{at}": [(1, 9 if at == 6 else 1)] for at in range(10)})
    return [row["bidder"] for row in pipecap.run(mechanism, market, bidders=bidders, **options).participants.values()]


def test_strategies_mix_by_name_size_and_share():
    mixed = cast("shade@30%", "hoard@largest", "noisy", "reduce@P2", "cautious@20%")
    assert (mixed[6], mixed[2]) == ("hoard", "reduce")
    assert [mixed.count(name) for name in ("shade", "cautious", "noisy")] == [3, 2, 3]
    assert cast("shade@30%") == cast("shade@30%", mechanism="fcfs") != cast("shade@30%", index=1)


@pytest.mark.parametrize(
    ("bidders", "message"),
    [
        (["shade@Largest"], "Did you mean 'largest'"),
        (["shade@70%", "hoard@40%"], "more than 100%"),
        (["shade", "hoard"], "both shade and hoard"),
        (["shade@P1", "hoard@P1"], "for one participant"),
    ],
)
def test_a_mix_that_cannot_be_is_refused(bidders, message):
    with pytest.raises(pipecap.InputError, match=message):
        cast(*bidders)


def test_exploit_finds_no_gain_under_vcg_and_real_gains_elsewhere(cli):
    found = cli("exploit od aca od:payment=bid --network paper-6 -n 4 --format json").json["entrants"]
    assert (found["od"]["mean_gain"], found["od"]["max_gain"], found["od"]["deviation"]) == (0, 0, None)
    for entrant in ("aca", "od:payment=bid"):
        best = found[entrant]
        assert best["max_gain"] > best["mean_gain"] > 1
        deviating = cli(best["replay"].removeprefix("pipecap"), "--format", "json").json
        honest = pipecap.run(entrant, "paper-6", index=best["index"]).to_dict()
        utilities = [it["participants"][best["participant"]]["utility"] for it in (deviating, honest)]
        assert utilities[0] - utilities[1] == pytest.approx(best["max_gain"])


def test_exploit_on_one_pipeline():
    result = pipecap.exploit("od:payment=bid", one_pipe(1, A=[(10, 1)], B=[(4, 1)]))
    best = result.to_dict()["entrants"]["od:payment=bid"]
    assert (best["max_gain"], best["mean_gain"], best["deviation"]) == (5, 2.5, "shade:factor=0.5")
    assert "lower bounds" in " ".join(result.text().split())


def test_the_whole_field_fits_80_columns(cli):
    ran = cli("compare aca cam uniform pro-rata fcfs cca od -n 8")
    assert (ran.status, ran.out.count("\nmetric")) == (0, 2)
    assert max(map(len, ran.out.splitlines())) <= 80

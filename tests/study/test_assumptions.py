"""Options against assumptions: `whatif --vary`, and `--vary` over whole networks and bidders."""

import json

import pytest

import pipecap
from pipecap import InputError
from pipecap.cli.options import parse_axes
from tests.markets import half_route, one_pipe

pytestmark = pytest.mark.filterwarnings("ignore::pipecap.PipecapWarning")
MILL = one_pipe(10, Mill=[(7, 20)])


def test_a_whatif_is_played_under_each_assumption(tmp_path):
    """Ten more units are worth 7 each, less the price of gas. At a price of 8 nobody ships."""
    vary = {"sources.S.price": [0, 2, 8]}
    result = pipecap.whatif(["od", "aca"], "pipelines.p.capacity=20", MILL, vary=vary, out=tmp_path / "s.db")
    points = result.to_dict()["points"]
    assert [point["setting"] for point in points] == [{"sources.S.price": price} for price in (0, 2, 8)]
    effects = [
        one for point in points for one in point["effects"] if (one["entrant"], one["metric"]) == ("od", "welfare")
    ]
    assert [(one["before"], one["difference"]) for one in effects] == [(70, 70), (50, 50), (0, 0)]
    assert result.finding().startswith(
        "Under od, welfare rises, but the sign holds in 2 of 3 settings. "
        "There is no clear difference where sources.S.price=8."
    )
    assert result.text().startswith("Under od, welfare rises")
    assert [chart.name for chart in result.charts()] == ["assumptions"]
    assert pipecap.load_study(tmp_path / "s.db").to_dict() == result.to_dict()


def test_each_setting_gives_what_its_own_whatif_gives():
    options = {"network": "paper-6", "scenarios": 6, "by": "participant", "controls": True}
    varied = pipecap.whatif(["aca", "cca"], "demand.*.price=x1.1", vary={"aca.rounds": [1, 2]}, **options)
    alone = pipecap.whatif(["aca=aca:rounds=2", "cca"], "demand.*.price=x1.1", **options).to_dict()
    second = varied.to_dict()["points"][1]
    assert [second[key] for key in ("effects", "gaps", "before")] == [
        alone[key] for key in ("effects", "gaps", "before")
    ]


def test_the_change_comes_on_top_of_the_assumption():
    result = pipecap.whatif("od", "pipelines.p.capacity=x2", MILL, vary={"pipelines.p.capacity": [1, 5]})
    assert [one["after"] for one in result.effects if one["metric"] == "welfare"] == [2 * 7, 10 * 7]


def test_the_sentence_names_what_the_exceptions_share():
    """A gas price of 3 is a cut from 5, and a rise from 1."""
    vary = {"sources.S.price": [5, 4, 1], "pipelines.p.capacity": [5, 10]}
    finding = pipecap.whatif("od", "sources.S.price=3", MILL, vary=vary).finding()
    assert finding.endswith("the sign holds in 4 of 6 settings. It turns round where sources.S.price=1.")


def test_whole_networks_and_bidders_are_varied(cli):
    pipecap.write_scenario(half_route(), "half.toml")
    pipecap.write_scenario(MILL, "mill.toml")
    line = "sweep aca cca --vary network=half.toml,mill.toml --vary bidder=truthful,shade:factor=0.5"
    points = json.loads(cli(f"{line} --format json").out)["points"]
    assert [point["entrants"]["cca"]["welfare"]["mean"] for point in points] == [160, 160, 70, 70]
    # Local2 pays what it costs Long to be left out, less Local1's value: 100 - 40, or half of that.
    assert [point["entrants"]["cca"]["revenue"]["mean"] for point in points[:2]] == [60, 30]
    assert cli(line).out.startswith("With cca in place of aca, welfare rises")


def test_networks_in_different_units_are_refused():
    with pytest.raises(InputError, match=r"different units \(paper-6 in money units, and paper-example in EUR\)"):
        pipecap.sweep(["aca", "cca"], {"network": ["paper-6", "paper-example"]})


def test_a_fixed_network_is_not_tested_as_a_sample_beside_a_random_one(tmp_path):
    pipecap.write_scenario(MILL, tmp_path / "mill.toml")
    with pytest.raises(InputError, match=r"paper-6 is random and .*mill.toml is one scenario"):
        pipecap.sweep(["aca", "cca"], {"network": [tmp_path / "mill.toml", "paper-6"]})


def test_a_change_is_checked_against_the_varied_networks_alone(cli):
    pipecap.write_scenario(MILL, "mill.toml")
    line = "whatif od --vary network=mill.toml --change demand.Mill.quantity=5"
    assert cli(line).status == 0
    assert "--network would have no effect" in cli(f"{line} --network paper-6").err


def test_a_spec_keeps_its_own_commas():
    axes = parse_axes(["network=europe:periods=months,start=Oct,paper-9,planar:nodes=5", "aca.rounds=1,2"])
    assert axes == {
        "network": ["europe:periods=months,start=Oct", "paper-9", "planar:nodes=5"],
        "aca.rounds": ["1", "2"],
    }


def test_an_amount_added_and_an_amount_set_stay_apart():
    points = pipecap.sweep(["od"], {"pipelines.p.capacity": ["+1", "1"]}, MILL).to_dict()["points"]
    assert [point["setting"]["pipelines.p.capacity"] for point in points] == ["+1", "1"]

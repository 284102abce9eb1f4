"""Plugins in the roles of the built-in bidders.

Most tests use a game that only a plugin can win. Its one participant values the pipeline at 10, and gets it for nothing
if it declares a password. So the regret is all of the best welfare where the password is tried, and else nothing.
"""

import json
import os
import shlex
import sys
from pathlib import Path

import pytest

import pipecap
import pipecap.testing
from tests.discovery.test_plugins import install
from tests.markets import one_pipe

PASSWORD = 7.654321
BIDDER = """
import attrs
import pipecap

@attrs.frozen
class Insider(pipecap.Bidder):
    name = {name!r}
    roles = {roles}
    knows: bool = pipecap.option(False, "Whether it declares the password.")

    def valuation(self, seat):
        if not self.knows:
            return seat.participant
        steps = [attrs.evolve(step, price=7.654321) for step in seat.participant.demand]
        return pipecap.Participant(seat.participant.name, steps)
"""


class Door(pipecap.Mechanism):
    """Gives all capacity to the first participant if it declares the password, and else to nobody."""

    properties = ("strategy-proof",)

    def allocate(self, auction):
        knows = auction.bidders[0].demand().demand[0].price == PASSWORD
        return pipecap.Allocation([auction.grid.capacity * knows], [0.0])


@pytest.fixture
def plugin(tmp_path):
    def write(roles, name="insider"):
        path = tmp_path / f"{name}.py"
        path.write_text(BIDDER.format(name=name, roles=roles))
        return path

    return write


def at_the_door(*plugins, **options):
    options = {"effort": 0.05, "jobs": 1, "metrics": "welfare", "scenarios": 1} | options
    return pipecap.compare([Door], one_pipe(1, H=[(10, 1)]), plugins=plugins, **options)


def found_at_the_door(*plugins, **options):
    return at_the_door(*plugins, **options).to_dict()["equilibria"]["Door"]


def first_price_exploit(*plugins, **options):
    market = one_pipe(1, H=[(10, 1)], L=[(7.6, 1)])
    return pipecap.exploit("od:payment=bid", market, plugins=plugins, **options).to_dict()


@pytest.mark.parametrize(
    ("roles", "regret"),
    [
        ({}, 0),
        ({"deviation": [""]}, 0),
        ({"ring": ["knows=true"]}, 0),
        ({"deviation": ["knows=true"]}, 1),
        ({"tactic": ["knows=true"]}, 1),
        ({"learner": [""]}, 1),
        ({"learner": [""], "tactic": ["knows=true"]}, 1),
    ],
)
def test_the_verifier_uses_a_plugin_in_its_role(plugin, roles, regret):
    assert found_at_the_door(plugin(roles), verify=True)["regret"] == regret


def test_a_start_that_nobody_can_beat_is_the_result_and_truthful_regret_stays_truthful(plugin):
    path = plugin({"start": ["knows=true"]})
    result = at_the_door(path, equilibrium=True)
    found = result.to_dict()["equilibria"]["Door"]
    assert (found["strategies"], found["searches"]) == ({"H": "insider:knows=true"}, [])
    assert (found["regret"], found["truthful_regret"]) == (0, 1)
    assert result.scores("Door", "welfare").tolist() == [10]
    assert str(path) in result.to_dict()["replay"]


def test_a_plugins_family_is_searched_in_place_of_the_built_in(plugin):
    path = plugin({"family": [""], "deviation": ["knows=true"]})
    found = found_at_the_door(path, equilibrium=True, effort=0.2)
    assert (found["strategies"], found["regret"]) == ({"H": "insider:knows=true"}, 0)


@pytest.mark.parametrize(("role", "ring", "gain"), [("deviation", 1, 10 - PASSWORD), ("ring", 1, 10 - 9)])
def test_exploit_tries_a_plugins_deviations(plugin, role, ring, gain):
    # H must outbid 7.6. Of the built-in deviations, only a bid of 9 does so for less than 10.
    found = first_price_exploit(plugin({role: ["knows=true"]}), ring=ring)
    assert found["entrants"]["od:payment=bid"]["max_gain"] == pytest.approx(gain)


def test_a_plugins_ring_deviation_joins_the_built_in_ones(plugin):
    usual = first_price_exploit(ring=2)["deviations"]
    joined = first_price_exploit(plugin({"ring": ["knows=true"]}), ring=2)["deviations"]
    assert joined == [*usual, "insider:knows=true"]


def test_check_tries_a_plugins_choice_of_routes(plugin, tmp_path):
    def errors(*plugins):
        checked = pipecap.testing.check(Door, network=one_pipe(1, H=[(10, 1)]), plugins=plugins, save_to=tmp_path)
        return " ".join(failure["error"] for failure in checked.failures)

    assert "gains" not in errors()
    assert "H gains 10 by naming its routes as insider:knows=true" in errors(plugin({"route-choice": ["knows=true"]}))


def test_an_installed_plugin_holds_a_role_only_once_a_file_asks_for_it(process, tmp_path):
    install(tmp_path, "insiders", BIDDER.format(name="insider", roles={"deviation": ["knows=true"]}))
    (tmp_path / "ask.py").write_text(
        "from insiders import Insider\nclass Mine(Insider):\n    name = 'mine'\n    roles = Insider.roles\n"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    line = "exploit od --network paper-example --format json"
    usual = first_price_exploit()["deviations"]
    assert process(line, env=environment).json["deviations"] == usual
    assert process(line, "--plugin", "ask.py", env=environment).json["deviations"] == [*usual, "mine:knows=true"]


def test_a_subclass_of_a_built_in_inherits_no_role(tmp_path):
    path = tmp_path / "heir.py"
    path.write_text("from pipecap_plugins.bidders.shade import Shade\nclass Heir(Shade):\n    name = 'heir'\n")
    assert first_price_exploit(path)["deviations"] == first_price_exploit()["deviations"]


@pytest.mark.parametrize(
    "roles", ["('buyer', 'seller')", "{'H': 'buyer'}", "{'buyers': ['H']}", "{'start': 1, 'end': 2}", "property(len)"]
)
def test_an_unrelated_attribute_of_that_name_is_left_alone(plugin, roles):
    found = first_price_exploit(plugin(roles), bidders="insider:knows=true@H")
    assert found["deviations"] == first_price_exploit()["deviations"]


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        ({"famly": [""]}, "bidder 'insider': unknown role 'famly'.*Did you mean 'family'"),
        (["deviation"], "must give each role a list of settings"),
        ({"deviation": "knows=true"}, "must give each role a list of settings"),
        ({"deviation": ["nows=true"]}, "unknown option 'nows'"),
        ({"family": ["knows=true"]}, "the family insider:knows=true has nothing to search"),
        ({"start": ["", "knows=true"]}, "the role 'start' has one holder"),
    ],
)
def test_a_wrong_declaration_is_a_clear_error(plugin, roles, message):
    with pytest.raises(pipecap.InputError, match=message):
        at_the_door(plugin(roles), equilibrium=True)


def test_two_plugins_cannot_share_a_role_with_one_holder(plugin):
    with pytest.raises(pipecap.InputError, match="one holder, but first and second claim it"):
        at_the_door(plugin({"learner": [""]}, "second"), plugin({"learner": [""]}, "first"), verify=True)


def test_a_study_resumes_only_with_the_same_role_holders(plugin, tmp_path):
    # The roles come from outside the file, so that its digest cannot tell.
    declared = tmp_path / "roles.json"
    declared.write_text(json.dumps({"deviation": ["knows=true"]}))
    path = plugin(f"__import__('json').loads(__import__('pathlib').Path({str(declared)!r}).read_text())")
    options = {"verify": True, "out": tmp_path / "study.db"}
    assert found_at_the_door(path, **options) == found_at_the_door(path, **options)

    with pytest.raises(pipecap.InputError, match="holds a different study"):
        at_the_door(**options)

    declared.write_text(json.dumps({"tactic": ["knows=true"]}))
    moved = Path(path).rename(tmp_path / "moved.py")  # so that it is imported anew
    with pytest.raises(pipecap.InputError, match=r"holds a different study \(other search\)"):
        at_the_door(moved, **options)


def test_the_printed_command_brings_the_role_holders_along(cli, plugin, tmp_path):
    # H could pay the password in place of 10, which is the least that the verifier must find.
    pipecap.write_scenario(one_pipe(1, H=[(10, 1)], L=[(7.654, 1)]), tmp_path / "pair.toml")
    line = "compare od:payment=bid --network pair.toml --verify --effort 0.02 --format json"
    result = cli(line, "--plugin", plugin({"deviation": ["knows=true"]})).json
    assert result["equilibria"]["od:payment=bid"]["regret"] >= (10 - PASSWORD) / 10 - 1e-9
    again = cli("", *shlex.split(result["replay"])[1:], "--verify", "--effort", 0.02, "--format", "json").json
    assert again["equilibria"] == result["equilibria"]

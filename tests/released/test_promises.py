"""What each release offered must keep working. It wrote its JSON file, with what was new in it; never write one again.

In its lists of parameters, * marks one that is keyword-only, and = one that has a default.
"""

import functools
import inspect
import json
from pathlib import Path

import attrs
import pytest
import typer

import pipecap
import pipecap.cli
import pipecap.testing
from pipecap.cli.app import build_app
from pipecap.discovery.registry import installed
from pipecap.discovery.released import FIRST_NAMES

HERE = Path(__file__).parent
FIRST, SECOND, THIRD, FOURTH = (
    json.loads((HERE / f"{commit}.json").read_text("utf-8")) for commit in ("c6809ff", "6e162c3", "5471461", "e71ea83")
)
RELEASE = {part: FIRST[part] | SECOND[part] | THIRD[part] | FOURTH[part] for part in FIRST}
PLUGINS = HERE / "plugins_of_c6809ff.py"


def test_every_name_takes_the_calls_that_it_took():
    for name, listing in RELEASE["names"].items():
        thing, then = functools.reduce(getattr, name.split(".")[1:], pipecap), listing.split()
        if then:
            now = {key: value for key, value in inspect.signature(thing).parameters.items() if key != "self"}
            positional = [key for key, value in now.items() if value.kind != value.KEYWORD_ONLY]
            required = {
                key for key, value in now.items() if value.default is value.empty and value.kind != value.VAR_KEYWORD
            }
            by_position = [word.rstrip("=") for word in then if "*" not in word]
            assert positional[: len(by_position)] == by_position, name
            assert {word.rstrip("*=") for word in then} <= now.keys(), name
            assert required <= {word.rstrip("*") for word in then}, name


def test_every_flag_and_option_is_still_there(cli):
    commands = typer.main.get_command(build_app(installed())).commands
    for name, flags in RELEASE["flags"].items():
        assert set(flags.split()) <= {flag for parameter in commands[name].params for flag in parameter.opts}, name
    options = {
        f"{plugin['kind']} {plugin['name']}": [option["name"] for option in plugin["options"]]
        for plugin in cli("plugins --format json").json["plugins"]
    }
    for name, then in RELEASE["options"].items():
        assert set(then.split()) <= set(options[name]), name


def test_the_names_that_never_give_way_are_those_of_the_release():
    released = {*FIRST["options"], *(f"command {name}" for name in FIRST["flags"])}
    assert {f"{kind} {name}" for kind, names in FIRST_NAMES.items() for name in names} == released


def keys(value, path=""):
    if isinstance(value, dict):
        return {key for name, inner in value.items() for key in {path + name} | keys(inner, f"{path}{name}/")}
    return {key for inner in value for key in keys(inner, path)} if isinstance(value, list) else set()


@pytest.mark.parametrize(
    "line", [pytest.param(line, marks=[pytest.mark.slow] * ("--equilibrium" in line)) for line in RELEASE["json"]]
)
def test_every_json_key_is_still_there(cli, line):
    words = [word.replace("STORED", str(HERE.parent / "stored")) for word in line.split()]
    result = cli("", *words, "--format", "json").json
    released = set(RELEASE["json"][line].split())
    if isinstance(result, dict) and result.get("notes") == []:  # a note that says nothing may go, and its keys with it
        released = {key for key in released if not key.startswith("notes/")}
    assert released <= keys(result)


@pytest.mark.parametrize(("case", "utility"), RELEASE["utilities"].items())
def test_plugins_and_built_ins_give_what_they_gave(case, utility):
    mechanism, bidder, *wells = case.split()
    if wells:
        spec = mechanism if mechanism == "slow-clock" else f"{mechanism}:gas=auction"
        result = pipecap.run(spec, HERE.parent / "stored" / "wells.toml", plugins=[PLUGINS])
    else:
        result = pipecap.run(mechanism, "paper-9", index=1, bidders=bidder, plugins=[PLUGINS])
    assert result.metrics["utility"] == pytest.approx(utility, rel=1e-10)


def test_a_users_plugin_wins_over_a_newer_built_in(cli):
    ran = cli("compare aca od --network paper-example --metric unmet -j 2 --format json --plugin", PLUGINS)
    assert (ran.json["entrants"]["od"]["unmet"]["mean"], ran.err) == (100, "")
    assert cli("clear --format json --plugin", PLUGINS).json["mechanism"] == "od"


def program(case):
    """A mechanism and a bidder on a changed grid, on a year with storage, a booking and hubs, or on one without."""
    mechanism, bidder, market = case.split()
    year = HERE.parent / "stored" / "scenario-3.toml"
    network, changes = {
        "plain": ("paper-9", "pipelines.2.capacity=0"),
        "year": (year, "demand.Mill.quantity=+1"),
        "plain-year": (year, ["trading=none", without_storage]),
    }[market]
    options = {"metrics": ["utility", "first-period", "same-lottery"], "plugins": [HERE / "plugins_of_5471461.py"]}
    return list(pipecap.run(mechanism, network, index=1, bidders=bidder, changes=changes, **options).metrics.values())


def without_storage(scenario):
    return attrs.evolve(scenario, grid=attrs.evolve(scenario.grid, storages=()))


@pytest.mark.parametrize(("case", "scores"), (THIRD["programs"] | FOURTH["programs"]).items())
def test_programs_with_stages_policies_years_and_changes_give_what_they_gave(case, scores):
    first = 1 if case.endswith(" year") else 0  # a utility that rests on storage rents and hub prices was corrected
    assert program(case)[first:] == pytest.approx(scores[first:], rel=1e-10)

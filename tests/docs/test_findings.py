"""Plays a cheap part of every table in docs/findings.md again, and looks for the result in that table."""

import re

import pytest

from tests.docs import findings
from tests.docs.findings import efficiency, estimate, loss_cells, lost_and_raised, pair, play, points

pytestmark = pytest.mark.slow


def without(command, *patterns):
    return re.sub("|".join(f" {pattern}" for pattern in patterns), "", command)


def truthfully(command):
    return play(without(command, "--equilibrium", r"--effort \S+", "--controls"))


def at_equilibrium(commands):
    return f"| `paper-9`, hubs | {100 * pair(truthfully(commands[1]), 'efficiency')['difference']:.1f} |"


def losses(commands):
    return f"| `aca`, without ties | {' | '.join(loss_cells(play(commands[1]), 'aca'))} |"


def reform(commands):
    result = truthfully(commands[0])
    leads = [points(pair(result, "efficiency", entrant)) for entrant in ("One", "Three", "Reform")]
    return f"| No hubs, truthful | {' | '.join(leads)} |"


def field(commands):
    result = play(without(commands[0], "aca cam", "linked .* cca"))
    return f"| `clinch` | {efficiency(result, 'clinch')} →"


def europe(commands):
    result = play(without(commands[0], r"--vary \S+", "--controls").replace("sweep", "compare"))
    return f"| Day, no hubs, informed | {points(pair(result, 'efficiency', 'Today', 'Routes'), 2)} ("


def europe_cause(commands):
    command = without(commands[0], "Today=cam", r"One=.* Routes=\S+", r"--vary \S+", "--controls")
    result = play(command.replace("sweep", "compare"), "--network", "europe")
    return f"| Whole | {lost_and_raised(result, 'Whole')} |"


def rings(commands):
    result = play(without(commands[0], "cca od:payment=core"))
    return f"| `aca` | {estimate(result['entrants']['aca'], 1, 0, 'mean_gain')} |"


CHEAP_PARTS = {part.__name__: part for part in (at_equilibrium, losses, reform, field, europe, europe_cause, rings)}


@pytest.mark.parametrize("name", findings.tables())
def test_each_table_is_current(name):
    found = findings.tables()[name]
    part = CHEAP_PARTS.get(name.replace("-", "_"))
    expected = part(found["commands"].splitlines()) if part else findings.measured(name)
    assert expected in found["table"], f"run python -m tests.docs.findings {name}"

"""The commands that play auctions. Each has the options of its function in the API."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from pipecap import api, testing
from pipecap.cli import options
from pipecap.cli.output import emit
from pipecap.results.report import Report

_OUTPUT = {"format": "table", "report": None, "figures": None}


def _parameters(defaults: Mapping[str, Any], kinds: Mapping[str, Any]) -> list[inspect.Parameter]:
    """The parameters that typer reads: one for each default that has a kind of option."""
    parameters = []
    for name, default in defaults.items():
        if not kinds.get(name):
            continue
        if name in options.REPEATABLE or name == "plugins":
            # None stands for "not given", which leaves the default to the API.
            default = None
        parameters.append(
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kinds[name])
        )
    return parameters


def _command(function: Callable[..., Report], help: str, **own: Any) -> Callable[..., None]:
    """A command that calls a function of the API and prints its result, with an option for each parameter.

    `own` has the options that this command words in its own way, or None for those that it lacks.
    """
    defaults = {name: one.default for name, one in inspect.signature(function).parameters.items()} | _OUTPUT
    kinds = options.BY_PARAMETER | {"plugins": list} | own
    needs_changes = defaults.get("changes") is inspect.Parameter.empty

    def command(**given: Any) -> None:
        output = {name: given.pop(name) for name in _OUTPUT if name in given}
        if "vary" in given:
            given["vary"] = options.parse_axes(given["vary"] or ())
        if needs_changes:
            # Pass on an empty list, so that the API can say what is missing.
            given["changes"] = given["changes"] or ()
        arguments = {name: value for name, value in given.items() if value is not None}
        emit(function(**arguments), **output)

    command.__doc__ = help
    command.__dict__["__signature__"] = inspect.Signature(_parameters(defaults, kinds))
    return command


compare = _command(
    api.compare,
    """Play mechanisms on the same scenarios, and compare each with the first.

    \b
    Examples:
      pipecap compare aca cca
      pipecap compare aca cca --equilibrium
      pipecap compare Today=cam Routes=cca --network europe --by node
      pipecap compare aca aca:rounds=1 --network paper-20 -n 200
      pipecap compare aca cca --out study.db --format latex
    """,
)
whatif = _command(
    api.whatif,
    """Play the same scenarios before and after some changes, and show who gains.

    \b
    Examples:
      pipecap whatif cam --network europe --change "sources.RU-UA*.capacity=0"
      pipecap whatif aca cca --change "demand.*.quantity=x0.85"
      pipecap whatif cam cca --change link.toml --vary trading=none,hubs --controls
      pipecap whatif od --network europe --change midcat.toml --report page.html
    """,
)
explain = _command(
    api.explain,
    """Set two mechanisms side by side on one scenario, and tell who lost what, and where.

    It takes the scenario with the median gap in efficiency, unless you choose one.

    \b
    Examples:
      pipecap explain aca cca
      pipecap explain aca cca --worst --report why.html
      pipecap explain cam cca:gas=market --network europe --index 3
    """,
    **options.TO_EXPLAIN,
)
run = _command(
    api.run,
    """Play one auction, and show each participant's rights, payment, costs and utility.

    \b
    Examples:
      pipecap run aca --network paper-example --trace
      pipecap run aca --only C3
      pipecap run cca:routes=3 --network paper-20 --index 7
    """,
)
sweep = _command(
    api.sweep,
    """Compare mechanisms at each value of some options.

    \b
    Examples:
      pipecap sweep aca cca --vary network.nodes=6,9,15 --metric utility
      pipecap sweep aca cca --bidder shade --vary bidder.factor=0.5,1
      pipecap sweep cam --network europe --vary pipelines.UA-SK.capacity=0,1000
    """,
)
exploit = _command(
    api.exploit,
    """Search for what one bidder, or a ring, can gain by deviating.

    The best deviation is chosen with hindsight. Each scenario costs one auction for each group and deviation.

    \b
    Examples:
      pipecap exploit aca cca od
      pipecap exploit od --ring 2
      pipecap exploit od:payment=bid --network paper-example
    """,
    **options.TO_EXPLOIT | {"figures": None},
)
check = _command(
    partial(testing.check, progress=True),
    """Test a plugin against the rules, and against each property that it declares.

    A scenario that fails is made small and saved in the folder pipecap-failures.

    \b
    Examples:
      pipecap check cca:netting=false
      pipecap check my-idea --plugin my_idea.py
    """,
    **options.TO_CHECK | {"report": None, "figures": None},
)

"""One scenario, side by side: why one mechanism beats another."""

from __future__ import annotations  # so that help() shows the short names of types

from collections.abc import Sequence
from typing import Any

import numpy as np

from pipecap.api.arguments import DEFAULT_METRICS, DEFAULT_NETWORK, PathLike, arguments_of, request_of
from pipecap.api.studies import compare
from pipecap.auction.chance import Chance
from pipecap.auction.controls import Efficiency
from pipecap.auction.lineup import DEFAULT_BIDDER, Bidders
from pipecap.auction.plan import Plan, whole_number
from pipecap.discovery.choices import Mechanisms, NetworkLike
from pipecap.discovery.registry import with_files
from pipecap.errors import InputError, PluginError
from pipecap.files.changes import Changes
from pipecap.interfaces.plugin import summary_of
from pipecap.kit.accounts import charges_by_product
from pipecap.model import Outcome
from pipecap.notes import as_records, collected_notes
from pipecap.results.comparison import Comparison
from pipecap.results.explanation import Choice, Explanation, Origin
from pipecap.stdout import diverted
from pipecap.store import provenance
from pipecap.store.command_lines import command_line, flags


def explain(
    mechanisms: Mechanisms,
    network: NetworkLike = DEFAULT_NETWORK,
    *,
    index: int | None = None,
    worst: bool = False,
    scenarios: int | None = None,
    seed: int = 0,
    bidders: Bidders = DEFAULT_BIDDER,
    changes: Changes = (),
    jobs: int | None = None,
    plugins: Sequence[PathLike] = (),
    progress: bool = True,
    title: str = "",
) -> Explanation:
    """Tell who lost what in one scenario, on which pipeline, and why.

    By default it takes the scenario with the median gap in efficiency, so that nobody picks a flattering one by
    accident. A gap is the second entrant's efficiency less the first's.

    Args:
        mechanisms: The two entrants.
        network, seed, bidders, changes, jobs, plugins, progress, title: As for `compare`.
        index: Which of the seed's scenarios to take, from 0.
        worst: Whether to take the one with the largest gap.
        scenarios: How many to choose from: 1,000 by default, or one where nothing is random.

    Returns:
        The `story`, both `outcomes`, and the `index` of the scenario.

    Example:
        >>> print(pipecap.explain(["od", "cca"], "paper-example").story[0])
        od and cca do the same here: each shipper gets the same gas, and pays the same.
    """
    registry = with_files(plugins)
    plan = Plan.choose(registry, mechanisms, network, bidders, DEFAULT_METRICS, seed, changes=changes)
    if len(plan.entrants) != 2:
        raise InputError(
            f"explain sets two mechanisms side by side, as in `explain aca cca`, and was given {len(plan.entrants)}."
            " To see one alone, use run."
        )

    # Choose the scenario.
    failures: list[dict[str, Any]] = []
    if index is None:
        played = compare(
            mechanisms,
            network,
            scenarios=scenarios,
            seed=seed,
            bidders=bidders,
            metrics=Efficiency,
            changes=changes,
            jobs=jobs,
            plugins=plugins,
            progress=progress,
        )
        choice, failures = _chosen_by_gap(played, list(plan.entrants), worst), played.failures
    else:
        choice = _given(index, scenarios, worst)

    # Play it under each entrant.
    chance = Chance(plan.seed, choice.index)
    outcomes, notes = _outcomes(plan, chance)
    if not chance.was_used and choice.reason == "given" and choice.index:
        raise InputError(f"--index {choice.index} is out of range: nothing here is random, so there is only scenario 0")
    if not chance.was_used:
        choice = Choice(index=0, reason="only", among=1)

    request = request_of("explain", plan, registry, title)
    files = flags("--plugin", provenance.plugin_files(registry, plan.plugins()))
    name = provenance.own_name(next(iter(outcomes.values())).scenario, registry) or plan.network_spec
    place = ", ".join([name, *request.changes])
    origin = Origin(
        title=request.title or f"{' against '.join(plan.entrants)} on {place}",
        network=plan.network_spec,
        seed=plan.seed,
        command=command_line(*arguments_of(request, plan), *files, "--seed", str(seed), "--index", str(choice.index)),
        versions=provenance.versions(registry, plan.plugins()),
        meanings={label: summary_of(mechanism) for label, mechanism in plan.entrants.items()},
    )
    return Explanation(outcomes, choice, origin, notes, failures)


def _given(index: int, scenarios: int | None, worst: bool) -> Choice:
    if worst:
        raise InputError("--index and --worst each choose the scenario; give one of them")
    whole_number("the index", index, 0)
    if scenarios is not None and index >= whole_number("the number of scenarios", scenarios, 1):
        raise InputError(f"--index {index} is out of range: {scenarios:,} scenarios run from 0 to {scenarios - 1}")
    return Choice(index=index, reason="given")


def _chosen_by_gap(played: Comparison, entrants: list[str], worst: bool) -> Choice:
    """The scenario with the largest gap, or with the median one. Of two in the middle it takes the lower."""
    first, second = (played.scores(entrant, "efficiency") for entrant in entrants)
    gaps = second - first
    succeeded = np.flatnonzero(~np.isnan(gaps))
    if not len(succeeded):
        failure = played.failures[0]
        raise PluginError(
            f"no scenario can be explained, as an auction failed in each. The first, of {failure['entrant']} on"
            f" scenario {failure['index']}: {failure['error']}"
        )
    if worst:
        return Choice(index=int(np.nanargmax(gaps)), reason="worst", among=len(succeeded))
    in_order = succeeded[np.argsort(gaps[succeeded], kind="stable")]
    return Choice(index=int(in_order[(len(in_order) - 1) // 2]), reason="median", among=len(succeeded))


def _outcomes(plan: Plan, chance: Chance) -> tuple[dict[str, Outcome], list[dict[str, Any]]]:
    """Each entrant's outcome with its trace, and the notes of the network and of each."""
    outcomes = {}
    notes = []
    for entrant in plan.entrants:
        try:
            with diverted(), collected_notes() as raised:
                outcomes[entrant], _, of_network = plan.play_one(entrant, chance, tracing=True)
                charges_by_product(outcomes[entrant])  # which notes any convention behind the prices shown
        except PluginError as error:
            raise PluginError(f"the auction of {entrant} on scenario {chance.index} failed: {error}") from error
        notes += as_records([*(of_network if len(outcomes) == 1 else ()), *raised.values()], entrant)
    return outcomes, notes

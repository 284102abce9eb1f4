"""Whether a stored study may be continued: only if today's code would have given the results that it holds."""

from collections.abc import Iterable

import numpy as np

from pipecap.auction.plan import Match, Result
from pipecap.errors import InputError
from pipecap.store.command_lines import command_line
from pipecap.store.records import DONE, Study
from pipecap.store.study_file import FORMAT, Header, Store
from pipecap.workers.batches import batches
from pipecap.workers.dispatcher import Dispatcher
from pipecap.workers.guard import OVERRAN

SCENARIOS_RECHECKED = 3


def _refusal(store: Store, reason: str) -> InputError:
    return InputError(f"{store.path} holds a different study{reason}. It was left as it is; choose another file.")


def _python(versions: dict[str, str]) -> list[str]:
    return versions.get("python", "").split(".")[:2]


def _require_same_design(store: Store, header: Header, study: Study) -> None:
    ours, theirs = study.design.identity(), header.design.identity()
    if header.format == 1:  # it had no limit on routes among its settings, and cca had another default
        del ours["limit on routes"]
        if study.design.entrants == header.design.entrants:
            del ours["entrants"]
    if changed := [part for part, value in ours.items() if theirs[part] != value]:
        reason = f" (other {' and '.join(changed)}), made by `{command_line(*header.design.arguments)}`"
        if header.format == 1 and changed == ["network"]:
            reason += ". If that is your command, the network has been corrected since an earlier pipecap stored it"
        raise _refusal(store, reason)


def _require_same_results(store: Store, stored: Study, point: int, results: Iterable[Result], cause: str) -> None:
    for result in results:
        if (result.error or "").startswith(OVERRAN):
            raise InputError(
                f"{store.path} cannot be resumed with this timeout: the check of its stored scenario {result.index}"
                " overran it. The file was left as it is."
            )
        scores = stored.scores[point, result.index, result.entrant]
        same = result.scores is not None and np.allclose(result.scores, scores, 1e-9, 0.0, equal_nan=True)
        for measure, values in result.parts.items() if same else ():
            for name, value in values.items():
                known = stored.parts.get((measure, name))
                same = (
                    same
                    and known is not None
                    and np.isclose(value, known[point, result.index, result.entrant], 1e-9, 0.0)
                )
        if not same:
            entrant = stored.design.entrants[result.entrant]
            raise _refusal(store, f": {entrant!r} now gives another result on scenario {result.index}{cause}")


def resume(store: Store, study: Study, dispatcher: Dispatcher) -> None:
    """Load what is stored for this study, or refuse and leave the file untouched."""
    header = store.open_for(study)
    _require_same_design(store, header, study)
    if header.format < FORMAT or study.versions not in header.versions:
        if header.design.search is not None:
            raise _refusal(store, ": its search for equilibria was made with other versions of the packages")
        if header.format > 1 and _python(header.versions[-1]) == _python(study.versions):
            _require_same_code(store, header, study)
        _replay_all(store, study, dispatcher)
        store.fill(study)
    else:
        store.fill(study)
        plain = study.truthful or study
        for point, state in enumerate(plain.state == DONE):
            indices = np.flatnonzero(state.any(axis=1))[:SCENARIOS_RECHECKED].tolist()
            matches = [Match(index, entrant) for index in indices for entrant in np.flatnonzero(state[index]).tolist()]
            results = [one for one in dispatcher.play_here(point, matches) if not (one.error or "").startswith(OVERRAN)]
            _require_same_results(store, plain, point, results, ", so some code has changed")
        if _python(header.versions[-1]) == _python(study.versions):
            _require_same_code(store, header, study)
    store.extend(study)


def _require_same_code(store: Store, header: Header, study: Study) -> None:
    for plugin, digest in study.design.code.items():
        if header.design.code.get(plugin, digest) != digest:
            raise _refusal(store, f": the {plugin} has changed, in its code or in something that it uses")


def _replay_all(store: Store, study: Study, dispatcher: Dispatcher) -> None:
    """Other versions could differ on any scenario, so play all that is stored. That also gives format 1 its notes."""
    stored = store.read()
    done, replayed = stored.state == DONE, []
    cause = (
        f". It was stored by pipecap {stored.versions.get('pipecap')}, and a rule, a default or a library has"
        " changed since. `pipecap show` still prints it"
    )
    for task, results in dispatcher.play(batches(done), int(done.any(axis=2).sum())):
        _require_same_results(store, stored, task.point, results, cause)
        replayed.append((task.point, results))
    store.renew(study.design, replayed)

"""Whether a stored study may be continued: only if today's code would have given the results that it holds."""

from collections.abc import Iterable

import numpy as np

from pipecap.auction.plan import Result
from pipecap.errors import InputError
from pipecap.store.command_lines import command_line
from pipecap.store.records import DONE, Study
from pipecap.store.study_file import FORMAT, Header, Store
from pipecap.workers.batches import batches
from pipecap.workers.dispatcher import Dispatcher
from pipecap.workers.guard import OVERRAN

SCENARIOS_RECHECKED = 3


def refusal(store: Store, reason: str) -> InputError:
    return InputError(f"{store.path} holds a different study{reason}. It was left as it is; choose another file.")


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
        raise refusal(store, reason)


def _require_same_results(store: Store, stored: Study, point: int, results: Iterable[Result], cause: str) -> None:
    stored_measures = {measure for measure, _ in stored.parts}
    for result in results:
        if (result.error or "").startswith(OVERRAN):
            raise InputError(
                f"{store.path} cannot be resumed with this timeout: the check of its stored scenario {result.index}"
                " overran it. The file was left as it is."
            )
        scores = stored.scores[key := (point, result.index, result.entrant)]
        same = result.scores is not None and np.allclose(result.scores, scores, 1e-9, 0.0, equal_nan=True)
        same = same and all(
            (measure, name) in stored.parts and np.isclose(value, stored.parts[measure, name][key], 1e-9, 0.0)
            for measure, values in result.parts.items()
            if measure in stored_measures  # a later pipecap may give more
            for name, value in values.items()
        )
        if not same:
            entrant = stored.design.entrants[result.entrant]
            raise refusal(store, f": {entrant!r} now gives another result on scenario {result.index}{cause}")


def resume(store: Store, study: Study, dispatcher: Dispatcher) -> bool:
    """Load what is stored for this study, or refuse and leave the file untouched. Say if its code is unchanged."""
    header = store.open_for(study)
    _require_same_design(store, header, study)
    is_same_code = header.design.code == study.design.code and all(study.design.code.values())
    if header.format < FORMAT or study.versions not in header.versions:
        if header.design.search is not None:
            raise refusal(store, ": its search for equilibria was made with other versions of the packages")
        cause = (
            f". It was stored by pipecap {header.versions[-1].get('pipecap')}, and a rule, a default or a library has"
            " changed since. `pipecap show` still prints it"
        )
        store.renew(study.design, _replayed(store, store.read(), dispatcher, cause))  # with today's notes and parts
    else:
        stored = store.read()
        checked = SCENARIOS_RECHECKED if is_same_code else None
        _replayed(store, stored.truthful or stored, dispatcher, ", so some code has changed", checked)
        if not (is_same_code or header.design.search):
            store.renew(study.design, ())
    store.fill(study)
    store.extend(study)
    return is_same_code


def _replayed(
    store: Store, stored: Study, dispatcher: Dispatcher, cause: str, most: int | None = None
) -> list[tuple[int, list[Result]]]:
    """By point, today's results for the stored auctions, or for the first few. They must be the stored ones."""
    done, replayed = stored.state == DONE, []
    if most is not None:
        done &= (done.any(axis=2).cumsum(axis=1) <= most)[..., None]
    for task, results in dispatcher.play(batches(done), int(done.any(axis=2).sum())) if done.any() else ():
        timely = [one for one in results if most is None or not (one.error or "").startswith(OVERRAN)]
        _require_same_results(store, stored, task.point, timely, cause)
        replayed.append((task.point, results))
    return replayed

"""Whether a stored study may be continued: only if today's code would have given the results that it holds."""

from collections.abc import Mapping

import numpy as np

from pipecap.auction.lineup import Role
from pipecap.auction.plan import Result
from pipecap.errors import InputError
from pipecap.store.command_lines import command_line
from pipecap.store.records import DONE, Study
from pipecap.store.study_file import FORMAT, Header, Store
from pipecap.workers.batches import batches
from pipecap.workers.dispatcher import Dispatcher
from pipecap.workers.guard import OVERRAN

SCENARIOS_RECHECKED = 3
TOLERANCE = 1e-9
_CODE_HAS_CHANGED = ", so some code, or a value that it reads, has changed"
_Roles = Mapping[tuple[int, int], tuple[Role, ...]]


def refusal(store: Store, reason: str) -> InputError:
    return InputError(f"{store.path} holds a different study{reason}. It was left as it is; choose another file.")


def resume(store: Store, study: Study, dispatcher: Dispatcher) -> bool:
    """Load what is stored for this study, or refuse and leave the file untouched. Say if its code is unchanged."""
    header = store.open_for(study)
    _require_same_design(store, header, study)
    # An empty digest stands for code that reads something which has none, and so may have changed unseen.
    is_same_code = header.design.code == study.design.code and all(study.design.code.values())
    has_other_versions = header.format < FORMAT or study.versions not in header.versions
    if has_other_versions:
        _take_over_from_other_versions(store, header, study, dispatcher)
    else:
        stored = store.read()
        checked = SCENARIOS_RECHECKED if is_same_code else None
        _replayed(store, stored.truthful or stored, dispatcher, _CODE_HAS_CHANGED, checked)
        if not (is_same_code or header.design.search or stored.other_searches):  # profiles are checked later
            store.renew(study.design, ())
    if has_other_versions or not is_same_code:
        store.forget_controls()
    store.fill(study)
    store.extend(study)
    return is_same_code


def recheck_profile(store: Store, stored: Study, dispatcher: Dispatcher, roles: _Roles) -> None:
    """Play a profile's stored auctions again, with these roles by point and entrant, and refuse if any differs."""
    _replayed(store, stored, dispatcher, _CODE_HAS_CHANGED, roles=roles)


def _require_same_design(store: Store, header: Header, study: Study) -> None:
    asked = study.design.identity()
    stored = header.design.identity()
    if header.format == 1:  # it had no limit on routes among its settings, and cca had another default
        del asked["limit on routes"]
        if study.design.entrants == header.design.entrants:
            del asked["entrants"]
    if header.format < 5 and stored["network"] == [point.digest_without_units for point in study.design.points]:
        del asked["network"]
    if changed := [part for part, value in asked.items() if stored[part] != value]:
        reason = f" (other {' and '.join(changed)}), made by `{command_line(*header.design.arguments)}`"
        if header.format == 1 and changed == ["network"]:
            reason += ". If that is your command, the network has been corrected since an earlier pipecap stored it"
        raise refusal(store, reason)


def _take_over_from_other_versions(store: Store, header: Header, study: Study, dispatcher: Dispatcher) -> None:
    """Play all stored auctions again. If they agree, the file takes today's format, notes and parts."""
    if header.design.search is not None:
        raise refusal(store, ": its search for equilibria was made with other versions of the packages")
    cause = (
        f". It was stored by pipecap {header.versions[-1].get('pipecap')}, and a rule, a default or a library has"
        " changed since. `pipecap show` still prints it"
    )
    replayed = _replayed(store, store.read(), dispatcher, cause)
    store.renew(study.design, replayed)


def _replayed(
    store: Store,
    stored: Study,
    dispatcher: Dispatcher,
    cause: str,
    most: int | None = None,
    roles: _Roles | None = None,
) -> list[tuple[int, list[Result]]]:
    """By point, today's results for the stored scenarios, or for the first `most`. They must be the stored ones."""
    wanted = stored.state == DONE
    if most is not None:
        scenarios_so_far = wanted.any(axis=2).cumsum(axis=1)
        wanted[scenarios_so_far > most] = False
    if not wanted.any():
        return []

    replayed = []
    for task, results in dispatcher.play(batches(wanted, roles), int(wanted.any(axis=2).sum())):
        for result in results:
            if not (result.error or "").startswith(OVERRAN):
                _require_same_result(store, stored, task.point, result, cause)
            elif most is None:  # a spot check may skip an auction, but a full one may not
                raise InputError(
                    f"{store.path} cannot be resumed with this timeout: the check of its stored scenario"
                    f" {result.index} overran it. The file was left as it is."
                )
        replayed.append((task.point, results))
    return replayed


def _require_same_result(store: Store, stored: Study, point: int, result: Result, cause: str) -> None:
    if not _is_as_stored(stored, point, result):
        entrant = stored.design.entrants[result.entrant]
        raise refusal(store, f": {entrant!r} now gives another result on scenario {result.index}{cause}")


def _is_as_stored(stored: Study, point: int, result: Result) -> bool:
    key = (point, result.index, result.entrant)
    if result.scores is None:
        return False
    if not np.allclose(result.scores, stored.scores[key], rtol=TOLERANCE, atol=0.0, equal_nan=True):
        return False

    stored_measures = {measure for measure, _ in stored.parts}
    for measure, values in result.parts.items():
        if measure not in stored_measures:  # a later pipecap may give more
            continue
        for name, value in values.items():
            stored_values = stored.parts.get((measure, name))
            if stored_values is None or not np.isclose(value, stored_values[key], rtol=TOLERANCE, atol=0.0):
                return False
    return True

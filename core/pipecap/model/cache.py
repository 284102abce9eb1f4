"""A cache for what is derived from a scenario. All entrants and metrics ask for the same tables in turn."""

from collections.abc import Callable
from functools import wraps
from operator import is_
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])


def remembering(last: int) -> Callable[[_Function], _Function]:
    """Keep the `last` few answers, which nobody may write to. Arguments must be positional, and never change.

    Unlike `functools.lru_cache` it hashes nothing, and looks for the very same objects before it compares any.
    Hashing or comparing a large scenario takes as long as the work that is saved.
    """

    def decorate(function: _Function) -> _Function:
        answers: list[tuple[tuple[Any, ...], Any]] = []

        @wraps(function)
        def recall(*arguments: Any) -> Any:
            for known, answer in answers:
                if all(map(is_, known, arguments)):
                    return answer
            equal = [answer for known, answer in answers if known == arguments]
            answer = equal[0] if equal else function(*arguments)

            # File it first, under these very objects, so that the next call need not compare them.
            older = [(known, other) for known, other in answers if other is not answer]
            answers[:] = [(arguments, answer), *older][:last]
            return answer

        return cast(_Function, recall)

    return decorate

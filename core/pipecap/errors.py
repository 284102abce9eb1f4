"""The errors and the warning that pipecap shows to its users."""

import difflib
import os
import re
import sysconfig
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

MOST_PROBLEMS_SHOWN = 50
_NUMBER = r"-?[0-9]+(?:\.[0-9]+)?(?:e-[0-9]+)?"
_MANY_NUMBERS = re.compile(rf"(?<==){_NUMBER}(?:\+{_NUMBER}){{8,}}")
_held_warnings: ContextVar[list[str] | None] = ContextVar("warnings", default=None)
LIBRARY_FOLDERS = tuple({sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")})


def abridged(text: str) -> str:
    """With a count in place of each long list of numbers, such as a learner's weights."""
    return _MANY_NUMBERS.sub(lambda numbers: f"({len(re.findall(_NUMBER, numbers[0]))} numbers)", text)


class PipecapError(Exception):
    """Base of every error that pipecap raises on purpose."""

    _is_blamed = False
    _is_bidders_fault = False

    def __str__(self) -> str:
        return abridged(super().__str__())


class InputError(PipecapError, ValueError):
    """A name, option or file is wrong. The command line exits with status 2."""


class PluginError(PipecapError):
    """A plugin raised, or broke its contract. The command line exits with status 1."""


class AuditError(PluginError):
    """A mechanism returned an allocation that the grid cannot carry."""


class PipecapWarning(UserWarning):
    """Something was assumed, dropped or skipped, and the run goes on."""


def warn(message: str) -> None:
    if (held := _held_warnings.get()) is None:
        warnings.warn(message, PipecapWarning, stacklevel=2)
    else:
        held.append(message)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """The warnings given within, which nobody sees."""
    token = _held_warnings.set(held := list[str]())
    try:
        yield held
    finally:
        _held_warnings.reset(token)


def did_you_mean(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str:
    """A sentence that suggests the nearest choice, with a leading blank, or nothing."""
    folded = {choice.casefold(): choice for choice in sorted(choices)}
    nearest = difflib.get_close_matches(word.casefold(), folded, n=1, cutoff=cutoff)
    return f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""


def unknown(what: str, word: str, choices: Iterable[str]) -> str:
    """The message for a name that is not among the choices."""
    known = list(choices)
    listing = f" Choose from: {', '.join(known)}." if 0 < len(known) <= 20 else ""
    return f"unknown {what} {word!r}.{did_you_mean(word, known)}{listing}"


def refuse(problems: Sequence[str]) -> None:
    """Raise one InputError for all the problems, if there are any."""
    if len(problems) == 1:
        raise InputError(problems[0])
    if problems:
        lines = list(problems[:MOST_PROBLEMS_SHOWN])
        if len(problems) > len(lines):
            lines.append(f"and {len(problems) - len(lines)} more")
        raise InputError("\n  ".join([f"{len(problems)} problems:", *lines]))


def describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}" if str(error) else type(error).__name__


def place_of(error: BaseException) -> str:
    """Where in a user's code an error arose, as " (file, line 7)", or nothing."""
    ours = (os.path.dirname(__file__) + os.sep, "<attrs", "<frozen")
    frames = [(frame.f_code.co_filename, line) for frame, line in traceback.walk_tb(error.__traceback__)]
    foreign = [(file, line) for file, line in frames if not file.startswith(ours) and "pipecap_plugins" not in file]
    own = [(file, line) for file, line in foreign if not file.startswith(LIBRARY_FOLDERS)]
    if not own and foreign and frames[1:2] == foreign[:1]:  # an installed plugin, and not a library that we called
        own = [(file, line) for file, line in foreign if os.path.dirname(file) == os.path.dirname(foreign[0][0])]
    return f" ({own[-1][0]}, line {own[-1][1]})" if own else ""


class blame:
    """Name the plugin in whatever goes wrong inside it. The innermost plugin takes the blame."""

    def __init__(self, culprit: str | Callable[[], str], *, is_bidder: bool = False) -> None:
        self._culprit = culprit
        self._is_bidder = is_bidder

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, _: object) -> None:
        if not isinstance(error, Exception | SystemExit) or getattr(error, "_is_blamed", False):
            return
        culprit = self._culprit if isinstance(self._culprit, str) else self._culprit()
        if isinstance(error, PipecapError):
            named = type(error)(f"{culprit}: {error}{place_of(error)}")
        else:
            named = PluginError(f"{culprit} failed: {describe(error)}{place_of(error)}")
        named._is_blamed = True
        named._is_bidders_fault = self._is_bidder
        raise named from error


def is_bidders_fault(error: BaseException | None) -> bool:
    """Whether a bidding strategy took the blame for this error, or for one that caused it."""
    while error is not None and not getattr(error, "_is_blamed", False):
        error = error.__cause__
    return isinstance(error, PipecapError) and error._is_bidders_fault

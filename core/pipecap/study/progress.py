"""Showing how far a run has come: a bar in a terminal, and elsewhere a line now and then."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

Advance: TypeAlias = Callable[[float], None]

SECONDS_BETWEEN_LINES, SECONDS_TIMED = 60, 10


def _lines(title: str, total: float) -> Advance:
    start = last = time.monotonic()
    done, untimed, calls = 0.0, 0.0, 0

    def advance(amount: float) -> None:
        nonlocal start, last, done, untimed, calls
        done, calls, now = done + amount, calls + 1, time.monotonic()
        if calls <= 2:  # what was stored took no time, and the first batch waited for the compiler and the workers
            start, untimed = now, done
        elif now - last > SECONDS_BETWEEN_LINES and now - start > SECONDS_TIMED and untimed < done < total:
            minutes = (now - start) * (total - done) / (done - untimed) / 60
            print(f"{title}: {done:,.0f} of {total:,.0f}, about {minutes:,.0f} min left", file=sys.stderr)
            last = now

    return advance


@contextmanager
def progress_bar(title: str, total: float, wanted: bool) -> Iterator[Advance]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    if not wanted or total == 1:
        yield lambda amount: None
    elif not console.is_terminal:
        yield _lines(title, total)
    else:
        with Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=console, transient=True) as bar:
            task = bar.add_task(title.replace("[", r"\["), total=total)
            yield lambda amount: bar.update(task, completed=min(bar.tasks[task].completed + amount, total))


class Pace:
    """How far a search has come, and how long the rest will take."""

    def __init__(self, label: str, is_shown: bool) -> None:
        self._label, self._is_shown = label, is_shown
        self._played, self._expected, self._done = 0, math.inf, 0.0
        self._timed_from: tuple[float, int] | None = None
        self.advance: Advance = lambda percent: None

    def expect(self, auctions: float) -> None:
        """So many more are to come. They cost more than those before, so the first of them are timed."""
        self._expected = self._played + auctions or math.inf
        self._timed_from = (time.monotonic(), self._played) if self._is_shown else None

    def played(self, auctions: int) -> None:
        self._played += auctions
        done = min(100 * self._played / self._expected, 100.0)
        self.advance(done - self._done)
        self._done = done
        if self._timed_from and (seconds := time.monotonic() - self._timed_from[0]) >= SECONDS_TIMED:
            left = self._expected - self._played
            minutes, self._timed_from = left * seconds / (self._played - self._timed_from[1]) / 60, None
            if minutes >= 1:
                more = f"about {minutes:,.0f} min more, for {round(left, -2):,.0f} auctions"
                print(f"The search for {self._label} will take {more}. --effort scales that.", file=sys.stderr)

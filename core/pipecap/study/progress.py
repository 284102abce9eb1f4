"""Showing how far a run has come: a bar in a terminal, and elsewhere a line now and then."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

Advance: TypeAlias = Callable[[float], None]

SECONDS_BETWEEN_LINES = 60
SECONDS_TIMED = 10
"""Before any forecast is made."""
UNTIMED_CALLS = 2
"""What was stored takes no time, and the first batch waits for the compiler and the workers."""


class _Lines:
    """Prints a line now and then, where no bar can be drawn."""

    def __init__(self, title: str, total: float) -> None:
        self._title = title
        self._total = total
        self._calls = 0
        self._done = 0.0
        self._done_untimed = 0.0
        self._timed_from = time.monotonic()
        self._last_line = self._timed_from

    def advance(self, amount: float) -> None:
        now = time.monotonic()
        self._calls += 1
        self._done += amount
        if self._calls <= UNTIMED_CALLS:
            self._timed_from = now
            self._done_untimed = self._done
            return

        seconds = now - self._timed_from
        is_due = now - self._last_line > SECONDS_BETWEEN_LINES and seconds > SECONDS_TIMED
        if is_due and self._done_untimed < self._done < self._total:
            minutes = seconds * (self._total - self._done) / (self._done - self._done_untimed) / 60
            line = f"{self._title}: {self._done:,.0f} of {self._total:,.0f}, about {minutes:,.0f} min left"
            print(line, file=sys.stderr)
            self._last_line = now


@contextmanager
def progress_bar(title: str, total: float, wanted: bool) -> Iterator[Advance]:
    """Yield a function that reports so much more of the `total` as done."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    if not wanted or total == 1:
        yield lambda amount: None
    elif not console.is_terminal:
        yield _Lines(title, total).advance
    else:
        with Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=console, transient=True) as bar:
            task = bar.add_task(title.replace("[", r"\["), total=total)
            yield lambda amount: bar.update(task, completed=min(bar.tasks[task].completed + amount, total))


class Pace:
    """How far a search has come, and how long the rest will take."""

    def __init__(self, label: str, is_shown: bool) -> None:
        self.advance: Advance = lambda percent: None
        self._label = label
        self._is_shown = is_shown
        self._played = 0
        self._expected = math.inf
        self._percent_done = 0.0
        self._timed_from: float | None = None
        self._played_untimed = 0

    def expect(self, auctions: float) -> None:
        """Note that so many more are to come. They cost more than those before, so the first of them are timed."""
        self._expected = (self._played + auctions) or math.inf
        if self._is_shown:
            self._timed_from = time.monotonic()
            self._played_untimed = self._played

    def played(self, auctions: int) -> None:
        """Advance the bar, and make one forecast when enough has been timed."""
        self._played += auctions
        percent_done = min(100 * self._played / self._expected, 100.0)
        self.advance(percent_done - self._percent_done)
        self._percent_done = percent_done

        if self._timed_from is not None:
            seconds = time.monotonic() - self._timed_from
            if seconds >= SECONDS_TIMED:
                self._timed_from = None
                self._forecast(seconds)

    def _forecast(self, seconds_timed: float) -> None:
        left = self._expected - self._played
        minutes = left * seconds_timed / (self._played - self._played_untimed) / 60
        if minutes >= 1:
            more = f"about {minutes:,.0f} min more, for {round(left, -2):,.0f} auctions"
            print(f"The search for {self._label} will take {more}. --effort scales that.", file=sys.stderr)

"""Showing how far a run has come: a bar in a terminal, and elsewhere a line now and then."""

import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

SECONDS_BETWEEN_LINES = 60
SECONDS_BETWEEN_PHASES = 10
"""A new phase gets its line sooner."""
SECONDS_TIMED = 10
"""Before any forecast is made."""
UNTIMED_CALLS = 2
"""What was stored takes no time, and the first batch waits for the compiler and the workers."""


class Advance(Protocol):
    """Reports so much more as done, and the phase that the work is in if it has phases."""

    def __call__(self, amount: float, phase: str = "") -> None: ...


def _unseen(amount: float, phase: str = "") -> None:
    """Show nothing."""


def _with_phase(title: str, phase: str) -> str:
    return f"{title} ({phase})" if phase else title


class _Lines:
    """Prints a line now and then, where no bar can be drawn."""

    def __init__(self, title: str, total: float, is_percent: bool) -> None:
        self._title = title
        self._total = total
        self._is_percent = is_percent
        self._calls = 0
        self._done = 0.0
        self._done_untimed = 0.0
        self._timed_from = time.monotonic()
        self._last_line = self._timed_from
        self._last_phase = ""

    def advance(self, amount: float, phase: str = "") -> None:
        now = time.monotonic()
        self._calls += 1
        self._done += amount
        if self._calls <= UNTIMED_CALLS:
            self._timed_from = now
            self._done_untimed = self._done
            return

        seconds = now - self._timed_from
        pause = SECONDS_BETWEEN_LINES if phase == self._last_phase else SECONDS_BETWEEN_PHASES
        is_due = now - self._last_line > pause and seconds > SECONDS_TIMED
        can_forecast = self._done_untimed < self._done < self._total
        if is_due and (can_forecast or phase):
            left = self._time_left(seconds) if can_forecast else "time left not known"
            done = f"{self._done:.0f}%" if self._is_percent else f"{self._done:,.0f} of {self._total:,.0f}"
            print(f"{_with_phase(self._title, phase)}: {done}, {left}", file=sys.stderr)
            self._last_line = now
            self._last_phase = phase

    def _time_left(self, seconds_timed: float) -> str:
        minutes = seconds_timed * (self._total - self._done) / (self._done - self._done_untimed) / 60
        return f"about {minutes:,.0f} min left" if minutes >= 1 else "under a minute left"


@contextmanager
def progress_bar(title: str, total: float, wanted: bool, *, is_percent: bool = False) -> Iterator[Advance]:
    """Yield a function that reports so much more of the `total` as done."""
    from rich.console import Console
    from rich.progress import (
        BarColumn,
        MofNCompleteColumn,
        Progress,
        TaskProgressColumn,
        TextColumn,
        TimeRemainingColumn,
    )

    console = Console(stderr=True)
    if not wanted or total == 1:
        yield _unseen
    elif not console.is_terminal:
        yield _Lines(title, total, is_percent).advance
    else:
        heading = TextColumn("{task.description}", markup=False)
        count = TaskProgressColumn() if is_percent else MofNCompleteColumn()
        columns = (heading, BarColumn(), count, TimeRemainingColumn(), "left")
        with Progress(*columns, console=console, transient=True) as bar:
            task = bar.add_task(title, total=total)

            def advance(amount: float, phase: str = "") -> None:
                done = min(bar.tasks[task].completed + amount, total)
                # A search can take on more work, and a bar that was once full would stop its clock for good.
                bar.tasks[task].finished_time = None
                bar.update(task, completed=done, description=_with_phase(title, phase))

            yield advance


class Pace:
    """How far a search has come, and how long the rest will take."""

    def __init__(self, label: str, is_shown: bool) -> None:
        self.advance: Advance = _unseen
        self.share = 1.0
        """How much of the bar is this search's to fill."""
        self._phase = "preparing"
        self._label = label
        self._is_shown = is_shown
        self._played = 0
        self._expected = math.inf
        self._percent_done = 0.0
        self._timed_from: float | None = None
        self._played_untimed = 0

    def enter(self, phase: str) -> None:
        """Name what the search does from now on."""
        self._phase = phase
        self.advance(0.0, phase)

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
        self.advance(self.share * (percent_done - self._percent_done), self._phase)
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

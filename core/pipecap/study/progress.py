"""Showing how far a run has come: a bar in a terminal, and elsewhere a line now and then."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

Advance: TypeAlias = Callable[[float], None]

SECONDS_BETWEEN_LINES = 60


def _lines(title: str, total: float) -> Advance:
    start = last = time.monotonic()
    done, skipped = 0.0, None

    def advance(amount: float) -> None:
        nonlocal done, last, skipped
        done, now = done + amount, time.monotonic()
        skipped = amount if skipped is None else skipped  # what was stored already took no time
        if now - last > SECONDS_BETWEEN_LINES and skipped < done < total:
            minutes = (now - start) * (total - done) / (done - skipped) / 60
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

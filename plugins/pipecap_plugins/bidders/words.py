"""Describing a strategy to the reader of a report."""

from collections.abc import Iterable, Sequence


def as_sentence(habits: Sequence[str]) -> str:
    """One sentence from phrases such as "asks for 80% of its demand". A bidder with no habits is truthful."""
    words = "; ".join(habits) or "bids its true values"
    return f"{words[0].upper()}{words[1:]}."


def as_figures(numbers: Iterable[float]) -> str:
    return ", ".join(f"{number:.3g}" for number in numbers)

"""Histograms, differences with their intervals, and a sweep's curves."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipecap.auction.breakdowns import Measure
from pipecap.files.numbers import NumberReader
from pipecap.model import Array
from pipecap.reports.blocks import OVERALL, Chart
from pipecap.reports.figures.style import WIDTH, colour, panels, plain_numbers, shortened, with_unit, wrapped
from pipecap.reports.numbers import Scale
from pipecap.reports.scoreboard import Scoreboard, short_labels
from pipecap.study.statistics import Score, differences

LINE_STYLES = ("-", "--", ":", "-.")
MARKERS = "os^Dv<>P"


@attrs.frozen(eq=False)
class _Sample:
    """The values of one histogram, and the entrant whose colour it has."""

    title: str
    entrant: int
    values: Array


def _bins(samples: Sequence[Array]) -> Array:
    """The edges of bins that suit all samples. Zero is an edge, so that no bar mixes gains with losses."""
    values = np.concatenate(samples) if any(map(len, samples)) else np.zeros(1)
    count = np.clip(np.sqrt(max(map(len, samples))), 8, 30)
    largest = np.abs(values).max()
    span = float(np.ptp(values))
    if span <= 1e-9 * largest:
        # All values are the same, so any width will do.
        span = largest or 1.0
    width = span / count
    first = np.floor(values.min() / width)
    last = np.floor(values.max() / width)
    return np.asarray(np.arange(first, last + 2) * width)


def _draw_histograms(axes: Sequence[Axes], samples: Sequence[_Sample], xlabel: str) -> None:
    bins = _bins([sample.values for sample in samples])
    for ax, sample in zip(axes, samples, strict=True):
        ax.sharey(axes[0])
        ax.hist(sample.values, bins.tolist(), color=colour(sample.entrant), edgecolor="white", linewidth=0.4)
        if bins[0] <= 0 <= bins[-1]:
            ax.axvline(0, color="black", linewidth=0.8)
        ax.set(title=wrapped(sample.title, 45), xlabel=xlabel, ylabel="scenarios")
        plain_numbers(ax.xaxis)
        plain_numbers(ax.yaxis, whole=True)


def histograms(scores: Mapping[str, Array], metric: Measure) -> Iterator[Chart]:
    """Histograms of each entrant's scores, and of their differences from the first's. Two entrants share a figure."""
    size = max(np.nanmax(np.abs(sample), initial=0.0) for sample in scores.values())
    scale = Scale.of(metric.unit, size)
    scaled = {name: sample / scale.divisor for name, sample in scores.items()}
    first = next(iter(scaled))
    levels = []
    gaps = []
    for number, (name, values) in enumerate(scaled.items()):
        levels.append(_Sample(name, number, values[~np.isnan(values)]))
        if name != first:
            gaps.append(_Sample(f"{name} - {first}", number, differences(scaled[first], values)))

    level_label = with_unit(metric.name, scale.unit or metric.unit)
    gap_label = with_unit("difference", scale.unit or metric.unit)
    caption = f"Each entrant's {metric.name} over the scenarios"
    if len(levels) == 2:
        figure, axes = panels(3, 1.5)
        _draw_histograms(axes[:2], levels, level_label)
        _draw_histograms(axes[2:], gaps, gap_label)
        yield Chart("histograms", f"{caption}, and their difference on the same scenario.", figure, OVERALL)
        return

    figure, axes = panels(len(levels), 1.5)
    _draw_histograms(axes, levels, level_label)
    yield Chart("histograms", f"{caption}.", figure, OVERALL)
    if gaps:
        figure, axes = panels(len(gaps), 1.5)
        _draw_histograms(axes, gaps, gap_label)
        yield Chart("paired-histograms", f"The difference on the same scenario, in {metric.name}.", figure, OVERALL)


def _title(metric: Measure) -> str:
    return wrapped(metric.name + (f" ({metric.better} is better)" if metric.better else ""), 32)


def _curve(ax: Axes, x: Sequence[float], rows: Sequence[Sequence[float | None]], entrant: int, variant: int) -> Any:
    """Draw a line in a band, and return the line. Each row has a mean and the two ends of its interval."""
    order = np.argsort(x)
    along = np.array(x)[order]
    mean, low, high = np.array(rows, np.float64)[order].T
    ax.fill_between(along, low, high, color=colour(entrant), alpha=0.2, linewidth=0)
    style = LINE_STYLES[variant % len(LINE_STYLES)]
    # Hollow markers of different shapes stay visible where two entrants have the same curve.
    marker = MARKERS[entrant % len(MARKERS)]
    [line] = ax.plot(along, mean, linestyle=style, marker=marker, markersize=7, fillstyle="none", color=colour(entrant))
    return line


def _variants(settings: Sequence[Mapping[str, Any]], keys: Sequence[str]) -> dict[str, list[int]]:
    """The points of each combination of some options, by the words that it adds to a legend."""
    variants: dict[str, list[int]] = {}
    for point, setting in enumerate(settings):
        suffix = "".join(f", {key}={setting[key]}" for key in keys)
        variants.setdefault(suffix, []).append(point)
    return variants


def _in_order(values: list[Any]) -> list[Any]:
    """Factors such as x2 and -10% from the least up, and so amounts such as +1. Other values keep their order."""
    texts = [value for value in values if isinstance(value, str)]
    reader = NumberReader(texts, comma_separated=True)
    numbers = {text: number for text in texts if isinstance(number := reader.read(text), float)}
    are_alike = len(numbers) == len(values) and len(set(map(type, numbers.values()))) == 1
    return sorted(values, key=numbers.__getitem__) if are_alike else values


def _tidy_at(board: Scoreboard, score: Score, entrant: int, point: int) -> dict[str, Any]:
    if board.is_change:
        return board.rows[entrant, board.sides[point], score.label].tidy()
    return board.rows[point, board.sides[entrant], score.label].tidy()


def curves(settings: Sequence[Mapping[str, Any]], board: Scoreboard, score: Score) -> Chart:
    """One score over a sweep: the means above, and their differences from the baseline below.

    The first varied option runs along the axis, and each combination of the others has its own line style.
    """
    along, *rest = settings[0]
    values = _in_order(list(dict.fromkeys(setting[along] for setting in settings)))
    is_numeric = not isinstance(values[0], str)
    positions = [setting[along] if is_numeric else values.index(setting[along]) for setting in settings]
    variants = _variants(settings, rest)
    labels = [shortened(label) for label in short_labels(board.design).values()]

    # Draw the curves.
    figure = Figure(figsize=(WIDTH, 4.3 + 0.1 * len(labels) * len(variants)))
    levels, gaps = figure.subplots(2)
    legend = {}
    for variant, (suffix, points) in enumerate(variants.items()):
        x = [positions[point] for point in points]
        for entrant, label in enumerate(labels):
            rows = [_tidy_at(board, score, entrant, point) for point in points]
            means = [[row["mean"], row["low"], row["high"]] for row in rows]
            legend[label + suffix] = _curve(levels, x, means, entrant, variant)
            if entrant > 0 or board.is_change:
                ends = [[row["difference"], row["difference_low"], row["difference_high"]] for row in rows]
                _curve(gaps, x, ends, entrant, variant)
    gaps.axhline(0, color="black", linewidth=0.8)

    # Label the axes.
    metric = score.measure
    unit = board.across(score.label)[0].scale.unit or metric.unit
    ylabel = wrapped(with_unit("mean", unit), 22)
    levels.set(title=_title(metric), ylabel=ylabel)
    gaps.set(title=wrapped(f"difference from {board.short[board.sides[0]]}", 45), ylabel=ylabel)
    for ax in (levels, gaps):
        ax.set_xlabel(along)
        plain_numbers(ax.yaxis, 5)
        if is_numeric:
            plain_numbers(ax.xaxis, 5, whole=isinstance(values[0], int))
        else:
            ax.set_xticks(range(len(values)), [shortened(value, 12) for value in values])
    figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=1 if rest else 3)
    caption = f"How {metric.name} moves with {along}. Bands are 95% intervals."
    return Chart(f"sweep-{metric.name}", caption, figure, OVERALL)

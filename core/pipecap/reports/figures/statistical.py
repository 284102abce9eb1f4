"""Histograms, differences with their intervals, and a sweep's curves."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipecap.auction.breakdowns import Measure
from pipecap.model import Array
from pipecap.reports.blocks import OVERALL, Chart
from pipecap.reports.figures.style import WIDTH, colour, panels, plain_numbers, shortened, with_unit, wrapped
from pipecap.reports.numbers import Scale
from pipecap.reports.scoreboard import Scoreboard, short_labels
from pipecap.study.statistics import Score, differences

LINE_STYLES = ("-", "--", ":", "-.")
MARKERS = "os^Dv<>P"


def _bins(samples: Sequence[Array]) -> Array:
    """Zero is an edge, so that no bar mixes gains with losses."""
    values = np.concatenate(samples) if any(map(len, samples)) else np.zeros(1)
    count = np.clip(np.sqrt(max(map(len, samples))), 8, 30)
    largest = np.abs(values).max()
    width = (np.ptp(values) if np.ptp(values) > 1e-9 * largest else largest or 1.0) / count
    return np.asarray(np.arange(np.floor(values.min() / width), np.floor(values.max() / width) + 2) * width)


def histograms(scores: Mapping[str, Array], metric: Measure) -> Iterator[Chart]:
    size = max(np.nanmax(np.abs(sample), initial=0.0) for sample in scores.values())
    scale = Scale.of(metric.unit, size)
    names, scores = list(scores), {name: sample / scale.divisor for name, sample in scores.items()}
    first = scores[names[0]]
    levels = {name: (number, scores[name][~np.isnan(scores[name])]) for number, name in enumerate(names)}
    gaps = {
        f"{name} - {names[0]}": (number, differences(first, scores[name]))
        for number, name in enumerate(names)
        if number
    }

    def draw(axes: Sequence[Axes], samples: Mapping[str, tuple[int, Array]], quantity: str) -> None:
        bins = _bins([sample for _, sample in samples.values()])
        for ax, (title, (entrant, sample)) in zip(axes, samples.items(), strict=True):
            ax.sharey(axes[0])
            ax.hist(sample, bins.tolist(), color=colour(entrant), edgecolor="white", linewidth=0.4)
            if bins[0] <= 0 <= bins[-1]:
                ax.axvline(0, color="black", linewidth=0.8)
            ax.set(title=wrapped(title, 45), xlabel=with_unit(quantity, scale.unit or metric.unit), ylabel="scenarios")
            plain_numbers(ax.xaxis)
            plain_numbers(ax.yaxis, whole=True)

    of_levels, of_gaps = f"Each entrant's {metric.name} over the scenarios", "difference on the same scenario"
    figure, axes = panels(3 if len(names) == 2 else len(names), 1.5)
    draw(axes[: len(names)], levels, metric.name)
    if len(names) == 2:
        draw(axes[2:], gaps, "difference")
        yield Chart("histograms", f"{of_levels}, and their {of_gaps}.", figure, OVERALL)
        return
    yield Chart("histograms", f"{of_levels}.", figure, OVERALL)
    if not gaps:
        return
    figure, axes = panels(len(gaps), 1.5)
    draw(axes, gaps, "difference")
    yield Chart("paired-histograms", f"The {of_gaps}, in {metric.name}.", figure, OVERALL)


def _title(metric: Measure) -> str:
    return wrapped(metric.name + (f" ({metric.better} is better)" if metric.better else ""), 32)


def _curve(ax: Axes, x: Sequence[float], rows: Sequence[Sequence[float | None]], entrant: int, variant: int) -> Any:
    order = np.argsort(x)
    along, (mean, low, high) = np.array(x)[order], np.array(rows, np.float64)[order].T
    ax.fill_between(along, low, high, color=colour(entrant), alpha=0.2, linewidth=0)
    style, marker = LINE_STYLES[variant % len(LINE_STYLES)], MARKERS[entrant % len(MARKERS)]
    # Hollow markers of different shapes stay visible where two entrants have the same curve.
    [line] = ax.plot(along, mean, linestyle=style, marker=marker, markersize=7, fillstyle="none", color=colour(entrant))
    return line


def curves(settings: Sequence[Mapping[str, Any]], board: Scoreboard, score: Score) -> Chart:
    """The first varied option runs along the axis, and each combination of the others has its own line style."""
    along, *rest = settings[0]
    values = list(dict.fromkeys(setting[along] for setting in settings))
    numeric = not isinstance(values[0], str)
    variants: dict[str, list[int]] = {}
    for point, setting in enumerate(settings):
        variants.setdefault("".join(f", {key}={setting[key]}" for key in rest), []).append(point)

    labels = {entrant: shortened(label) for entrant, label in short_labels(board.design).items()}
    figure = Figure(figsize=(WIDTH, 4.3 + 0.1 * len(labels) * len(variants)))
    (levels, gaps), legend, scale = figure.subplots(2), {}, board.across(score.label)[0].scale
    for variant, (suffix, points) in enumerate(variants.items()):
        x = [settings[point][along] if numeric else values.index(settings[point][along]) for point in points]
        for number, (entrant, label) in enumerate(labels.items()):
            cells = [(number, board.sides[point]) if board.is_change else (point, entrant) for point in points]
            rows = [board.rows[*cell, score.label].tidy() for cell in cells]
            means = [[row[key] for key in ("mean", "low", "high")] for row in rows]
            legend[label + suffix] = _curve(levels, x, means, number, variant)
            if number or board.is_change:
                ends = [[row[key] for key in ("difference", "difference_low", "difference_high")] for row in rows]
                _curve(gaps, x, ends, number, variant)
    gaps.axhline(0, color="black", linewidth=0.8)
    metric, unit = score.measure, scale.unit or score.measure.unit
    levels.set(title=_title(metric), ylabel=wrapped(with_unit("mean", unit), 22))
    gaps.set(
        title=wrapped(f"difference from {board.short[board.sides[0]]}", 45), ylabel=wrapped(with_unit("mean", unit), 22)
    )
    for ax in (levels, gaps):
        ax.set_xlabel(along)
        plain_numbers(ax.yaxis, 5)
        if numeric:
            plain_numbers(ax.xaxis, 5, whole=isinstance(values[0], int))
        else:
            ax.set_xticks(range(len(values)), [shortened(value, 12) for value in values])
    figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=1 if rest else 3)
    return Chart(
        f"sweep-{metric.name}", f"How {metric.name} moves with {along}. Bands are 95% intervals.", figure, OVERALL
    )

"""Histograms, differences with their intervals, and a sweep's curves."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from pipecap.auction.breakdowns import Measure
from pipecap.model import Array
from pipecap.reports.blocks import OVERALL, Chart
from pipecap.reports.figures.style import WIDTH, colour, panels, plain_numbers, shortened, with_unit, wrapped
from pipecap.reports.numbers import Scale
from pipecap.reports.scoreboard import Scoreboard
from pipecap.study.statistics import Findings, Pair, Summary, differences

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
            ax.set(title=wrapped(title), xlabel=with_unit(quantity, scale.unit or metric.unit), ylabel="scenarios")
            plain_numbers(ax.xaxis)
            plain_numbers(ax.yaxis, whole=True)

    of_levels, of_gaps = f"Each entrant's {metric.name} over the scenarios", "difference on the same scenario"
    figure, axes = panels(3 if len(names) == 2 else len(names), 2.4)
    draw(axes[: len(names)], levels, metric.name)
    if len(names) == 2:
        draw(axes[2:], gaps, "difference")
        yield Chart("histograms", f"{of_levels}, and their {of_gaps}.", figure, OVERALL)
        return
    yield Chart("histograms", f"{of_levels}.", figure, OVERALL)
    if not gaps:
        return
    figure, axes = panels(len(gaps), 2.4)
    draw(axes, gaps, "difference")
    yield Chart("paired-histograms", f"The {of_gaps}, in {metric.name}.", figure, OVERALL)


def _title(metric: Measure) -> str:
    return wrapped(metric.name + (f" ({metric.better} is better)" if metric.better else ""), 32)


def relative_gaps(board: Scoreboard) -> Chart:
    """All metrics on one axis: each difference from the first entrant, as a share of that entrant's mean."""
    (first, *others), points = board.design.entrants, board.design.points
    series = [(point, other) for point in range(len(points)) for other in others]
    metrics = [
        one for one in board.in_reading_order if all(found.summaries[first][one.name].mean for found in board.findings)
    ]
    figure = Figure(figsize=(WIDTH, 1.4 + len(metrics) * (0.22 + 0.1 * len(series))))
    ax = figure.subplots()
    for number, (point, other) in enumerate(series):
        findings, ink = board.findings[point], colour(point if len(points) > 1 else number + 1)
        for row, metric in enumerate(metrics):
            pair, base = (
                findings.pair(first, other, metric.name),
                abs(findings.summaries[first][metric.name].mean or 1.0),
            )
            ends = np.array([pair.low, pair.difference, pair.high], np.float64) / base
            height, label = row + 0.7 * ((number + 0.5) / len(series) - 0.5), points[point].label or board.short[other]
            face = ink if pair.higher else "white"
            ax.barh(height, ends[1], 0.7 / len(series), color=face, edgecolor=ink, label=None if row else f" {label}")
            ax.plot(ends[::2], [height] * 2, color="black", linewidth=1)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set_yticks(range(len(metrics)), [_title(metric) for metric in metrics])
    ax.set(xlabel=f"difference from {board.short[first]}", ylim=(len(metrics) - 0.4, -0.6))
    ax.xaxis.set_major_formatter(PercentFormatter(1.0))
    ax.grid(axis="x", color="#EEEEEE")
    ax.set_axisbelow(True)
    if metrics:
        figure.legend(loc="outside lower center", ncols=min(len(series), 6))
    caption = f"Each metric's difference from {first}, as a share of its value there."
    intervals = " Lines are 95% intervals; a hollow bar is no clear difference." * board.design.random
    return Chart("differences", caption + intervals, figure, OVERALL)


def _curve(ax: Axes, x: Sequence[float], estimates: Sequence[Summary | Pair], entrant: int, variant: int) -> Any:
    order = np.argsort(x)
    rows = [
        (estimate.mean if isinstance(estimate, Summary) else estimate.difference, estimate.low, estimate.high)
        for estimate in estimates
    ]
    along, (mean, low, high) = np.array(x)[order], np.array(rows, np.float64)[order].T
    ax.fill_between(along, low, high, color=colour(entrant), alpha=0.2, linewidth=0)
    style, marker = LINE_STYLES[variant % len(LINE_STYLES)], MARKERS[entrant % len(MARKERS)]
    # Hollow markers of different shapes stay visible where two entrants have the same curve.
    [line] = ax.plot(along, mean, linestyle=style, marker=marker, markersize=7, fillstyle="none", color=colour(entrant))
    return line


def curves(
    settings: Sequence[Mapping[str, Any]], findings: Sequence[Findings], labels: Mapping[str, str], metric: Measure
) -> Chart:
    """The first varied option runs along the axis, and each combination of the others has its own line style."""
    along, *rest = settings[0]
    values = list(dict.fromkeys(setting[along] for setting in settings))
    numeric = not isinstance(values[0], str)
    variants: dict[str, list[int]] = {}
    for point, setting in enumerate(settings):
        variants.setdefault("".join(f", {key}={setting[key]}" for key in rest), []).append(point)

    first = next(iter(labels))
    figure = Figure(figsize=(9, 3.0 + 0.2 * len(labels) * len(variants) / 3))
    levels, gaps = figure.subplots(1, 2) if len(labels) > 1 else (figure.subplots(), Figure().subplots())
    legend = {}
    for variant, (suffix, points) in enumerate(variants.items()):
        x = [settings[point][along] if numeric else values.index(settings[point][along]) for point in points]
        for number, (entrant, label) in enumerate(labels.items()):
            means = [findings[point].summaries[entrant][metric.name] for point in points]
            legend[label + suffix] = _curve(levels, x, means, number, variant)
            if number:
                _curve(
                    gaps, x, [findings[point].pair(first, entrant, metric.name) for point in points], number, variant
                )
    gaps.axhline(0, color="black", linewidth=0.8)
    levels.set(title=_title(metric), ylabel=with_unit("mean", metric.unit))
    gaps.set(title=f"difference from {labels[first]}", ylabel=with_unit("mean difference", metric.unit))
    for ax in (levels, gaps):
        ax.set_xlabel(along)
        plain_numbers(ax.yaxis, 5)
        if numeric:
            plain_numbers(ax.xaxis, 6, whole=isinstance(values[0], int))
        else:
            ax.set_xticks(range(len(values)), [shortened(value, 14) for value in values])
    figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=3 if rest else 7)
    return Chart(
        f"sweep-{metric.name}", f"How {metric.name} moves with {along}. Bands are 95% intervals.", figure, OVERALL
    )

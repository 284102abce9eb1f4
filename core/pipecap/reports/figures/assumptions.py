"""One difference under each setting of the assumptions, as dots with their intervals."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from pipecap.reports.assumptions import Contrast, scale_of
from pipecap.reports.blocks import OPENING, Chart
from pipecap.reports.figures.style import SMALL, WIDTH, colour, plain_numbers, shortened, with_unit


def assumptions_chart(contrasts: Sequence[Contrast], label: str, what: str) -> Chart:
    """A line for each setting, with a dot for each subject. `what` says what the differences are."""
    settings = list(dict.fromkeys(tuple(contrast.setting.values()) for contrast in contrasts))
    subjects = list(dict.fromkeys(contrast.subject for contrast in contrasts))
    scale, _ = scale_of(contrasts, label)
    figure = Figure(figsize=(WIDTH, 1.3 + len(settings) * (0.12 + 0.08 * len(subjects))))
    ax = figure.subplots()

    key = {}
    for contrast in contrasts:
        row = contrast.rows[label]
        if row.gap is None or row.gap.difference is None:
            continue
        number = subjects.index(contrast.subject)
        height = settings.index(tuple(contrast.setting.values())) + 0.6 * (number + 0.5) / len(subjects) - 0.3
        ink = colour(number)
        if row.gap.low is not None and row.gap.high is not None:
            ax.hlines(height, row.gap.low / scale.divisor, row.gap.high / scale.divisor, ink, linewidth=1)
        face = ink if row.direction else "white"
        [dot] = ax.plot(row.difference / scale.divisor, height, "o", color=ink, markerfacecolor=face, markersize=5)
        if row.direction or contrast.subject not in key:
            key[contrast.subject] = dot

    ax.axvline(0, color="black", linewidth=0.8)
    ax.set_yticks(range(len(settings)), [", ".join(map(shortened, values)) for values in settings], fontsize=SMALL)
    ax.set_ylim(len(settings) - 0.5, -0.5)
    ax.set_xlabel(with_unit(f"difference in {label}", scale.unit or contrasts[0].rows[label].score.measure.unit))
    plain_numbers(ax.xaxis, 3)
    figure.legend(key.values(), [shortened(subject, 24) for subject in key], loc="outside upper center", ncols=2)
    assumptions = ", ".join(contrasts[0].setting)
    caption = f"{what}, by {assumptions}. Any lines are 95% intervals; a hollow dot is no clear difference."
    return Chart("assumptions", caption, figure, OPENING)

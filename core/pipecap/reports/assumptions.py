"""One difference under several assumptions: where its sign holds, and one table of it."""

from collections import Counter
from collections.abc import Mapping, Sequence

import attrs

from pipecap.reports.blocks import Table
from pipecap.reports.numbers import Scale, counted, listed
from pipecap.reports.rows import Row

MOST_NAMED = 3


@attrs.frozen
class Contrast:
    """The differences that one `subject`, such as "cca - cam", shows under one setting of the assumptions."""

    setting: Mapping[str, str]
    subject: str
    rows: Mapping[str, Row]
    """By the score's label."""

    @property
    def where(self) -> str:
        return ", ".join(f"{key}={value}" for key, value in self.setting.items())


def where_the_sign_holds(contrasts: Sequence[Contrast], label: str, subject: str) -> str:
    """A sentence on one score in the contrasts of one subject, such as "Under cam"."""
    directions = Counter(contrast.rows[label].direction for contrast in contrasts)
    settings = counted(len(contrasts), "setting")
    if not directions[1] and not directions[-1]:
        return f"{subject}, {label} shows no clear difference in any setting."
    usual = 1 if directions[1] >= directions[-1] else -1
    claim = "rises" if usual > 0 else "falls"
    if directions[usual] == len(contrasts):
        return f"{subject}, {label} {claim}, and the sign holds in {len(contrasts)} of {settings}."

    exceptions = []
    for direction, words in ((-usual, "It turns round"), (0, "There is no clear difference")):
        others = [contrast for contrast in contrasts if contrast.rows[label].direction == direction]
        if others:
            exceptions.append(f"{words} where {_described(others, contrasts)}.")
    return (
        f"{subject}, {label} {claim}, but the sign holds in {directions[usual]} of {settings}. {' '.join(exceptions)}"
    )


def _described(some: Sequence[Contrast], among: Sequence[Contrast]) -> str:
    """Some settings in few words: what they share if no other has that too, or else the first of them."""
    shared = {key: value for key, value in some[0].setting.items() if all(one.setting[key] == value for one in some)}
    if sum(shared.items() <= one.setting.items() for one in among) == len(some):
        return listed([f"{key}={value}" for key, value in shared.items()])
    more = f", and in {len(some) - MOST_NAMED} more" if len(some) > MOST_NAMED else ""
    return "; or ".join(one.where for one in some[:MOST_NAMED]) + more


def scale_of(contrasts: Sequence[Contrast], label: str) -> tuple[Scale, float]:
    """One scale for a score's differences under all assumptions, and the size of the largest."""
    size = max(abs(contrast.rows[label].difference) for contrast in contrasts)
    return Scale.of(contrasts[0].rows[label].score.measure.unit, size), size


def assumptions_table(contrasts: Sequence[Contrast], labels: Sequence[str], title: str, key: str) -> Table:
    """The assumptions down the side, and a column for each score's difference."""
    scales = {label: scale_of(contrasts, label) for label in labels}

    rows = []
    previous = None
    for contrast in contrasts:
        values = [""] * len(contrast.setting) if contrast.setting == previous else list(contrast.setting.values())
        rows.append([*values, contrast.subject, *(contrast.rows[label].marked_gap(*scales[label]) for label in labels)])
        previous = contrast.setting
    assumptions = [name.replace(".", ".\n") for name in contrasts[0].setting]
    header = [*assumptions, "", *(scale.under(label) for label, (scale, _) in scales.items())]
    return Table(title, header, rows, "l" * (len(assumptions) + 1), key=key)

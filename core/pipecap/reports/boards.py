"""The scoreboards of one study."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from pipecap.reports.scoreboard import Scoreboard
from pipecap.store.records import Study


def _as_numbers(values: Sequence[str]) -> Sequence[Any]:
    """The values as whole numbers if all are, else as finite numbers if all are, and else as they came."""
    for kind in (int, float):
        try:
            numbers = [kind(value) for value in values]
        except ValueError:
            continue
        stay_apart = len(set(numbers)) == len(set(values))  # as changes, +1 and 1 differ
        if stay_apart and all(map(math.isfinite, numbers)):
            return numbers
    return values


class Boards:
    """A study's scoreboards, each computed when it is first asked for.

    With `compares_points`, the shown boards compare each entrant with itself at the first point, and not with the
    first entrant.
    """

    def __init__(self, study: Study, *, compares_points: bool = False) -> None:
        self.study = study
        self.compares_points = compares_points

    @cached_property
    def metrics(self) -> Scoreboard:
        """The metrics that give one number for each auction, with the entrants as sides."""
        return Scoreboard.of(self.study)

    @cached_property
    def parts(self) -> Scoreboard:
        """The scores by name. Their tests are a family of their own, so asking for them changes no other p-value."""
        return Scoreboard.of(self.study, by_name=True)

    @cached_property
    def shown(self) -> Scoreboard:
        """The metrics, as the tables compare them."""
        return self.metrics.along_points() if self.compares_points else self.metrics

    @cached_property
    def shown_parts(self) -> Scoreboard:
        """The scores by name, as the tables compare them."""
        return self.parts.along_points() if self.compares_points else self.parts

    @cached_property
    def gaps(self) -> Scoreboard | None:
        """Each later entrant's lead over the first, from point to point. A lone entrant has none."""
        return self.metrics.along_points(of_gaps=True) if len(self.study.design.entrants) > 1 else None

    @cached_property
    def truthful(self) -> "Boards | None":
        """For a study at equilibrium, the boards of the same scenarios with truthful bidders."""
        if self.study.truthful is None:
            return None
        self.study.truthful.controls = self.study.controls  # they are played before anybody adapts
        return Boards(self.study.truthful)

    @cached_property
    def settings(self) -> list[dict[str, Any]]:
        """The varied options at each point, as numbers where all of an option's values are."""
        settings: list[dict[str, Any]] = [dict(point.setting) for point in self.study.design.points]
        for key in settings[0]:
            values = _as_numbers([setting[key] for setting in settings])
            for setting, value in zip(settings, values, strict=True):
                setting[key] = value
        return settings

"""How an outcome is scored."""

from abc import abstractmethod
from collections.abc import Callable, Collection
from typing import ClassVar, Literal

from pipecap.interfaces.plugin import Plugin
from pipecap.model import Outcome

Better = Literal["higher", "lower"] | None


class Metric(Plugin):
    """One number for each outcome."""

    kind: ClassVar[str] = "metric"
    better: ClassVar[Better] = None
    """Which way is better. Tables name no winner when it is None."""
    unit: ClassVar[str] = ""
    """For the axes of figures. `money` and `quantity` stand for the scenario's units."""
    groups: ClassVar[Collection[str]] = ()
    """Names under which `--metric` also selects it, such as `fairness`."""

    @abstractmethod
    def measure(self, outcome: Outcome) -> float | None:
        """The score, or None where it is undefined."""


def metric(
    name: str | None = None, *, better: Better = None, unit: str = "", groups: Collection[str] = ()
) -> Callable[[Callable[[Outcome], float | None]], type[Metric]]:
    """Turn a function of the Outcome into a Metric class, named after the function unless `name` is given."""
    if callable(name):  # used bare, as @metric
        return metric()(name)

    def decorate(function: Callable[[Outcome], float | None]) -> type[Metric]:
        members = {
            "name": name or function.__name__.replace("_", "-"),
            "better": better,
            "unit": unit,
            "groups": groups,
            "measure": lambda self, outcome: function(outcome),
            "__doc__": function.__doc__,
            "__module__": function.__module__,
            "__qualname__": function.__qualname__,
        }
        return type(function.__name__, (Metric,), members)

    return decorate

"""How capacity is sold."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import attrs
import numpy as np

from pipecap.interfaces.agent import Agent
from pipecap.interfaces.plugin import Plugin
from pipecap.model import Allocation, Grid
from pipecap.model.gas import Contracts
from pipecap.model.sale import Sale

PROPERTIES = ("individually-rational", "efficient", "strategy-proof", "no-deficit", "non-wasteful")


@attrs.frozen(kw_only=True)
class Backstage:
    """What an auction holds for pipecap's own use."""

    make_rng: Callable[[], np.random.Generator]
    contracts: Callable[[], Contracts] | None = None
    """Gives the gas contracts to plan on, where the mechanism does not have them signed itself."""
    sell_in_turn: Callable[["Mechanism"], Allocation]
    """Plays the stages of `A+B`, where another mechanism has wrapped that."""


class Auction:
    """All that a mechanism may see: the grid, the sale, and bidders to put questions to."""

    def __init__(self, grid: Grid, bidders: Sequence[Agent], sale: Sale, tracing: bool, backstage: Backstage) -> None:
        self.grid = grid
        self.bidders = tuple(bidders)
        self.sale = sale
        """Its `name`, `periods` and `multiplier`, and whether it `is_last`."""
        self.tracing = tracing
        """Whether anybody will read what `record` is given."""
        self._backstage = backstage
        self._trace: dict[str, list[Mapping[str, Any]]] = {}

    @cached_property
    def rng(self) -> np.random.Generator:
        """The mechanism's only source of randomness."""
        return self._backstage.make_rng()

    def record(self, table: str, /, **cells: Any) -> None:
        """Add a row to a table of `pipecap run --trace`. A cell is text, a number, or a list or dict of those."""
        if self.tracing:
            self._trace.setdefault(table, []).append(cells)


def backstage_of(auction: Auction) -> Backstage:
    return auction._backstage


def trace_of(auction: Auction) -> dict[str, list[Mapping[str, Any]]]:
    """For the core: the tables that have been recorded."""
    return auction._trace


class Mechanism(Plugin):
    """A rule for allocating capacity."""

    kind: ClassVar[str] = "mechanism"
    properties: ClassVar[Collection[str]] = ()
    """What it claims with its default options; `pipecap check` tests each claim."""

    @abstractmethod
    def allocate(self, auction: Auction) -> Allocation:
        """Question the bidders, and award rights and payments."""

    def claims(self) -> Collection[str]:
        """The properties that hold with this object's options."""
        return self.properties

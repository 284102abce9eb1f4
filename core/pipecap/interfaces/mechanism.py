"""How capacity is sold."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from pipecap.interfaces.agent import Agent
from pipecap.interfaces.plugin import Plugin
from pipecap.model import Allocation, Grid
from pipecap.model.gas import Contracts

PROPERTIES = ("individually-rational", "efficient", "strategy-proof", "no-deficit", "non-wasteful")


class Auction:
    """All that a mechanism may see: the grid, and bidders to put questions to."""

    def __init__(
        self,
        grid: Grid,
        bidders: Sequence[Agent],
        make_rng: Callable[[], np.random.Generator],
        tracing: bool,
        _contracts: Callable[[], Contracts] | None = None,
    ) -> None:
        self.grid = grid
        self.bidders = tuple(bidders)
        self.tracing = tracing
        """Whether anybody will read what `record` is given."""
        self._make_rng = make_rng
        self._contracts = _contracts
        self._trace: dict[str, list[Mapping[str, Any]]] = {}

    @cached_property
    def rng(self) -> np.random.Generator:
        """The mechanism's only source of randomness."""
        return self._make_rng()

    def record(self, table: str, /, **cells: Any) -> None:
        """Add a row to a table of `pipecap run --trace`. A cell is text, a number, or a list or dict of those."""
        if self.tracing:
            self._trace.setdefault(table, []).append(cells)


def contracts_of(auction: Auction) -> Contracts | None:
    """For the kit: the gas contracts that were signed before an earlier sale, if there was one."""
    return auction._contracts() if auction._contracts else None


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

"""How data is laid out for the compiled kernels. Python and the kernels both read it from here.

They import it as `at`, so `terms[at.PRICES]` is the row of prices. Each array's annotation carries its numba type,
from which `compiled` takes a kernel's signature.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

Vector = Annotated[NDArray[np.float64], "float64[::1]"]
Matrix = Annotated[NDArray[np.float64], "float64[:, ::1]"]
Matrices = Annotated[NDArray[np.float64], "float64[:, :, ::1]"]
Integers = Annotated[NDArray[np.int64], "int64[::1]"]
IntegerTable = Annotated[NDArray[np.int64], "int64[:, ::1]"]
Flags = Annotated[NDArray[np.bool_], "boolean[::1]"]
FlagTable = Annotated[NDArray[np.bool_], "boolean[:, ::1]"]

TAIL, HEAD, WEIGHT, OWNER, NEXT_IN, NEXT_OUT = range(6)  # the columns of a table of links
COST = WEIGHT + 1  # a table of arcs has this in place of the rest
FIRST_IN, FIRST_OUT = range(2)  # of a table of nodes
NODE, PRICE, QUANTITY = range(3)  # of a table of demand
BOUGHT, HELD = range(2)  # the rows of a table of costs

# The rows of the terms, which all bidders face. They have a column for each product.
PRICES = 0
QUOTED = 1  # 1 for gas whose price is a quote, and does not rise with the clock
GAS = 2  # how much of a quoted product is open to all
FILL = 3  # the share of its demand that it could last serve
PUBLISHED = 4  # the volume on offer, as the bidders are told it
DEMAND = 5  # the total demand, as the bidders are told it
FIRST_DEMAND = 6  # the same at the round's opening
# Further rows, for the clock alone.
CLOCK = 7  # the clock's price
QUOTES = 8  # the price where it is quoted
OFFERED = 9  # the volume that is still to be awarded
SEEN_DEMAND = 10  # DEMAND when the bidders last looked
SEEN_OFFERED = 11  # and OFFERED
SLACK = 12  # an excess up to this is rounding
TOTAL = 13  # the sum of the bids
CHANGED = 14  # 1 where a bid has changed, as only those products need their TOTAL anew

CAUTION, SPREAD, SHARING = range(3)  # one bidder's tactics
IN_PYTHON, PLAIN, UNDECIDED, DECIDED = range(4)  # how it answers; one with a policy is undecided whenever there is news

# Two rows that follow a policy's decisions.
FORWARD = 15  # what a right will earn
LEFT_OVER = 16  # what the rivals leave over
LAST_EARLY_STEP = 2  # up to this step, a policy's signals change with the step itself


class Problem(NamedTuple):
    """One participant's flow problem. It may use the links that are open to all, and those whose owner is `access`."""

    links: IntegerTable
    costs: Matrix
    nodes: IntegerTable
    demand: Matrix
    access: int


class Problems(NamedTuple):
    """Everybody's flow problems. Participant i has the demand from row `starts[i]` to row `starts[i + 1]`."""

    links: IntegerTable
    costs: Matrix
    nodes: IntegerTable
    demand: Matrix
    starts: Integers
    access: Integers


class Position(NamedTuple):
    """Where one bidder stands in a round, by product. `spare` and `held` are its rows in the round's `Sale`."""

    limit: Vector
    minimum: Vector
    bid: Vector
    won: Vector
    spare: Vector
    held: Vector
    contract: Vector
    """The gas that it may plan on, beside that which is open to all."""


class Positions(NamedTuple):
    """Everybody's positions, with a row for each bidder. `minimums` is one row of zeros where there are none."""

    limits: Matrix
    minimums: Matrix
    bids: Matrix
    won: Matrix
    spare: Matrix
    held: Matrix
    contracts: Matrix


class Rounds(NamedTuple):
    """Which round this is, and how many are left."""

    number: int
    left: int


class Bidders(NamedTuple):
    """What the compiled clock knows of each bidder's way of answering."""

    problems: Problems
    kinds: Integers
    tactics: Matrix
    policies: Matrices
    decisions: Matrices
    due: Integers
    """The step at which it might next change its bids."""
    concerns: FlagTable
    """False where it neither holds any of a product nor may bid for it. With no rows, that is not known."""

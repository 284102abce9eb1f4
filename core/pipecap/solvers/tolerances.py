"""How small a number must be to count as zero. A double holds 16 digits, and each sum or pivot can cost some."""

ROUNDING = 1e-12
"""As a share of the amounts that went into it: what is left of a single difference that should be zero."""
NOISE = 1e-11
"""The same for a difference between two optima, such as a VCG payment."""
DUST = 1e-10
"""The same for a volume from which many others have been taken."""

TOLERANCE = 1e-9
"""How far a linear program may miss a limit or a price, in the units of `unit_for`."""
OVERSALE = 1e-7
"""Rounding may miss a capacity by this share of it, and the product still counts as exactly full."""
PRICED = 100 * TOLERANCE
"""A dual or a slack above this is surely not zero, in the same units."""
PROVEN = 10 * TOLERANCE
"""The check of an optimum allows prices this much, as it adds rounding of its own."""

PRICE_DIGITS = 13  # the kernels count money in whole units of this many digits of the highest price
LEAST_SCALE = 1e-100  # stands for a highest price of zero, which has no logarithm
BUYING_WEIGHT = 2**42  # in a tie, it outweighs any number of links
OPEN_GAS_WEIGHT = 2**50  # this outweighs the purchases, so that a bidder takes its own contract before open gas
SERVING_WEIGHT = 2**58  # and this outweighs them all
FOR_EVER = 2**50  # in steps, and still exact as a double

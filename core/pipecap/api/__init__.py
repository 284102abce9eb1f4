"""The functions that programs call. The command line is a thin layer over them."""

from pipecap.api.arguments import DEFAULT_METRICS, DEFAULT_NETWORK
from pipecap.api.auctions import clear, run, scenario
from pipecap.api.studies import compare, exploit, load_study, sweep, whatif

__all__ = [
    "DEFAULT_METRICS",
    "DEFAULT_NETWORK",
    "clear",
    "compare",
    "exploit",
    "load_study",
    "run",
    "scenario",
    "sweep",
    "whatif",
]

"""The functions that programs call. The command line is a thin layer over them."""

from pipecap.api.auctions import clear, run, scenario
from pipecap.api.explanations import explain
from pipecap.api.studies import compare, exploit, load_study, sweep, whatif

"""Compare mechanisms for allocating gas pipeline capacity.

The names in `__all__` here, in `pipecap.kit`, in `pipecap.cli` and in `pipecap.testing` are the public API.
"""

import importlib.metadata

from pipecap import kit
from pipecap.api import clear, compare, exploit, load_study, run, scenario, sweep, whatif
from pipecap.discovery.choices import load_bidder, load_mechanism, load_network
from pipecap.discovery.hooks import hookimpl
from pipecap.discovery.scanner import plugins_in
from pipecap.errors import AuditError, InputError, PipecapError, PipecapWarning, PluginError
from pipecap.files import read_demand, read_scenario, write_scenario
from pipecap.files.storage import read_file
from pipecap.interfaces import Agent, Auction, Bidder, Mechanism, Metric, Network, Seat, metric, option
from pipecap.interfaces.flat_products import FlatProduct
from pipecap.model import (
    Allocation,
    Array,
    Booking,
    CalendarSale,
    Demand,
    Grid,
    Link,
    Offer,
    Outcome,
    Outlook,
    Participant,
    Period,
    Pipeline,
    Policy,
    Position,
    ProductBid,
    Route,
    RouteBid,
    Scenario,
    Source,
    Storage,
)
from pipecap.notes import note
from pipecap.reports.blocks import Chart, Table
from pipecap.results.auction import AuctionResult
from pipecap.results.clearing import Clearing
from pipecap.results.comparison import Comparison
from pipecap.results.exploits import Exploits
from pipecap.results.report import Report
from pipecap.results.sweep import Sweep
from pipecap.results.whatif import WhatIf
from pipecap.solvers.flows import Shipment, best_flows
from pipecap.solvers.linear import Solution
from pipecap.solvers.market import Market, vcg_payments
from pipecap.solvers.maximize import maximize
from pipecap.solvers.routes import cheapest_routes
from pipecap.solvers.welfare import FlowMarket, best_welfare

__version__ = importlib.metadata.version("pipecap")

__all__ = [
    "Agent",
    "Allocation",
    "Array",
    "Auction",
    "AuctionResult",
    "AuditError",
    "Bidder",
    "Booking",
    "CalendarSale",
    "Chart",
    "Clearing",
    "Comparison",
    "Demand",
    "Exploits",
    "FlatProduct",
    "FlowMarket",
    "Grid",
    "InputError",
    "Link",
    "Market",
    "Mechanism",
    "Metric",
    "Network",
    "Offer",
    "Outcome",
    "Outlook",
    "Participant",
    "Period",
    "PipecapError",
    "PipecapWarning",
    "Pipeline",
    "PluginError",
    "Policy",
    "Position",
    "ProductBid",
    "Report",
    "Route",
    "RouteBid",
    "Scenario",
    "Seat",
    "Shipment",
    "Solution",
    "Source",
    "Storage",
    "Sweep",
    "Table",
    "WhatIf",
    "best_flows",
    "best_welfare",
    "cheapest_routes",
    "clear",
    "compare",
    "exploit",
    "hookimpl",
    "kit",
    "load_bidder",
    "load_mechanism",
    "load_network",
    "load_study",
    "maximize",
    "metric",
    "note",
    "option",
    "plugins_in",
    "read_demand",
    "read_file",
    "read_scenario",
    "run",
    "scenario",
    "sweep",
    "vcg_payments",
    "whatif",
    "write_scenario",
]

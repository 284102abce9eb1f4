"""Compare mechanisms for allocating gas pipeline capacity.

The names in `__all__` here, in `pipecap.kit`, in `pipecap.cli` and in `pipecap.testing` are the public API.
"""

import importlib.metadata

from pipecap import kit
from pipecap.api import clear, compare, explain, exploit, load_study, run, scenario, sweep, whatif
from pipecap.auction.breakdowns import welfare_by_node
from pipecap.auction.losses import Losses, welfare_losses
from pipecap.bidding.flat_products import FlatProduct
from pipecap.discovery.choices import in_turn, load_bidder, load_mechanism, load_network
from pipecap.discovery.hooks import hookimpl
from pipecap.discovery.scanner import plugins_in
from pipecap.errors import AuditError, InputError, PipecapError, PipecapWarning, PluginError
from pipecap.files import read_demand, read_scenario, write_scenario
from pipecap.files.storage import read_file
from pipecap.interfaces import Agent, Auction, Bidder, Mechanism, Metric, Network, Seat, metric, option
from pipecap.model.bids import Offer, Outlook, ProductBid, Route, RouteBid
from pipecap.model.calendar import CalendarSale
from pipecap.model.grid import Grid
from pipecap.model.links import Link
from pipecap.model.outcome import Allocation, Outcome
from pipecap.model.policy import Policy
from pipecap.model.records import Booking, Period, Pipeline, Position, Source, Storage
from pipecap.model.sale import Sale
from pipecap.model.scenario import Demand, Participant, Scenario
from pipecap.model.values import Array
from pipecap.notes import note
from pipecap.reports.blocks import Chart, Table
from pipecap.results.auction import AuctionResult
from pipecap.results.clearing import Clearing
from pipecap.results.comparison import Comparison
from pipecap.results.explanation import Explanation
from pipecap.results.exploits import Exploits
from pipecap.results.report import Report
from pipecap.results.sweep import Sweep
from pipecap.results.whatif import WhatIf
from pipecap.solvers.flow_market import FlowMarket
from pipecap.solvers.flows import Shipment, best_flows
from pipecap.solvers.linear import Solution
from pipecap.solvers.market import Market
from pipecap.solvers.maximize import maximize
from pipecap.solvers.routes import cheapest_routes
from pipecap.solvers.vcg import vcg_payments
from pipecap.solvers.welfare import best_welfare

__version__ = importlib.metadata.version("pipecap")

__all__ = ["clear", "compare", "explain", "exploit", "load_study", "run", "scenario", "sweep", "whatif"]
__all__ += ["AuctionResult", "Chart", "Clearing", "Comparison", "Exploits", "Report", "Sweep", "Table", "WhatIf"]
__all__ += ["Explanation", "Losses", "welfare_by_node", "welfare_losses"]
__all__ += ["AuditError", "InputError", "PipecapError", "PipecapWarning", "PluginError"]
# Scenarios
__all__ += ["Booking", "CalendarSale", "Grid", "Link", "Period", "Pipeline", "Position", "Source", "Storage"]
__all__ += ["Demand", "Participant", "Scenario", "read_demand", "read_file", "read_scenario", "write_scenario"]
# Plugins, and what they are handed
__all__ += ["Bidder", "Mechanism", "Metric", "Network", "hookimpl", "metric", "note", "option", "plugins_in"]
__all__ += ["Agent", "Allocation", "Array", "Auction", "Outcome", "load_bidder", "load_mechanism", "load_network"]
__all__ += ["FlatProduct", "Offer", "Outlook", "Policy", "ProductBid", "Route", "RouteBid", "Sale", "Seat", "in_turn"]
# Solvers
__all__ += ["FlowMarket", "Market", "Shipment", "Solution", "kit", "maximize", "vcg_payments"]
__all__ += ["best_flows", "best_welfare", "cheapest_routes"]

"""Parts for mechanism authors. The built-in mechanisms use these, and nothing that is not public."""

from pipecap.kit.accounts import charges_by_product
from pipecap.kit.clock import Round
from pipecap.kit.gas import gas_option
from pipecap.kit.payments import charge, payment_option
from pipecap.kit.rounds import release_option, sell_in_rounds, sell_once
from pipecap.kit.route_bids import RouteBids, collect_route_bids
from pipecap.kit.route_market import RouteMarket
from pipecap.solvers.routes import route_costs

__all__ = ["Round", "gas_option", "release_option", "sell_in_rounds", "sell_once"]
__all__ += ["RouteBids", "RouteMarket", "charge", "collect_route_bids", "payment_option", "route_costs"]
__all__ += ["charges_by_product"]

"""The four abstract classes that plugins implement, and what they are handed."""

from pipecap.interfaces.agent import Agent
from pipecap.interfaces.bidder import Bidder
from pipecap.interfaces.mechanism import Auction, Mechanism
from pipecap.interfaces.metric import Metric, metric
from pipecap.interfaces.network import Network
from pipecap.interfaces.plugin import Plugin, option
from pipecap.interfaces.seat import Seat

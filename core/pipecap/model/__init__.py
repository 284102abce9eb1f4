"""Frozen data. Every collection is sorted on construction, so the order of rows never matters."""

from pipecap.model.bids import Offer, Outlook, PlacedBid, ProductBid, Route, RouteBid
from pipecap.model.calendar import CalendarSale
from pipecap.model.grid import Grid
from pipecap.model.links import Link
from pipecap.model.outcome import Allocation, Outcome
from pipecap.model.policy import Policy
from pipecap.model.records import Booking, Period, Pipeline, Position, Source, Storage
from pipecap.model.scenario import Demand, Participant, Scenario
from pipecap.model.values import Array

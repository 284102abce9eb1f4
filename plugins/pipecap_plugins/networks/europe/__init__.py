from collections.abc import Iterator
from functools import cached_property
from typing import Literal

import attrs
import numpy as np

from pipecap import Booking, Grid, InputError, Participant, Position, Scenario, Source, note, option
from pipecap_plugins.networks.europe import assumed, measured
from pipecap_plugins.networks.europe.seasons import FIRST_MONTHS, PERIODS, in_periods
from pipecap_plugins.networks.europe.supply import WINTER_SHARES, YEARS, demand_in, pipelines_in, sources_in
from pipecap_plugins.networks.imported import demand_curve
from pipecap_plugins.networks.shocks import Shaken

MEAN_DAY = "The data hold no storage and no long-term booking. Try lng_price, booked or periods=months."
CLOCK_REVENUE = (
    "Do not trust a clock's revenue here, or the utility and the gains by place that follow from it. Truthful bidders"
    " pay far higher premiums than Europe's auctions really raise."
)
WHOLE_YEAR = (
    "Prices and pipeline supply are flat, and all know the year's demand beforehand. Storage is that of 2022, at"
    f" {assumed.STORAGE_COST:g} EUR/MWh. The data hold no long-term booking."
)


def _names(source: Source) -> set[str]:
    """LNG-ES-spare also goes by LNG-ES and by LNG."""
    parts = source.id.upper().split("-")
    return {"-".join(parts[:length]) for length in range(1, len(parts) + 1)}


def _reserved(sources: list[Source], producer: str, sales: float) -> Iterator[Source]:
    """The sources, with enough of the producer's set aside for its own sales."""
    exports = sum(source.capacity or 0.0 for source in sources if producer in _names(source))
    for source in sources:
        if producer in _names(source) and source.capacity:
            kept = source.capacity * min(1.0, sales / exports)
            yield attrs.evolve(source, capacity=kept, participant=producer, id=f"{source.id}-own")
            yield attrs.evolve(source, capacity=source.capacity - kept)
        else:
            yield source


@attrs.frozen(kw_only=True)
class Europe(Shaken):
    """Thirty European countries, in 2019 or 2023.

    Pipeline imports, LNG and domestic production are limited to the year's volumes, in GWh a day and EUR/MWh.
    Capacities, demand, supply and the hub price are measured; the other prices, the tariffs and the demand curves
    are assumed. With periods it has storage. Each scenario draws shocks to demand and prices. Sources: SciGRID_gas
    (DLR), Global Energy Monitor, Eurostat, Bruegel, the IEA, Gas Infrastructure Europe and the Energy Institute.
    """

    name = "europe"
    has_countries = True
    year: Literal[2019, 2023] = option(2019, "Whose pipelines, supply, demand and prices to take: 2019 or 2023.")
    season: str = option("year", "Whose average demand to take.", choices=tuple(WINTER_SHARES))
    periods: str = option("one", "One mean day, or a year with storage.", choices=("one", *PERIODS))
    demand: float = option(1.0, "A factor on all demand.", minimum=0)
    without: tuple[str, ...] = option((), "Sources to remove, joined by +: a country's code, LNG, or such as LNG-ES.")
    shippers: int = option(1, "How many competing shippers share each country's demand.", minimum=1, maximum=100)
    producers: bool = option(False, "Whether RU, NO and DZ bid for routes to markets of their own.")
    producer_share: float = option(0.3, "The share of those markets that the producers serve.", above=0, maximum=1)
    domestic_price: float | None = option(
        None, "The price of production; 0.8 of the hub's if none is given.", minimum=0
    )
    lng_price: float | None = option(None, "The price of the year's LNG; the hub's if none is given.", minimum=0)
    booked: float = option(0.0, "The share of each pipeline that the country at its end holds.", minimum=0, maximum=1)
    tariffs: str = option("bookings", "What the tariffs are paid on.", choices=("flows", "bookings"))
    start: str = option("Jan", "The month in which the periods start. The gas year does in Oct.", choices=FIRST_MONTHS)

    def __attrs_post_init__(self) -> None:
        if self.year not in YEARS:
            raise InputError(f"year must be 2019 or 2023, not {self.year!r}")
        if self.periods != "one" and self.season != "year":
            raise InputError("periods cover the whole year, so they go without a season")
        if self.periods == "one" and self.start != "Jan":
            raise InputError(f"start={self.start} needs periods, as in europe:periods=months,start={self.start}")
        known = {name for year in YEARS for source in sources_in(year) for name in _names(source)}
        if strange := sorted(self._removed() - known):
            choices = ", ".join(sorted(name for name in known if not name.endswith("SPARE")))
            raise InputError(f"without: there is no source {strange[0]!r}. Choose from: {choices}.")

    def _removed(self) -> set[str]:
        return {name.upper() for name in ([self.without] if isinstance(self.without, str) else self.without)}

    @cached_property
    def _base(self) -> Scenario:
        on_offer = sources_in(self.year, self.domestic_price, self.lng_price)
        sources = [source for source in on_offer if not _names(source) & self._removed()]
        demand = {country: quantity * self.demand for country, quantity in demand_in(self.year, self.season).items()}
        value = assumed.HIGHEST_VALUE * measured.HUB_PRICE[self.year]
        present = {name for source in sources for name in _names(source)} if self.producers else set()
        markets = {producer: own for producer, own in assumed.PRODUCER_MARKETS.items() if producer in present}
        producers_in = {country: sum(country in own for own in markets.values()) for country in demand}

        participants = []
        for producer, own in markets.items():
            sales = {country: demand[country] * self.producer_share / producers_in[country] for country in own}
            steps = [step for country in own for step in demand_curve(country, sales[country], value)]
            participants.append(Participant(producer, steps))
            sources = list(_reserved(sources, producer, sum(sales.values())))
        for country, quantity in demand.items():
            share = (1 - self.producer_share if producers_in[country] else 1) / self.shippers
            curve = demand_curve(country, quantity * share, value)
            names = [f"{country}{number + 1}" for number in range(self.shippers)] if self.shippers > 1 else [country]
            participants += [Participant(name, curve) for name in names if share]

        grid = Grid(
            pipelines_in(self.year),
            sources,
            positions=[Position(country, *place) for country, place in assumed.PLACES.items()],
            tick=assumed.TICK,
            quantity_unit="GWh/d",
            price_unit="EUR/MWh",
            tariffs=self.tariffs,
        )
        if self.booked:
            buyers = [(one.nodes[0], one.name) for one in participants if one.name not in markets]
            held = [
                (name, link) for node, name in buyers for link in grid.links if link.pipeline and link.to_node == node
            ]
            share = self.booked / self.shippers
            grid = attrs.evolve(grid, bookings=[Booking(name, link.name, share * link.capacity) for name, link in held])
        mean_day = Scenario(grid, participants, name=self.name)
        return mean_day if self.periods == "one" else in_periods(mean_day, self.year, self.periods, self.start)

    def scenario(self, rng: np.random.Generator) -> Scenario:
        hub = measured.HUB_PRICE[self.year]
        note(
            "assumed",
            f"Capacities, supply, demand and the hub price of {hub:g} EUR/MWh are those of {self.year}. Assumed are the"
            f" other prices, tariffs by distance, and demand worth up to {assumed.HIGHEST_VALUE * hub:.0f} EUR/MWh,"
            " which sets the scale of welfare and revenue. " + (MEAN_DAY if self.periods == "one" else WHOLE_YEAR),
        )
        note("clock-revenue", CLOCK_REVENUE)
        if "UA" in self._removed() and not self._removed() & {"RU", "RU-UA"}:
            note("transit", "without=UA removes Ukraine's own production. Russian transit goes on. Try without=RU-UA.")
        return self.shake(self._base, rng)

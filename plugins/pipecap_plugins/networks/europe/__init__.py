import math
from functools import cached_property

import attrs
import numpy as np

from pipecap import Grid, InputError, Participant, Pipeline, Position, Scenario, Source, option
from pipecap_plugins.networks.europe import assumed, measured
from pipecap_plugins.networks.imported import demand_curve
from pipecap_plugins.networks.shocks import Shaken

KM_PER_DEGREE = 111.2
WINTER_SHARES = {"year": 182 / 365, "winter": 1.0, "summer": 0.0}


def demand_in(season: str) -> dict[str, float]:
    """Countries outside the EU follow its seasons."""

    def eu(winter_share: float) -> dict[str, float]:
        return {
            it: winter * winter_share + summer * (1 - winter_share)
            for it, (winter, summer) in measured.EU_DEMAND.items()
        }

    inside = eu(WINTER_SHARES[season])
    swing = sum(inside.values()) / sum(eu(WINTER_SHARES["year"]).values())
    return inside | {country: yearly * swing for country, yearly in measured.OTHER_DEMAND.items()}


def _tariff(start: str, end: str) -> float:
    (x1, y1), (x2, y2) = assumed.PLACES[start], assumed.PLACES[end]
    km = KM_PER_DEGREE * math.hypot((x2 - x1) * math.cos(math.radians((y1 + y2) / 2)), y2 - y1)
    return round(min(max(km / assumed.KM_PER_EURO, assumed.LOWEST_TARIFF), assumed.HIGHEST_TARIFF), 1)


def _pipelines() -> list[Pipeline]:
    borders = dict(measured.BORDERS)
    for country in assumed.RUSSIAN_TRANSIT:
        transit = sum(forward for (start, _), (forward, _) in measured.BORDERS.items() if start == country)
        borders["RU", country] = (int(round(transit + demand_in("winter")[country], -1)), 0)
    return [Pipeline(start, end, there, _tariff(start, end), back) for (start, end), (there, back) in borders.items()]


def _sources(domestic_price: float, lng_price: float) -> list[Source]:
    exports = {it: round(measured.SUPPLIER_PRODUCTION[it] * share) for it, share in assumed.EXPORT_SHARES.items()}
    exports["TR"] = measured.BORDERS["TR", "GR"][0]
    return [
        *(Source(node, price, exports[node], id=node) for node, price in assumed.SUPPLIER_PRICES.items()),
        *(Source(node, domestic_price, output, id=node) for node, output in measured.DOMESTIC_PRODUCTION.items()),
        *(Source(node, lng_price, send_out, id=f"LNG-{node}") for node, send_out in measured.LNG.items()),
    ]


@attrs.frozen(kw_only=True)
class Europe(Shaken):
    """Thirty European countries, as of about 2019.

    Pipeline imports, LNG and domestic production are limited sources, in GWh a day and EUR/MWh. Capacities, demand
    and production are measured; prices, tariffs and the demand curves are assumed. There is no storage. Each
    scenario draws shocks to demand and prices. Sources: SciGRID_gas (DLR), Eurostat by way of Bruegel, Our World
    in Data, and Riepin and Müsgens.
    """

    name = "europe"
    season: str = option("year", "Whose average demand to take.", choices=tuple(WINTER_SHARES))
    demand: float = option(1.0, "A factor on all demand.", minimum=0)
    without: tuple[str, ...] = option((), "Sources to remove, parted by +: a country's code, LNG, or such as LNG-ES.")
    shippers: int = option(1, "How many competing shippers share each country's demand.", minimum=1, maximum=100)
    producers: bool = option(False, "Whether RU, NO and DZ bid for routes to markets of their own.")
    producer_share: float = option(0.3, "The share of those markets that the producers serve.", above=0, maximum=1)
    domestic_price: float = option(assumed.DOMESTIC_PRICE, "The price of domestic production.", minimum=0)
    lng_price: float = option(assumed.LNG_PRICE, "The price of LNG.", minimum=0)

    def __attrs_post_init__(self) -> None:
        known = [*(source.id for source in _sources(0, 0)), "LNG"]
        if strange := sorted(self._removed() - set(known)):
            raise InputError(f"without: there is no source {strange[0]!r}. Choose from: {', '.join(known)}.")

    def _removed(self) -> set[str]:
        return {name.upper() for name in ([self.without] if isinstance(self.without, str) else self.without)}

    @cached_property
    def _base(self) -> Scenario:
        sources = {
            it.id: it
            for it in _sources(self.domestic_price, self.lng_price)
            if not {it.id, it.id.partition("-")[0]} & self._removed()
        }
        demand = {country: quantity * self.demand for country, quantity in demand_in(self.season).items()}
        markets = {it: own for it, own in assumed.PRODUCER_MARKETS.items() if self.producers and it in sources}
        producers_in = {country: sum(country in own for own in markets.values()) for country in demand}

        participants = []
        for producer, own in markets.items():
            sales = {country: demand[country] * self.producer_share / producers_in[country] for country in own}
            steps = [step for country in own for step in demand_curve(country, sales[country], assumed.HIGHEST_VALUE)]
            participants.append(Participant(producer, steps))
            exports = sources[producer].capacity or 0.0
            kept = min(exports, sum(sales.values()))
            sources[f"{producer}-own"] = attrs.evolve(
                sources[producer], capacity=kept, participant=producer, id=f"{producer}-own"
            )
            sources[producer] = attrs.evolve(sources[producer], capacity=exports - kept)
        for country, quantity in demand.items():
            share = (1 - self.producer_share if producers_in[country] else 1) / self.shippers
            curve = demand_curve(country, quantity * share, assumed.HIGHEST_VALUE)
            names = [f"{country}{at + 1}" for at in range(self.shippers)] if self.shippers > 1 else [country]
            participants += [Participant(name, curve) for name in names if share]

        positions = [Position(country, *place) for country, place in assumed.PLACES.items()]
        grid = Grid(
            _pipelines(),
            sources.values(),
            positions=positions,
            tick=assumed.TICK,
            quantity_unit="GWh/d",
            price_unit="EUR/MWh",
        )
        return Scenario(grid, participants, name=self.name)

    def scenario(self, rng: np.random.Generator) -> Scenario:
        return self.shake(self._base, rng)

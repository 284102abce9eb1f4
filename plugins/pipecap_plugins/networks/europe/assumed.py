"""Assumptions. None of these figures is a measurement."""

# In EUR/MWh. Gas sells at about one price across Europe, whatever it costs to produce, so the spread is narrow.
SUPPLIER_PRICES = {"RU": 16.0, "NO": 17.0, "DZ": 17.0, "LY": 17.0, "TR": 18.0}
LNG_PRICE = 19.0
DOMESTIC_PRICE = 18.0
HIGHEST_VALUE = 60.0
TICK = 0.1

# Tariffs grow with distance, within the range that Riepin and Müsgens give for neighbouring market areas.
KM_PER_EURO = 600
LOWEST_TARIFF, HIGHEST_TARIFF = 0.3, 1.9

# The share of its production that a supplier offers to these countries by pipeline.
EXPORT_SHARES = {"RU": 1 / 3, "NO": 1.0, "DZ": 0.5, "LY": 0.5}
# The data has no border point here, so each link is wide enough for the country's winter demand and its transit.
RUSSIAN_TRANSIT = ("BY", "UA")

# Where a producer sells its own gas, with the option `producers`.
PRODUCER_MARKETS = {
    "RU": ("AT", "CZ", "DE", "HU", "IT", "PL", "SK"),
    "NO": ("BE", "DE", "FR", "NL", "UK"),
    "DZ": ("ES", "IT", "PT"),
}

# fmt: off
# A longitude and a latitude within each country, for tariffs and maps.
PLACES = {
    "AT": (14.2, 47.5), "BE": (4.4, 50.5), "BG": (25.2, 42.7), "BY": (28.0, 53.5), "CH": (8.0, 46.8),
    "CZ": (15.3, 49.9), "DE": (10.3, 51.2), "DK": (9.3, 56.0), "DZ": (3.0, 35.5), "EE": (25.5, 58.9),
    "ES": (-3.6, 40.2), "FI": (25.5, 61.8), "FR": (2.3, 46.6), "GR": (22.0, 39.3), "HR": (17.6, 45.3),
    "HU": (19.8, 47.0), "IE": (-8.0, 53.2), "IT": (12.5, 42.8), "LT": (23.6, 55.0), "LU": (6.2, 49.5),
    "LV": (25.0, 56.9), "LY": (12.5, 32.5), "MT": (14.4, 35.9), "NL": (5.9, 52.9), "NO": (6.5, 60.5),
    "PL": (19.4, 52.1), "PT": (-8.3, 39.3), "RO": (25.0, 45.8), "RU": (35.0, 57.5), "SE": (14.5, 58.0),
    "SI": (14.5, 45.7), "SK": (19.8, 49.0), "TR": (30.5, 39.5), "UA": (31.0, 49.2), "UK": (-1.8, 53.2),
}
# fmt: on

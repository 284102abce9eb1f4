"""Assumptions. None of these figures is a measurement."""

# Prices, as shares of the year's hub price. Production and contracts run whatever the market does, so they come
# first. The year's LNG sets the price, and spare gas must be drawn from other uses.
COMMITTED_PRICE, SPARE_PRICE = 0.8, 1.25
HIGHEST_VALUE = 4.0  # so that even the last step of demand, at 0.4 of this, pays for spare LNG
TICK = 0.1
STORAGE_COST = 2.0  # EUR for each MWh injected, as in Riepin and Müsgens

# Tariffs grow with distance, within the range that Riepin and Müsgens give for neighbouring market areas.
KM_PER_EURO = 600
LOWEST_TARIFF, HIGHEST_TARIFF = 0.3, 1.9

# Russia's gas for these countries comes on top of what Nord Stream carried.
BALTIC_BUYERS = ("EE", "FI", "LV")
# Borders that carried no gas for the EU in 2023.
CLOSED_BY_2023 = (("RU", "DE"), ("RU", "EE"), ("RU", "FI"), ("BY", "PL"), ("BY", "LT"))
# The least capacity in 2023, in GWh a day, where the lists have too little from west to east. That from Belgium is
# what the Bundesnetzagentur saw flow in late 2022. The line from the UK is taken as a third of its forward capacity.
REVERSED_BY_2023 = {("BE", "DE"): 760, ("UK", "NL"): 160}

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

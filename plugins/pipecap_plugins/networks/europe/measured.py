"""Measured figures, rounded, in GWh a day. docs/europe.md says how they were worked out."""

# fmt: off
# (from, to): capacity each way, before 2022. From SciGRID_gas IGGIELGN (Diettrich, Pluta and Medjroubi, DLR
# Institute of Networked Energy Systems, CC BY 4.0), with its known faults corrected.
BORDERS = {
    ("AT", "HU"): (150, 0), ("AT", "IT"): (1120, 190), ("AT", "SI"): (110, 0), ("BE", "FR"): (1130, 930),
    ("BE", "LU"): (98, 0), ("BE", "UK"): (820, 660), ("BG", "GR"): (120, 46), ("BY", "LT"): (320, 0),
    ("BY", "PL"): (1200, 0), ("CH", "IT"): (640, 440), ("CZ", "PL"): (28, 0), ("CZ", "SK"): (990, 470),
    ("DE", "AT"): (670, 640), ("DE", "BE"): (410, 300), ("DE", "CH"): (340, 170), ("DE", "CZ"): (1400, 1100),
    ("DE", "DK"): (110, 90), ("DE", "FR"): (600, 0), ("DE", "LU"): (38, 0), ("DK", "SE"): (93, 0),
    ("DZ", "ES"): (740, 0), ("DZ", "IT"): (1190, 0), ("ES", "FR"): (230, 230), ("ES", "PT"): (190, 150),
    ("FR", "CH"): (260, 100), ("HU", "HR"): (78, 0), ("HU", "RO"): (51, 2), ("IT", "SI"): (28, 21),
    ("LV", "EE"): (180, 170), ("LV", "LT"): (69, 66), ("LY", "IT"): (450, 0), ("NL", "BE"): (1370, 400),
    ("NL", "DE"): (2490, 1200), ("NL", "UK"): (480, 0), ("NO", "BE"): (500, 0), ("NO", "DE"): (2200, 0),
    ("NO", "FR"): (570, 0), ("NO", "UK"): (1450, 0), ("PL", "DE"): (960, 230), ("RO", "BG"): (730, 2),
    ("RU", "DE"): (1730, 0), ("RU", "EE"): (140, 0), ("RU", "FI"): (220, 0), ("SI", "HR"): (53, 8),
    ("SK", "AT"): (1680, 380), ("SK", "HU"): (120, 0), ("TR", "GR"): (48, 0), ("UA", "HU"): (690, 0),
    ("UA", "PL"): (130, 0), ("UA", "RO"): (1230, 0), ("UA", "SK"): (2240, 410), ("UK", "IE"): (460, 0),
}

# The send-out capacity of LNG terminals, from the same set.
LNG = {
    "BE": 590, "ES": 2310, "FR": 1490, "GR": 310, "IT": 560, "LT": 140,
    "MT": 19, "NL": 490, "PL": 180, "PT": 220, "UK": 2410,
}

# Demand in 2019: (January to March and October to December, April to September). From Eurostat nrg_cb_gasm, as
# converted in Bruegel's gas demand tracker.
EU_DEMAND = {
    "AT": (350, 190), "BE": (680, 390), "BG": (110, 66), "CZ": (340, 170), "DE": (3610, 1810),
    "DK": (110, 64), "EE": (19, 8), "ES": (1140, 1040), "FI": (92, 58), "FR": (1820, 830),
    "GR": (170, 150), "HR": (110, 66), "HU": (420, 180), "IE": (170, 150), "IT": (2650, 1660),
    "LT": (81, 50), "LU": (31, 17), "LV": (49, 29), "MT": (10, 12), "NL": (1410, 880),
    "PL": (710, 450), "PT": (180, 200), "RO": (460, 200), "SE": (41, 32), "SI": (33, 20),
    "SK": (200, 93),
}

# Demand in 2015. From Riepin and Müsgens, "Seasonal Flexibility in the European Natural Gas Market".
OTHER_DEMAND = {"BY": 320, "CH": 91, "UA": 960, "UK": 2250}

# Production in 2019. From Our World in Data, after BP and the Shift Project.
DOMESTIC_PRODUCTION = {"DE": 150, "DK": 88, "IT": 130, "NL": 760, "PL": 110, "RO": 260, "UA": 530, "UK": 1080}
SUPPLIER_PRODUCTION = {"DZ": 2380, "LY": 400, "NO": 3130, "RU": 18600}
# fmt: on

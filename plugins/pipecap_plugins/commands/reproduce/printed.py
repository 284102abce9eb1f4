"""The figures printed in D. Csercsik, "Convex Combinatorial Auction of Pipeline Network Capacities".

arXiv 2002.06554, sections 2.3.3, 2.6, 3 and 4.
"""

SCENARIOS = 1000
SIZES = (6, 9, 15, 20)

# (entrant, metric, statistic): the figure at each size
STUDY: dict[tuple[str, str, str], tuple[float, ...]] = {
    ("aca", "utility", "mean"): (2267.5, 6231.9, 9272, 13635),
    ("aca", "utility", "sd"): (2660.6, 4440, 7077, 9149),
    ("cca", "utility", "mean"): (3213.1, 7407.3, 12223, 17988),
    ("cca", "utility", "sd"): (3224.7, 6105.7, 9353, 13853),
    ("aca", "revenue", "mean"): (5424.3, 8240, 16555, 23715),
    ("cca", "revenue", "mean"): (4673, 7221.1, 14499, 21644),
    ("aca", "allocated", "mean"): (0.4601, 0.4678, 0.4928, 0.4918),
    ("cca", "allocated", "mean"): (0.2489, 0.28, 0.2758, 0.2753),
    ("aca", "used", "mean"): (0.2286, 0.2601, 0.2416, 0.2331),
    ("cca", "used", "mean"): (0.2489, 0.28, 0.2758, 0.2753),
    ("aca", "unfairness", "mean"): (1772.5, 3339.8, 5124.4, 5849.7),
    ("cca", "unfairness", "mean"): (1390.8, 2496.0, 3490.8, 3947.5),
    ("aca", "loss", "share"): (0.19, 0.059, 0.096, 0.05),
    ("aca", "utility higher", "share"): (0.34, 0.406, 0.353, 0.382),
    ("aca", "no round-3 bids", "share"): (0.775, 0.473, 0.242, 0.08),
    ("aca", "route-length", "mean"): (1.56, 1.8739, 2.503, 2.3514),
}

EXAMPLE: dict[str, dict[str, float]] = {
    "aca": {
        "C1 utility": 720,
        "C2 utility": 400,
        "C3 utility": 1325,
        "C1 payment": 240,
        "C2 payment": 340,
        "C3 payment": 120,
        "utility": 2445,
        "revenue": 700,
        "allocated": 0.321,
        "used": 0.2963,
    },
    "cca": {
        "C1 utility": 762.5,
        "C2 utility": 625,
        "C3 utility": 1330,
        "C1 payment": 127.5,
        "C2 payment": 80,
        "C3 payment": 115,
        "utility": 2717.5,
        "revenue": 322.5,
        "allocated": 0.2778,
        "used": 0.2778,
    },
}

# The claim, the metric, and the entrant whose mean it says is higher
CONCLUSIONS = (
    ("CCA gives more utility", "utility", "cca"),
    ("CCA uses more capacity", "used", "cca"),
    ("CCA is less unfair", "unfairness", "aca"),
    ("ACA allocates more capacity", "allocated", "aca"),
    ("ACA earns more", "revenue", "aca"),
)

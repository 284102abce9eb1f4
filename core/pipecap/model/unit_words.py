"""The words of which units are made, each with its dimension and its size."""

from typing import NamedTuple

ENERGY = "energy"
"""In joules."""
TIME = "time"
"""In days."""
CUBIC_METRES = "cubic metres"
NORMAL_CUBIC_METRES = "normal cubic metres"
STANDARD_CUBIC_METRES = "standard cubic metres"
CUBIC_FEET = "cubic feet"
VOLUMES = (CUBIC_METRES, NORMAL_CUBIC_METRES, STANDARD_CUBIC_METRES, CUBIC_FEET)
"""They are measured at different temperatures, so none converts into another."""

WATT_HOUR = 3600.0
BTU = 1055.05585262
THERM = 100_000 * BTU
DAYS_IN_A_YEAR = 365


class Word(NamedTuple):
    """One part of a unit, such as the GWh in GWh/d. Each currency is a dimension of its own."""

    text: str
    dimension: str
    size: float = 1.0

    def is_same_as(self, other: "Word") -> bool:
        """Whether they differ at most in spelling, as € and EUR do."""
        return (self.dimension, self.size) == (other.dimension, other.size)


def _spelled(dimension: str, sizes: dict[str, float]) -> dict[str, Word]:
    """Words by their lower case. Each key of `sizes` has the spellings of one word, with blanks between them."""
    return {word.lower(): Word(word, dimension, size) for words, size in sizes.items() for word in words.split()}


_PREFIXES = {"": 1.0, "k": 1e3, "M": 1e6, "G": 1e9, "T": 1e12, "P": 1e15}
AMOUNTS = {
    **_spelled(ENERGY, {f"{prefix}Wh": size * WATT_HOUR for prefix, size in _PREFIXES.items()}),
    **_spelled(ENERGY, {f"{prefix}J": size for prefix, size in _PREFIXES.items() if prefix}),
    **_spelled(ENERGY, {"th therm therms thm": THERM, "Dth dekatherm dekatherms": 10 * THERM, "kth": 1e3 * THERM}),
    # The M of MBtu, Mth and MDth is a thousand to some and a million to others, so those are left out.
    **_spelled(ENERGY, {"Btu": BTU, "kBtu": 1e3 * BTU, "MMBtu": 1e6 * BTU, "BBtu": 1e9 * BTU, "TBtu": 1e12 * BTU}),
    **_spelled(CUBIC_METRES, {"m3 cbm": 1, "kcm": 1e3, "mcm mmcm Mm3": 1e6, "bcm Gm3": 1e9}),
    **_spelled(NORMAL_CUBIC_METRES, {"Nm3": 1, "kNm3": 1e3, "MNm3": 1e6}),
    **_spelled(STANDARD_CUBIC_METRES, {"Sm3 scm": 1, "kSm3": 1e3, "MSm3 mmscm": 1e6, "GSm3": 1e9}),
    **_spelled(CUBIC_FEET, {"cf scf": 1, "Mcf Mscf": 1e3, "MMcf MMscf": 1e6, "Bcf": 1e9, "Tcf": 1e12}),
}
CURRENCIES = {
    **_spelled("EUR", {"EUR € euro euros": 1, "ct cent cents c eurocent": 0.01, "kEUR TEUR k€": 1e3, "MEUR M€": 1e6}),
    **_spelled("USD", {"USD $ US$": 1}),
    **_spelled("GBP", {"GBP £": 1, "p pence": 0.01}),
    **_spelled("AUD", {"AUD A$": 1}),
    **_spelled("CAD", {"CAD C$": 1}),
    **{
        code.lower(): Word(code, code)
        for code in ("CHF", "CNY", "CZK", "DKK", "HUF", "JPY", "NOK", "PLN", "RON", "SEK", "UAH")
    },
}
TIMES = _spelled(
    TIME,
    {
        "s sec second seconds": 1 / 86_400,
        "min minute minutes": 1 / 1440,
        "h hr hrs hour hours Std Stunde Stunden": 1 / 24,
        "d day days Tag Tage jour": 1,
        "wk week weeks Woche Wochen": 7,
        "mo month months Monat Monate": DAYS_IN_A_YEAR / 12,
        "quarter quarters Quartal": DAYS_IN_A_YEAR / 4,
        "a y yr year years annum Jahr Jahre an": DAYS_IN_A_YEAR,
    },
)
MULTIPLES = {
    **dict.fromkeys(("thousand", "thousands", "tsd", "k", "000"), 1e3),
    **dict.fromkeys(("million", "millions", "mio", "mln", "mn"), 1e6),
    **dict.fromkeys(("billion", "billions", "bn", "mrd"), 1e9),
}
SHORTHANDS = {
    **{f"{prefix.lower()}w": f"{prefix}Wh / h" for prefix in "kMGT"},
    **{f"{amount}d": f"{amount} / d" for amount in ("mcm", "mmcm", "mmscm", "mmcf", "mmscf", "bcf")},
    **{"bcma": "bcm / a", "per": "/", "pro": "/", "pa": "/ a"},
    **{"hourly": "/ h", "daily": "/ d", "weekly": "/ week", "monthly": "/ month", "yearly": "/ a", "annual": "/ a"},
}
REMARKS = frozenset(
    {"in", "of", "gas", "gcv", "hhv", "firm", "technical", "total", "gross", "optional", "required"}
    | {"estimated", "assumed", "approx", "real", "nominal", "prices", "winter", "summer", "peak"}
    | {"max", "maximum", "minimum", "forward", "fwd", "rev", "reverse", "back", "backward"}
)
"""Words that may stand beside a unit, and do not change it."""

"""From the designs that older formats stored to today's."""

from itertools import pairwise
from typing import Any


def _with_request(design: dict[str, Any]) -> dict[str, Any]:
    """Formats 1 to 3 kept what was asked for only as a command line."""
    words = design["arguments"]

    def given(flag: str) -> list[str]:
        return [value for word, value in pairwise(words) if word == flag]

    request = {
        "kind": words[0],
        "network": given("--network")[0],
        "changes": given("--change"),
        "metrics": given("--metric"),
        "by": given("--by"),
        "encoding": next(iter(given("--encoding")), None),
    }
    return design | {"request": request, "only_verifies": "--verify" in words, "counts_idle_tariffs_as_waste": True}


def migrated(design: dict[str, Any], format: int) -> dict[str, Any]:
    """Each other field that a format lacks has a default."""
    if format < 4:
        design = _with_request(design)
    if format < 5:
        design = design | {"has_no_gas_contracts": True}
    return design

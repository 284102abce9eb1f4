"""One scenario under two entrants, in a few plain sentences. Each states a figure of the two outcomes."""

from collections.abc import Mapping

import numpy as np

from pipecap.auction.diagnosis import Cause, Diagnosis, HalfRoute
from pipecap.auction.snapshot import seller_of_gas
from pipecap.files.units import money_unit
from pipecap.reports.numbers import in_a_sentence, spoken
from pipecap.reports.remarks import unlike_sellers_of_gas

WORTH_TELLING = 0.1
"""A cause is told if it makes up this share of its entrant's loss."""
SAME = 1e-7
"""Amounts that differ by less than this share of the best welfare count as equal."""
WORDS = {
    "unsold": ("capacity stays unsold", "Selling what is left"),
    "idle": ("rights lie idle", "Freeing them"),
    "misplaced": ("capacity is in the wrong hands", "Passing it on"),
}
"""For each loss, its reason and its remedy."""


class Story:
    """Tells of two diagnoses, by their entrants' names."""

    def __init__(self, diagnoses: Mapping[str, Diagnosis]) -> None:
        self._diagnoses = diagnoses
        first = next(iter(diagnoses.values()))
        self._grid = first.outcome.scenario.grid
        self._names = first.names
        self._best = first.losses.best
        self._dust = SAME * max(one.outcome.values.sum() for one in diagnoses.values())
        self._worse, self._better = sorted(diagnoses, key=lambda entrant: diagnoses[entrant].outcome.welfare)

    def sentences(self) -> list[str]:
        """The welfare, the causes of any loss, the dearest half route, and who gains."""
        if self._do_the_same():
            first, second = self._diagnoses
            opening = f"{first} and {second} do the same here: each shipper gets the same gas, and pays the same."
            return [opening, self._welfare(), *self._why(first, "Under both")]
        return [
            self._welfare(),
            *self._why(self._worse, f"Under {self._worse}"),
            *self._why(self._better, f"Under {self._better}")[:1],
            *self._who_gains(),
            *self._unlike_gas_rules(),
        ]

    def _do_the_same(self) -> bool:
        first, second = (one.outcome for one in self._diagnoses.values())
        has_same_gas = np.allclose(first.values, second.values, 0, self._dust)
        return bool(has_same_gas and np.allclose(first.utilities, second.utilities, 0, self._dust))

    def _money(self, amount: float) -> str:
        unit = money_unit(self._grid)
        return in_a_sentence(amount, unit, exactly=float(round(amount, 6)).is_integer())

    def _volume(self, volume: float) -> str:
        figure = in_a_sentence(volume, "", exactly=float(round(volume, 6)).is_integer())
        unit = self._grid.quantity_unit.partition("/")[0] if self._grid.folded else spoken(self._grid.quantity_unit)
        return f"{figure} {unit if unit not in ('', 'quantity') else 'units'}"

    def _label(self, product: int) -> str:
        return self._grid.labels[self._grid.products[product]]

    def _welfare(self) -> str:
        low, high = (self._diagnoses[entrant].outcome.welfare for entrant in (self._worse, self._better))
        if high - low <= self._dust:
            level = "the best" if self._best - high <= self._dust else f"{high / self._best:.1%} of the best"
            return f"Both reach {level} welfare, {self._money(high)}."
        shares = f": {low / self._best:.1%} of the best possible, against {high / self._best:.1%}" if self._best else ""
        return f"{self._worse} reaches {self._money(high - low)} less welfare than {self._better}{shares}."

    def _why(self, entrant: str, opening: str) -> list[str]:
        diagnosis = self._diagnoses[entrant]
        total = sum(cause.amount for cause in diagnosis.causes)
        told = [cause for cause in diagnosis.causes if cause.amount >= WORTH_TELLING * total]
        sentences = [f"{opening}, {self._cause(cause, diagnosis)}" for cause in told]
        sentences += [f"{opening}, {self._half_route(half)}" for half in diagnosis.half_routes[:1]]
        if diagnosis.losses.unsold < 0:
            sentences.append(f"{opening}, some gas fits only because opposite flows cancel.")
        return sentences

    def _cause(self, cause: Cause, diagnosis: Diagnosis) -> str:
        reason, remedy = WORDS[cause.kind]
        sentence = f"{self._money(cause.amount)} is lost as {reason}"
        if cause.pipeline is None:
            sentence = f"{self._money(cause.amount)} is lost as the gas is not put to its best use"
            remedy = "Trading it"
        else:
            sentence += f", above all {self._volume(cause.volume)} of {self._label(cause.pipeline)}"
            sentence += self._whose(cause, diagnosis)
        effect = f"help {cause.gainer} most" if cause.gainer else "bring the same gas more cheaply"
        return f"{sentence}. {remedy} would {effect}."

    def _whose(self, cause: Cause, diagnosis: Diagnosis) -> str:
        if cause.holder is None:
            return ""
        verb, by_holder = ("held", diagnosis.idle) if cause.kind == "idle" else ("used", diagnosis.flows)
        has_several = np.count_nonzero(by_holder[:, cause.pipeline]) > 1
        return f", {verb} {'chiefly by' if has_several else 'by'} {cause.holder}"

    def _half_route(self, half: HalfRoute) -> str:
        price = f", and pays {self._money(half.paid)} for that" if half.paid > self._dust else ""
        return (
            f"{half.holder} is left with half a route. It cannot use {self._volume(half.volume)} of"
            f" {self._label(half.pipeline)}{price}, as it won too little of {self._label(half.lacking)}."
        )

    def _unlike_gas_rules(self) -> list[str]:
        sellers = {entrant: seller_of_gas(one.outcome) for entrant, one in self._diagnoses.items()}
        warning = unlike_sellers_of_gas(sellers)
        return [warning] if warning else []

    def _who_gains(self) -> list[str]:
        first, second = self._diagnoses
        gains = self._diagnoses[second].outcome.utilities - self._diagnoses[first].outcome.utilities
        clauses = []
        if gains.max(initial=0.0) > self._dust:
            clauses.append(f"{self._names[int(gains.argmax())]} gains the most ({self._money(gains.max())})")
        if gains.min(initial=0.0) < -self._dust:
            clauses.append(f"{self._names[int(gains.argmin())]} loses the most ({self._money(-gains.min())})")
        return [f"With {second} in place of {first}, {', and '.join(clauses)}."] if clauses else []

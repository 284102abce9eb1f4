"""One scenario under two entrants, in a few plain sentences. Each states a figure of the two outcomes."""

from collections.abc import Mapping

import numpy as np

from pipecap.auction.diagnosis import Cause, Diagnosis, HalfRoute
from pipecap.auction.snapshot import seller_of_gas
from pipecap.model import Array
from pipecap.model.grid import at_operating_costs
from pipecap.model.money import money_unit
from pipecap.reports.numbers import in_a_sentence, listed, spoken
from pipecap.reports.remarks import unlike_sellers_of_gas

MOST_NAMED = 3
WORTH_TELLING = 0.1
"""A cause is told if it makes up this share of its entrant's loss."""
SAME = 1e-7
"""Amounts that differ by less than this share of the best welfare count as equal."""
WORDS = {
    "unsold": ("capacity stays unsold", "Putting it to use"),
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
        if volume == 1 and not self._grid.quantity_unit:
            return "1 unit"
        figure = in_a_sentence(volume, "", exactly=float(round(volume, 6)).is_integer())
        unit = self._grid.quantity_unit.partition("/")[0] if self._grid.folded else spoken(self._grid.quantity_unit)
        return f"{figure} {unit if unit not in ('', 'quantity') else 'units'}"

    def _label(self, product: int) -> str:
        return self._grid.labels[self._grid.products[product]]

    def _welfare(self) -> str:
        low, high = (self._diagnoses[entrant].outcome.welfare for entrant in (self._worse, self._better))
        if high - low <= self._dust:
            level = "the best" if abs(self._best - high) <= self._dust else f"{high / self._best:.1%} of the best"
            return f"Both reach {level} welfare, {self._money(high)}."
        shares = f": {low / self._best:.1%} of the best possible, against {high / self._best:.1%}" if self._best else ""
        return f"{self._worse} reaches {self._money(high - low)} less welfare than {self._better}{shares}."

    def _why(self, entrant: str, opening: str) -> list[str]:
        diagnosis = self._diagnoses[entrant]
        total = sum(cause.amount for cause in diagnosis.causes)
        told = [cause for cause in diagnosis.causes if cause.amount >= WORTH_TELLING * total]
        sentences = [f"{opening}, {self._cause(cause, diagnosis)}" for cause in told]
        if any(cause.kind == "unsold" for cause in told) and self._has_distorting_tariffs():
            sentences.append("The tariffs that shippers weigh are not the real costs here, so that may be their doing.")
        sentences += [f"{opening}, {self._half_route(half, diagnosis)}" for half in diagnosis.half_routes[:1]]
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
        effect = f"bring {cause.gainer} more gas" if cause.gainer else "bring the same gas more cheaply"
        return f"{sentence}. {remedy} would {effect}."

    def _whose(self, cause: Cause, diagnosis: Diagnosis) -> str:
        if cause.holder is None:
            return ""
        verb, by_holder = ("held", diagnosis.idle) if cause.kind == "idle" else ("used", diagnosis.flows)
        has_several = np.count_nonzero(by_holder[:, cause.pipeline]) > 1
        return f", {verb} {'chiefly by' if has_several else 'by'} {cause.holder}"

    def _has_distorting_tariffs(self) -> bool:
        """Whether a tariff is not the operating cost, or is sunk on old bookings."""
        grid = self._grid
        return at_operating_costs(grid) is not grid or bool(grid.bookings and grid.tariffs == "bookings")

    def _half_route(self, half: HalfRoute, diagnosis: Diagnosis) -> str:
        price = f", for which it pays {self._money(half.paid)}" if half.paid > self._dust else ""
        sentence = (
            f"{half.holder} is left with half a route. It does not use {self._volume(half.volume)} of"
            f" {self._label(half.pipeline)}{price}. That route also needs the contested {self._label(half.lacking)}."
        )
        in_all = diagnosis.paid_for_idle[self._names.index(half.holder)].sum()
        if in_all > half.paid + self._dust:
            sentence += f" In all, it pays {self._money(in_all)} for unused rights."
        return sentence

    def _unlike_gas_rules(self) -> list[str]:
        sellers = {entrant: seller_of_gas(one.outcome) for entrant, one in self._diagnoses.items()}
        warning = unlike_sellers_of_gas(sellers)
        return [warning] if warning else []

    def _who_gains(self) -> list[str]:
        first, second = self._diagnoses
        before, after = (one.outcome for one in self._diagnoses.values())
        gains = after.utilities - before.utilities
        clauses = [clause for clause in (self._foremost(gains, "gain"), self._foremost(-gains, "lose")) if clause]
        sentences = [f"With {second} in place of {first}, {', and '.join(clauses)}."] if clauses else []

        # What shippers gain beyond the added welfare is money that changes hands.
        transfer = gains.sum() - (after.welfare - before.welfare)
        if abs(transfer) > self._dust:
            amount = f"{self._money(abs(transfer))} {'less' if transfer > 0 else 'more'}"
            sentences.append(f"The sellers get {amount}, which is a transfer and no change in welfare.")
        return sentences

    def _foremost(self, amounts: Array, verb: str) -> str:
        """Who gains or loses the most, with all who tie for that."""
        most = amounts.max(initial=0.0)
        if most <= self._dust:
            return ""
        names = [name for name, amount in zip(self._names, amounts, strict=True) if amount >= most - self._dust]
        if len(names) == 1:
            return f"{names[0]} {verb}s the most ({self._money(most)})"
        who = listed(names) if len(names) <= MOST_NAMED else f"{len(names)} shippers"
        return f"{who} {verb} the most ({self._money(most)} each)"

"""What one bidder still wants and still holds, after the rounds that are over."""

from pipecap.model import Array
from pipecap.solvers.flows import Demands, left_over, per_product


class Holdings:
    """After each round it commits to its best flows, as the `Ledger` assumes."""

    def __init__(self, demands: Demands, booked: Array) -> None:
        self._by_rounds_won: dict[tuple[bytes, ...], tuple[Demands, Array]] = {(): (demands, booked)}

    def after(self, earlier: tuple[Array, ...]) -> tuple[Demands, Array]:
        """The demand and the rights that are left, if it won so much in each earlier round."""
        key = tuple([won.tobytes() for won in earlier])
        if key not in self._by_rounds_won:
            demands, spare = self.after(earlier[:-1])
            rights = spare + per_product(earlier[-1], len(spare))
            flows, served, _ = demands.plan(rights[None])
            self._by_rounds_won[key] = demands.after(served), left_over(rights, flows[0, : len(spare)])
        return self._by_rounds_won[key]

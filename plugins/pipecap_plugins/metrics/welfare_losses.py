"""Where the welfare goes. As shares of the best welfare, the three add up to 1 less the efficiency."""

from pipecap import Outcome, metric, welfare_losses

LOSSES = ("losses",)


@metric(better="lower", unit="share", groups=LOSSES)
def lost_unsold(outcome: Outcome) -> float | None:
    """The share of the best welfare that selling the leftovers would add.

    Everybody keeps its rights, and all other capacity and all gas go where they are worth most. With hubs this is the
    whole loss. A gain from netting counts below zero.
    """
    losses = welfare_losses(outcome)
    return losses.unsold / losses.best if losses.best else None


@metric(better="lower", unit="share", groups=LOSSES)
def lost_idle(outcome: Outcome) -> float | None:
    """The share that freeing unused rights would add to that.

    Everybody keeps only the rights that it uses. Half routes show here.
    """
    losses = welfare_losses(outcome)
    return losses.idle / losses.best if losses.best else None


@metric(better="lower", unit="share", groups=LOSSES)
def lost_misplaced(outcome: Outcome) -> float | None:
    """The share that is still lost, as the wrong shippers use the capacity.

    Only trade, or a better auction, would recover it.
    """
    losses = welfare_losses(outcome)
    return losses.misplaced / losses.best if losses.best else None

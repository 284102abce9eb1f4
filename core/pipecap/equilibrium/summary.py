"""What a study keeps of one entrant's searches."""

from collections.abc import Sequence
from statistics import fmean

import attrs
import numpy as np

from pipecap.auction.lineup import DEFAULT_BIDDER, EVERYBODY, Mix, Role, spec_of_mix
from pipecap.auction.plan import BEST_WELFARE, REVENUE, WELFARE
from pipecap.equilibrium.double_oracle import End
from pipecap.equilibrium.trials import Trials, means_and_errors
from pipecap.equilibrium.verifier import Gain, Verdict
from pipecap.model.values import tidy
from pipecap.store.records import SETTLED, Equilibrium

DIFFERENT = 0.04
"""Two outcomes differ if their welfare or revenue does by this share of the best welfare."""


def _in_words(mix: Mix) -> str:
    if len(mix) == 1:
        return mix[0][0].in_words()
    return " ".join(f"With a chance of {chance:.0%}: {bidder.in_words()}" for bidder, chance in mix)


def _as_bidders(roles: Sequence[Role], was_searched: bool) -> list[str]:
    """What to give to --bidder."""
    needed = [
        role for role in roles if role.spec != DEFAULT_BIDDER or (role.who and not (role.adapts and was_searched))
    ]
    return [str(attrs.evolve(role, entrant=None, profile=None)) for role in needed] or [DEFAULT_BIDDER]


def other_outcome(trials: Trials, ends: Sequence[End], draws: float) -> dict[str, float] | None:
    """By how much another search's welfare and revenue differ from the first one's, if they clearly do."""
    first, *others = trials.totals([end.profile for end in ends], draws)
    furthest, gaps = DIFFERENT, None
    for other in others:
        means, errors = means_and_errors((other - first) / (np.nanmean(first[:, BEST_WELFARE]) or 1.0))
        if (distance := (np.abs(means) - 2 * errors).max()) > furthest:
            furthest, gaps = distance, {"welfare": tidy(means[WELFARE]), "revenue": tidy(means[REVENUE])}
    return gaps


def _largest(verdicts: Sequence[Verdict]) -> dict[str, str | float | None]:
    """The player that could gain most beside its own utility, over all searches."""
    means = {
        player: np.mean([verdict.by_player[player] for verdict in verdicts], axis=0) for player in verdicts[0].by_player
    }
    shares = {player: gain / own if own > 0 else np.inf if gain > 0 else 0.0 for player, (gain, own) in means.items()}
    player = max(shares, key=shares.__getitem__)
    share = tidy(max(shares[player], 0.0)) if shares[player] < np.inf else None
    return {"player": "+".join(player.names) or EVERYBODY, "share_of_own_utility": share}


def summarize(
    trials: Sequence[Trials],
    ends: Sequence[End],
    roles: Sequence[tuple[Role, ...]],
    truthful: Gain | None,
    other_start: dict[str, float] | None,
) -> Equilibrium:
    """Regrets are means over the searches. The strategies are the first one's, and the others follow."""
    verdicts = [end.verdicts[-1] for end in ends]
    regret = Gain.mean_of([verdict.regret for verdict in verdicts], least=0.0)
    named = {name: mix for player, mix in ends[0].profile.items() for name in player.names or [EVERYBODY]}
    truthful, bidders = truthful or regret, [_as_bidders(own, bool(named)) for own in roles]
    verifications = range(max(len(end.verdicts) for end in ends))
    return Equilibrium(
        other_start=other_start,
        strategies={name: spec_of_mix(mix) for name, mix in named.items()},
        words={name: _in_words(mix) for name, mix in named.items()},
        bidders=bidders[0],
        regret=regret.mean,
        low=regret.low,
        high=regret.high,
        regrets=[verdict.regret.mean for verdict in verdicts],
        largest_regret=_largest(verdicts),
        truthful_regret=truthful.mean,
        truthful_interval=[truthful.low, truthful.high],
        settled=regret.mean <= SETTLED,
        history=[tidy(fmean(end.verdicts[: turn + 1][-1].regret.mean for end in ends)) for turn in verifications],
        auctions=sum(one.auctions for one in trials),
        failures=sum(one.failures for one in trials),
        first_error=next((one.first_error for one in trials if one.first_error), None),
        deviations={
            spec: attrs.asdict(Gain.mean_of([verdict.audited[spec] for verdict in verdicts]))
            for spec in verdicts[0].audited
        },
        searches=[
            {"bidders": own, "regret": gain.mean, "low": gain.low, "high": gain.high, "counts": True}
            for own, gain in zip(bidders[1:], (verdict.regret for verdict in verdicts[1:]), strict=True)
        ],
    )

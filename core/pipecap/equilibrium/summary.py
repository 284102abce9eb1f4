"""What a study keeps of one entrant's searches."""

from collections.abc import Sequence
from statistics import fmean

import attrs
import numpy as np

from pipecap.auction.lineup import DEFAULT_BIDDER, EVERYBODY, Mix, Role, spec_of_mix
from pipecap.auction.plan import BEST_WELFARE, REVENUE, WELFARE
from pipecap.equilibrium.double_oracle import SearchResult
from pipecap.equilibrium.gains import means_and_errors
from pipecap.equilibrium.players import Player
from pipecap.equilibrium.scoring import Gain, Verdict
from pipecap.equilibrium.trials import Trials
from pipecap.model.values import tidy
from pipecap.store.records import SETTLED, Equilibrium

CLEAR_DIFFERENCE = 0.04
"""Two outcomes differ if their welfare or revenue does by this share of the best welfare."""


def summarize(
    trials: Sequence[Trials],
    results: Sequence[SearchResult],
    roles: Sequence[tuple[Role, ...]],
    truthful_regret: Gain | None = None,
    other_start: dict[str, float] | None = None,
) -> Equilibrium:
    """The record of the searches. Regrets are means over all. The strategies are the first one's, and others follow."""
    verdicts = [result.verdicts[-1] for result in results]
    regrets = [verdict.regret for verdict in verdicts]
    regret = Gain.mean_of(regrets, least=0.0)
    truthful_regret = truthful_regret or regret

    mixes = {name: mix for player, mix in results[0].profile.items() for name in player.names or [EVERYBODY]}
    bidders = [_as_bidder_flags(own, was_searched=bool(mixes)) for own in roles]
    other_searches = [
        {"bidders": own, "regret": gain.mean, "low": gain.low, "high": gain.high, "counts": True}
        for own, gain in zip(bidders[1:], regrets[1:], strict=True)
    ]
    return Equilibrium(
        other_start=other_start,
        strategies={name: spec_of_mix(mix) for name, mix in mixes.items()},
        words={name: _in_words(mix) for name, mix in mixes.items()},
        bidders=bidders[0],
        regret=regret.mean,
        low=regret.low,
        high=regret.high,
        regrets=[gain.mean for gain in regrets],
        largest_regret=_largest_regret(verdicts),
        truthful_regret=truthful_regret.mean,
        truthful_interval=[truthful_regret.low, truthful_regret.high],
        settled=regret.mean <= SETTLED,
        history=_regret_history(results),
        auctions=sum(one.auctions for one in trials),
        failures=sum(one.failures for one in trials),
        first_error=next((one.first_error for one in trials if one.first_error), None),
        deviations=_users_gains(verdicts),
        searches=other_searches,
    )


def furthest_outcome(trials: Trials, results: Sequence[SearchResult], draws: float) -> dict[str, float] | None:
    """By how much another search's welfare and revenue differ from the first one's, if they clearly do."""
    first, *others = trials.totals([result.profile for result in results], draws)
    best_welfare = np.nanmean(first[:, BEST_WELFARE]) or 1.0
    largest_distance = CLEAR_DIFFERENCE
    gaps = None
    for other in others:
        means, errors = means_and_errors((other - first) / best_welfare)
        distance = (np.abs(means) - 2 * errors).max()
        if distance > largest_distance:
            largest_distance = distance
            gaps = {"welfare": tidy(means[WELFARE]), "revenue": tidy(means[REVENUE])}
    return gaps


def _in_words(mix: Mix) -> str:
    if len(mix) == 1:
        [(bidder, _)] = mix
        return bidder.in_words()
    return " ".join(f"With a chance of {chance:.0%}: {bidder.in_words()}" for bidder, chance in mix)


def _as_bidder_flags(roles: Sequence[Role], was_searched: bool) -> list[str]:
    """What to give to --bidder, to play these roles again."""
    flags = []
    for role in roles:
        is_named_by_user = role.who and not (role.adapts and was_searched)
        if role.spec != DEFAULT_BIDDER or is_named_by_user:
            flags.append(str(attrs.evolve(role, entrant=None, profile=None)))
    return flags or [DEFAULT_BIDDER]


def _regret_history(results: Sequence[SearchResult]) -> list[float]:
    """The mean regret after each verification. A search that has stopped growing keeps its last one."""
    history = []
    for number in range(max(len(result.verdicts) for result in results)):
        latest = [result.verdicts[min(number, len(result.verdicts) - 1)] for result in results]
        history.append(tidy(fmean(verdict.regret.mean for verdict in latest)))
    return history


def _users_gains(verdicts: Sequence[Verdict]) -> dict[str, dict[str, float]]:
    """By spec, what each of the user's deviations gains, on average over the searches."""
    return {
        spec: attrs.asdict(Gain.mean_of([verdict.users_gains[spec] for verdict in verdicts]))
        for spec in verdicts[0].users_gains
    }


def _largest_regret(verdicts: Sequence[Verdict]) -> dict[str, str | float | None]:
    """The player that could gain most beside its own utility, over all searches."""
    shares = {player: _share_of_own_utility(player, verdicts) for player in verdicts[0].by_player}
    player = max(shares, key=lambda player: shares[player])
    share = tidy(max(shares[player], 0.0)) if shares[player] < np.inf else None
    return {"player": "+".join(player.names) or EVERYBODY, "share_of_own_utility": share}


def _share_of_own_utility(player: Player, verdicts: Sequence[Verdict]) -> float:
    """A player's mean gain over its mean utility. It is infinite for one that gains and earns nothing."""
    gain, utility = np.mean([verdict.by_player[player] for verdict in verdicts], axis=0)
    if utility > 0:
        return float(gain / utility)
    return np.inf if gain > 0 else 0.0

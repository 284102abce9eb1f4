"""Who plays which bidding strategy."""

import math
import re
from collections.abc import Collection, Iterable, Sequence
from itertools import accumulate, pairwise, product
from typing import Any, TypeAlias

import attrs

from pipecap.auction.chance import LINEUP, MIX, Chance
from pipecap.discovery.choices import BidderLike, choose
from pipecap.discovery.registry import Registry
from pipecap.errors import InputError, unknown
from pipecap.interfaces import Bidder
from pipecap.interfaces.plugin import spec_of
from pipecap.model import Scenario

Bidders: TypeAlias = BidderLike | Iterable[BidderLike | tuple[BidderLike, str]]
"""One strategy for all, or a list of "[ENTRANT/[PROFILE/]]SPEC[@WHO]" and (bidder, WHO) items."""
Mix: TypeAlias = tuple[tuple[Bidder, float], ...]
"""Strategies, each with the chance that a participant plays it."""

DEFAULT_BIDDER = "truthful"
EVERYBODY = "all"
_PERCENT = r"(-?[0-9]*\.?[0-9]+) ?%"
_MIXED = re.compile(rf"\s*(.+?)\s*~\s*{_PERCENT}\s*")


def spec_of_mix(mix: Mix) -> str:
    if len(mix) == 1:
        return spec_of(mix[0][0])
    return "|".join(f"{spec_of(bidder)}~{100 * chance:.10g}%" for bidder, chance in mix)


@attrs.frozen
class Role:
    """A strategy, or a mix, for some names, the `largest`, a share such as `30%`, or (None) everybody else."""

    spec: str
    mix: Mix
    who: str | None
    adapts: bool = False
    """Whether a search for an equilibrium may change it."""
    entrant: str | None = None
    """The one entrant under which it holds. There it beats any role that holds under all."""
    profile: int | None = None
    """The one of that entrant's numbered profiles in which it holds."""

    @property
    def bidder(self) -> Bidder:
        """Its only strategy, once `line_up` has drawn from a mix."""
        return self.mix[0][0]

    @property
    def share(self) -> float | None:
        percent = re.fullmatch(_PERCENT, self.who or "")
        return float(percent[1]) / 100 if percent else None

    def __str__(self) -> str:
        prefix = "".join(f"{part}/" for part in (self.entrant, self.profile) if part is not None)
        suffix = "" if self.who is None else f"@{self.who}"
        return prefix + self.spec + suffix

    def drawn(self, ticket: float) -> "Role":
        """The strategy that a number between 0 and 1 picks from the mix."""
        ends = accumulate(chance for _, chance in self.mix[:-1])
        bidder, _ = self.mix[sum(ticket >= end for end in ends)]
        return attrs.evolve(self, spec=self.spec if self.adapts else spec_of(bidder), mix=((bidder, 1.0),))


def _chosen_mix(registry: Registry, choice: BidderLike) -> tuple[str, Mix]:
    """The spec and the strategies of one bidder, or of a mix such as `shade~30%|truthful~70%`."""
    parts = [_MIXED.fullmatch(part) for part in choice.split("|")] if isinstance(choice, str) else [None]
    if not all(parts):
        spec, bidder = choose(registry, "bidder", choice)
        return spec, ((bidder, 1.0),)
    mix = tuple((choose(registry, "bidder", part[1])[1], float(part[2]) / 100) for part in parts if part)
    chances = [chance for _, chance in mix]
    if min(chances) < 0 or abs(sum(chances) - 1) > 1e-9:
        raise InputError(f"bidder {choice!r}: the chances of a mix must come to 100%, as in shade~30%|truthful~70%")
    return str(choice), mix


def _without_prefixes(written: str, entrants: Collection[str]) -> tuple[str | None, int | None, str]:
    """The entrant, the profile and the rest of `[ENTRANT/[PROFILE/]]SPEC[@WHO]`."""
    entrant = max((label for label in entrants if written.startswith(f"{label}/")), key=len, default=None)
    profile = None
    rest = written
    if entrant is not None:
        rest = written[len(entrant) + 1 :]
        if numbered := re.match("([1-9][0-9]?)/", rest):
            profile = int(numbered[1])
            rest = rest[numbered.end() :]
    name = re.split("[:@]", rest)[0]
    if "/" in name:
        raise InputError(f"bidder {rest!r}: {unknown('entrant', name.partition('/')[0], entrants)}")
    return entrant, profile, rest


def _role(registry: Registry, choice: Any, entrants: Collection[str]) -> Role:
    who = entrant = profile = None
    if isinstance(choice, tuple):
        choice, who = choice
    if isinstance(choice, str):
        entrant, profile, choice = _without_prefixes(choice, entrants)
        if who is None and "@" in choice:
            choice, _, who = choice.partition("@")
    spec, mix = _chosen_mix(registry, choice)
    return Role(spec, mix, None if who is None else who.strip(), entrant=entrant, profile=profile)


def roles_under(roles: Sequence[Role], entrant: str | None, profile: int = 1) -> tuple[Role, ...]:
    """The roles that hold under one entrant, starting with the one for everybody else."""
    # The entrant's own roles replace the common ones for the same participants.
    own = [role for role in roles if role.entrant == entrant and role.profile in (None, profile)]
    replaced = {role.who for role in own}
    if None in replaced:
        replaced.add(EVERYBODY)
    held = [role for role in roles if role.entrant is None and role.who not in replaced] + own

    general = [role for role in held if role.who is None]
    if len(general) > 1:
        raise InputError(f"both {general[0]} and {general[1]} are for all participants; write SPEC@WHO for one of them")
    shares = [role.share for role in held if role.share is not None]
    if min(shares, default=0) < 0 or sum(shares) > 1 + 1e-9:
        raise InputError("the bidders' shares must not be negative, nor come to more than 100%")
    return (*general, *(role for role in held if role.who is not None))


def choose_roles(registry: Registry, choices: Bidders, entrants: Collection[str]) -> tuple[Role, ...]:
    """The roles under all entrants, starting with the one for everybody else. Those for single entrants follow."""
    listed: Any = [choices] if isinstance(choices, str) or not isinstance(choices, Iterable) else choices
    roles = [_role(registry, choice, entrants) for choice in listed]
    if not any(role.who is None and role.entrant is None for role in roles):
        roles.append(_role(registry, DEFAULT_BIDDER, ()))
    for entrant, profile in product(entrants, {role.profile or 1 for role in roles}):
        roles_under(roles, entrant, profile)  # so that a clash is refused before anything is played
    return (*roles_under(roles, None), *(role for role in roles if role.entrant is not None))


def line_up(roles: tuple[Role, ...], scenario: Scenario, chance: Chance) -> list[Role]:
    """Each participant's role. A name beats `largest`, and shares are then drawn from those who are left."""
    places = {participant.name: place for place, participant in enumerate(scenario.participants)}
    everybody, *special = roles
    named = []
    for role in special:
        if role.who == EVERYBODY and EVERYBODY not in places:
            everybody = role
        elif role.share is None:
            named.append(role)

    cast = _cast_by_name(named, scenario, places)
    cast |= _cast_by_share([role for role in special if role.share is not None], cast, len(places), chance)
    chosen = [cast.get(place, everybody) for place in range(len(places))]

    # Those who play a mix draw one strategy from it.
    if all(len(role.mix) == 1 for role in chosen):
        return chosen
    tickets = chance.stream(MIX).random(len(chosen)).tolist()
    return [role.drawn(ticket) if len(role.mix) > 1 else role for role, ticket in zip(chosen, tickets, strict=True)]


def _cast_by_name(roles: Sequence[Role], scenario: Scenario, places: dict[str, int]) -> dict[int, Role]:
    """The roles of the participants that are named, or are the largest, by their places."""

    def is_by_size(role: Role) -> bool:
        return role.who == "largest" and role.who not in places

    cast: dict[int, Role] = {}
    for role in sorted(roles, key=is_by_size, reverse=True):  # names come last, and so win
        for place in _places_of(role, scenario, places):
            other = cast.get(place, role)
            clashes = other is not role and is_by_size(other) == is_by_size(role)
            if clashes and role.entrant is None:
                raise InputError(f"both {other} and {role} are for one participant")
            cast[place] = role
    return cast


def _cast_by_share(roles: Sequence[Role], taken: Collection[int], count: int, chance: Chance) -> dict[int, Role]:
    """The roles for shares of all `count` participants, drawn from those whose places are not `taken`."""
    if not roles:
        return {}
    drawn = [place for place in chance.stream(LINEUP).permutation(count).tolist() if place not in taken]
    shares = accumulate(role.share or 0.0 for role in roles)
    ends = [math.floor(share * count + 0.5 + 1e-9) for share in shares]
    cast: dict[int, Role] = {}
    for role, (start, end) in zip(roles, pairwise([0, *ends]), strict=True):
        cast |= dict.fromkeys(drawn[start:end], role)
    return cast


def _places_of(role: Role, scenario: Scenario, places: dict[str, int]) -> list[int]:
    """The places of the participants that a role names. A whole name matches first, even if it holds a +."""
    who = str(role.who)
    if who in places:
        return [places[who]]
    if who == "largest" and places:
        sizes = [math.fsum(step.quantity for step in participant.demand) for participant in scenario.participants]
        return [next(place for place, size in enumerate(sizes) if size >= max(sizes) * (1 - 1e-12))]

    # Take the longest name that the pieces start with, again and again.
    found = []
    pieces = who.split("+")
    while pieces:
        names = ["+".join(pieces[:count]).strip() for count in range(len(pieces), 0, -1)]
        name = next((name for name in names if name in places), None)
        if name is None:
            hint = " WHO is a participant's name, several joined by +, largest, or a share such as 30%."
            raise InputError(f"bidder {str(role)!r}: {unknown('participant', names[-1], [*places, 'largest'])}{hint}")
        found.append(places[name])
        pieces = pieces[len(pieces) - names.index(name) :]
    return found

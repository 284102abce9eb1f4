"""Bidders who adapt: the search for equilibria, and the verifier that measures their regret.

Read `double_oracle.py` first. It calls the search (`self_play.py`, `mixing.py`) and the verifier (`verifier.py`).

    player        A participant that chooses a strategy, together with any that are just like it.
    seat          One participant's place among those who adapt. A player has one or more.
    parameter     A number that the search may change: an option of a bidder, or one entry of it.
    strategy      A bidder, with a position for each of its parameters.
    mix           Several strategies, each with the chance that it is played.
    population    A mix of strategies for each player.
    profile       The same with plain bidders, ready to be played.
    perturbation  A small random change of all parameters, played once added and once subtracted.
    deviation     What one player plays in place of the profile, while all others keep to it.
    candidate     A strategy that the verifier tries as a deviation.
    draw          One scenario, on which several auctions are played and compared.
"""

"""Bidding strategies.

A bidder's `_roles` tell the core what to use it for, each with the options to try: a `deviation` for the verifier and
`exploit`, one that pays only in a `ring`, the `family` that is searched, its truthful `start`, the verifier's
`learner` and the `trick`s that it tries first, and the `route-choice` that tests a claim to be strategy-proof.
"""

"""Bidders who adapt: strategies, the search, regret and deviations."""

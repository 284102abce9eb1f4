"""Many auctions: comparisons, sweeps, what-ifs and their statistics."""

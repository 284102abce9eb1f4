"""Bidding strategies. Their `roles`, which `pipecap.Bidder` describes, tell the core what to use them for."""

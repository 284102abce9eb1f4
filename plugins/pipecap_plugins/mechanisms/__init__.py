"""Rules for selling capacity."""

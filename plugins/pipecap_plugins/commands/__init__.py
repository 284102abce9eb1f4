"""Commands that the plugins add."""

"""Scores for an outcome."""

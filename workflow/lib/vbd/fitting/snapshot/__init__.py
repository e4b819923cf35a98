"""Counts of cells per niche, at one time."""

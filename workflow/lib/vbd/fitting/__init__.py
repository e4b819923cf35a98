"""Fitting counts of cells per niche."""

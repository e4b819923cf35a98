"""Approximations of the quasi-stationary distribution, and how they compare with it."""

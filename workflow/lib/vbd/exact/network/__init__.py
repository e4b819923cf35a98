"""Chains with any transitions between their states, solved without subtraction."""

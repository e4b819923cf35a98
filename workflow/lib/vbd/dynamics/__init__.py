"""Time-dependent solutions: the master equation, the rate equation and simulation."""

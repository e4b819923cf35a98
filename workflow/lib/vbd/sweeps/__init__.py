"""Everything between a grid and its rows."""

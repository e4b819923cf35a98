"""The tables of the optional stages, one module for each."""

"""Exact quantities of a birth-death chain on 1..N that is absorbed at 0.

Arrays of rates go in, with index 0 for n = 1 and no births in the last state.
"""

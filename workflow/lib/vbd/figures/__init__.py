"""Figures. They read tables and compute nothing."""

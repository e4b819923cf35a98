"""Fits of clone sizes over time, as lineage tracing gives them."""

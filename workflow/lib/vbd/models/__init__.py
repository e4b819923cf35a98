"""Rate expressions, the models made of them, and their deterministic limit."""

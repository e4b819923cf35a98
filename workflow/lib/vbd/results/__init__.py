"""The three fits from Python, and what they return."""

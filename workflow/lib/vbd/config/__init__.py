"""The config: its keys, and its reading."""

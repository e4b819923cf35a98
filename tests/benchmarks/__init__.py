"""A regular package, because some dependencies install one of the same name."""

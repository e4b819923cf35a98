"""The result tables: their schemas, and safe writing and reading."""

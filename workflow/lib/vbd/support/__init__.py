"""What every layer may use: errors, limits, typed values, wording, compilation, versions."""

"""What all fits share, and a folder for each kind of data."""

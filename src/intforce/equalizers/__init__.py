"""Filter design and bounds: from a channel to coefficients, with no samples in sight."""

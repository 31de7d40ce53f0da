"""What a spectrum shows: peaks, comparison, and how far to trust it."""

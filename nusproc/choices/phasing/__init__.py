"""Which phases to use."""

"""Peak lists and tables."""

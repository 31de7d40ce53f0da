"""One HTML file that shows a spectrum, its peaks, its schedule and how far to trust it."""

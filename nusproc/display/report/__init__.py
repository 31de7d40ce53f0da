"""One HTML file that shows a spectrum, its peaks, its schedule and how far to trust it."""

from nusproc.display.report.page import render_report, run_sections

__all__ = ["render_report", "run_sections"]

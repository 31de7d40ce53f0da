"""Peak picking: the maxima of a spectrum, the evidence on each, and its probability."""

from nusproc.analysis.peaks.listing import find_peaks, is_doubtful
from nusproc.analysis.peaks.maxima import find_maxima, level_for, noise_level, peak_level

__all__ = ["find_maxima", "find_peaks", "is_doubtful", "level_for", "noise_level", "peak_level"]

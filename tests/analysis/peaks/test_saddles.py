import numpy as np
import pytest
from scipy import ndimage

from nusproc.analysis.peaks import find_maxima, maxima, saddles
from nusproc.analysis.peaks.saddles import find_saddles


def flooded(data, top, floor):
    """Lower the water point by point until the maximum's island holds a taller point."""
    signed = data * np.sign(data[*top])
    for level in np.sort(signed[(signed > floor) & (signed < signed[*top])])[::-1]:
        islands = ndimage.label(signed >= level)[0]
        if signed[islands == islands[*top]].max() > signed[*top]:
            return level
    return 0


@pytest.mark.parametrize("shape", [(30, 25), (10, 9, 8), (9, 5, 4, 4)])
def test_saddles_are_those_of_a_slow_flood(shape, monkeypatch):
    monkeypatch.setattr(maxima, "_SLAB_POINTS", 100)
    data = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=shape), 0.7)
    tops = find_maxima(data, data.std())
    heights = find_saddles(data, tops, 0.05)
    assert heights.tolist() == [flooded(data, top, 0.05) for top in tops]
    assert heights.any()


def test_too_many_points_raise_the_floor_and_keep_the_high_saddles(monkeypatch):
    monkeypatch.setattr(saddles, "_MOST_POINTS", 5)
    data = np.array([[9, 7, 8, 2, 3, 1, 1.5, 1]])
    assert find_saddles(data, np.array([[0, 2], [0, 4]]), 0.5).tolist() == [7, 0]

from dataclasses import replace

import numpy as np
import pytest

from nusproc.analysis.peaks import noise_level
from nusproc.analysis.views import make_views
from nusproc.display.levels import lowest_level
from tests.display.pictures import (
    PROTON,
    make_spectrum,
)


def level_of(spectrum):
    return lowest_level(make_views(spectrum, [(0, 1)])[0], noise_level(spectrum.data))


@pytest.mark.parametrize("noise", [0, 0.01, 1.2])
def test_the_lowest_level_lies_between_the_noise_and_the_weakest_peak(noise):
    assert max(4.5 * noise, 1) < level_of(make_spectrum(noise=noise)) < 9


def test_the_lowest_level_scales_with_the_data():
    spectrum = make_spectrum()
    scaled = replace(spectrum, data=spectrum.data * 1e12)
    assert level_of(scaled) == pytest.approx(1e12 * level_of(spectrum), rel=1e-4)


def test_a_huge_water_ridge_does_not_hide_the_peaks():
    spectrum = make_spectrum()
    spectrum.data[:, 250:] += 5000 * np.random.default_rng(1).normal(size=(128, 6))
    assert 1 < level_of(spectrum) < 9


def test_a_huge_diagonal_does_not_hide_the_cross_peaks():
    diagonal = {(ppm, ppm): 20000 for ppm in np.linspace(6.3, 9.7, 14)}
    cross = {(9.0, 7.0): 50, (7.0, 9.0): 50, (8.0, 6.5): 10, (6.5, 8.0): 10}
    assert 1 < level_of(make_spectrum(diagonal | cross, (PROTON, PROTON))) < 10

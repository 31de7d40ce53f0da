"""Indirect baselines go, and peaks keep their heights."""

import numpy as np
import pytest

from nusproc.processing.transform import Step, Transform

TIMES = np.arange(128)


def lines(frequencies, width=0.004, times=TIMES):
    """Return a sum of lines; frequencies and the width are shares of the spectral width."""
    return np.exp(np.outer(times, 2j * np.pi * np.asarray(frequencies) - np.pi * width)).sum(axis=1)


def spectrum(planes, order, keep=None):
    noise = np.random.default_rng(0).normal(0, 0.002, (128, 2))
    signal = np.stack([np.real(planes), np.imag(planes)], axis=-1) + noise
    return Transform((Step(512, keep=keep),), baseline=order)(np.float32(signal[None]))[0]


@pytest.mark.parametrize("factors", [(2, 1), (0.5, 1), (1.5j, 1), (1.6, 0.7)])
def test_wrong_first_points_leave_no_baseline(factors):
    right = lines([0.11]) - 0.05 * lines([-0.3, 0.2])
    wrong = right * np.r_[factors, np.ones(126)]
    truth = spectrum([right], -1)
    before, after = (np.abs(spectrum([wrong], order) - truth).max() for order in (-1, 4))
    assert after < 0.2 * before


@pytest.mark.parametrize(
    ("count", "width"), [(1, 0.002), (1, 0.03), (1, 0.1), (1, 0.3), (4, 0.02), (40, 0.005)]
)
def test_broad_and_crowded_peaks_keep_their_heights(count, width):
    signal = [lines(np.random.default_rng(1).uniform(-0.5, 0.5, count), width)]
    truth = spectrum(signal, -1)
    assert np.abs(spectrum(signal, 4) - truth).max() < 0.002 * truth.max()


def test_a_weak_broad_peak_beside_a_tall_one_stays():
    signal = [lines([0.3]) + 0.3 * lines([-0.2], 0.05)]
    truth, corrected = spectrum(signal, -1)[0], spectrum(signal, 4)[0]
    assert corrected[358] == pytest.approx(truth[358], rel=0.05)


def test_a_cut_and_the_ratios_of_a_series_do_not_change_the_correction():
    wrong = lines([0.11, -0.2]) * np.r_[2, np.ones(127)]
    strong, weak = spectrum([wrong, 0.02 * wrong], 4)
    assert weak[strong.argmax()] / strong.max() == pytest.approx(0.02, rel=0.02)
    assert np.array_equal(spectrum([wrong], 4, (190, 210)), spectrum([wrong], 4)[:, 190:210])


def test_both_axes_of_a_3d_are_corrected():
    def cube(first, order):
        one, two = (lines([f], times=TIMES[:48]) * np.r_[first, np.ones(47)] for f in (0.2, -0.1))
        parts = [np.outer(a, b) for b in (two.real, two.imag) for a in (one.real, one.imag)]
        signal = np.float32(np.stack(parts, axis=-1)[None, None])
        return Transform((Step(96), Step(96)), baseline=order)(signal)

    truth = cube(1, -1)
    assert np.abs(cube(2, 2) - truth).max() < 0.1 * np.abs(cube(2, -1) - truth).max()


def test_a_hump_of_unresolved_peaks_under_a_tall_one_stays():
    signal = [lines([0.0]) + 0.4 * lines([-0.1, 0.02, 0.1], 0.15)]
    truth = spectrum(signal, -1)
    assert np.abs(spectrum(signal, 4) - truth).max() < 0.01 * truth.max()

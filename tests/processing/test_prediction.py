"""Linear prediction, against signals whose continuation is known."""

import numpy as np
import pytest

from nusproc.processing.fourier import fourier, quick_fourier
from nusproc.processing.prediction import extend, predict


def lines(size, decay=0.01, frequencies=(-0.31, 0.07, 0.1)):
    return np.exp((2j * np.pi * np.array(frequencies)[:, None] - decay) * np.arange(size))


def noise(shape, level=1.0):
    return np.random.default_rng(0).normal(0, level, (*shape, 2)) @ [1, 1j]


@pytest.mark.parametrize("scale", [1e-12, 1, 1e18])
@pytest.mark.parametrize("decay", [0, 0.02])
def test_lines_are_continued_and_measured_points_stay(scale, decay):
    truth = np.array([1, 0.5, -0.2]) @ lines(96, decay) * np.ones((1, 3, 1, 1))
    known = (scale * (truth + noise(truth.shape, 0.002))[..., :48]).astype(np.complex64)
    found = predict(known, 96)
    assert np.array_equal(found[..., :48], known)
    assert np.abs(found / scale - truth).max() < 0.02


def test_noise_and_zeros_are_not_made_into_lines():
    found = predict(noise((1, 200, 1, 64)), 128)
    assert np.square(np.abs(found[..., 64:])).mean() < 0.01
    assert not predict(np.zeros((1, 3, 1, 64)), 128).any()


def test_a_growing_signal_does_not_run_away():
    known = lines(48, -0.2)[None, :1, None]
    assert np.abs(predict(known, 192)).max() < 1.5 * np.abs(known).max()


def test_the_planes_of_a_series_keep_their_ratios():
    heights = np.array([[1, 1, 1], [0.5, 0.1, 0.8], [0.02, 0.01, 0.6]])
    known = heights @ lines(40) + noise((1, 4, 3, 40), 0.002)
    late = predict(known, 80)[0, 0, :, 40:]
    found = np.linalg.lstsq(lines(80)[:, 40:].T, late.T)[0].T
    assert found.real == pytest.approx(heights, abs=0.015)


@pytest.mark.parametrize("lengths", [(48, 40), (24, 40)])
def test_each_hypercomplex_component_of_a_3d_is_continued(lengths):
    first, second = (
        lines(lengths[0], 0.01, (-0.3, 0.07, 0.2)),
        lines(lengths[1], 0.02, (0.2, -0.4, 0.3)),
    )
    parts = [a.T @ b for b in (second.real, second.imag) for a in (first.real, first.imag)]
    truth = np.stack(parts, axis=-1)[None, None].astype(np.float32)
    assert np.abs(extend(truth[:, :, :24, :20], lengths) - truth).max() < 0.03 * truth.max()


@pytest.mark.parametrize("size", [64, 75])
def test_the_quick_transform_is_the_same_transform(size):
    signal = noise((3, 40)).astype(np.complex64)
    assert np.abs(quick_fourier(signal, size) - fourier(signal, size)).max() < 1e-4

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from nusproc.analysis.peak_table import measured_at
from nusproc.analysis.peaks import find_peaks
from nusproc.model import LIKELY, Axis, History, Peak, Spectrum, Window
from nusproc.processing.transform import Step

pytestmark = pytest.mark.filterwarnings("error")

SHAPE = (128, 160)
AXES = (Axis("13C", 128, 12000, 150.9, 70, 64), Axis("1H", 160, 4800, 600, 4.7, 80))


def hill(*top, widths=(5, 5), shape=SHAPE):
    places = np.ogrid[*map(slice, shape)]
    return 0.5 ** sum((2 * (x - at) / w) ** 2 for x, at, w in zip(places, top, widths, strict=True))


def noise(size, shape=SHAPE, blur=1.0):
    values = gaussian_filter(np.random.default_rng(1).normal(size=shape), blur)
    return values * size / values.std()


def listed(data, errors, axes=AXES, least=LIKELY):
    """Return the places of the listed peaks, in points."""
    errors = None if errors is None else np.broadcast_to(errors, data.shape)
    peaks = find_peaks(Spectrum(data, axes), errors, min_probability=least)
    shifts = [zip(axes, peak.ppm[::-1], strict=True) for peak in peaks]
    return sorted([round((a.ppm()[0] - ppm) / a.ppm_per_point) for a, ppm in s] for s in shifts)


def test_a_broad_noisy_peak_is_listed_once():
    data = hill(30, 30, widths=(8, 40)) + noise(0.04, blur=0.7)
    assert len(listed(data, 0.04, least=0)) > 2
    (place,) = listed(data, 0.04)
    assert place == pytest.approx([30, 30], abs=6)


def test_a_doublet_and_a_shoulder_that_is_a_maximum_stay():
    data = hill(30, 30) + 0.9 * hill(30, 36) + hill(90, 120) + 0.15 * hill(98, 120) + noise(0.002)
    assert listed(data, 0.002) == [[30, 30], [30, 36], [90, 120], [98, 120]]


@pytest.mark.parametrize("with_errors", [True, False])
def test_t1_noise_is_left_out_and_a_peak_as_tall_elsewhere_is_listed(with_errors):
    ridge = hill(0, 40)[0]
    data = hill(30, 40) + 0.04 * hill(90, 120) + noise(0.015, (128, 1)) * ridge + noise(0.001)
    errors = np.hypot(0.001, 0.015 * ridge) if with_errors else None
    assert len(listed(data, errors, least=0)) > 8
    assert listed(data, errors) == [[30, 40], [90, 120]]


@pytest.mark.parametrize("power", [0, 1, 2])
def test_the_wiggles_of_a_known_window_are_left_out(power):
    window = Window(power=power)
    trace = Step(128, window)(1 + 0.2 * np.exp(2j * np.arange(32))).real
    axes = (replace(AXES[0], history=History(32, 128, window=window)), AXES[1])
    data = np.outer(trace / trace.max(), hill(0, 40)[0]) + noise(1e-4)
    assert len(listed(data, 1e-4, axes, least=0)) > 3
    assert listed(data, 1e-4, axes) == [[23, 40], [64, 40]]


def test_a_dip_beside_a_peak_is_left_out_and_an_antiphase_pair_is_not():
    data = hill(30, 30) - 0.06 * hill(30, 39) + hill(90, 120) - hill(90, 128) + noise(0.001)
    assert listed(data, 0.001) == [[30, 30], [90, 120], [90, 128]]


def test_water_is_left_out_and_a_solute_at_its_shift_is_not():
    data = hill(64, 80) + hill(0, 80) + hill(30, 80) + hill(64, 30) + noise(0.002)
    assert listed(data, 0.002) == [[30, 80], [64, 30]]
    amide = (Axis("15N", 128, 2000, 60.8, 118, 64), AXES[1])
    assert listed(data, 0.002, amide) == [[64, 30]]
    elsewhere = (AXES[0], replace(AXES[1], carrier_ppm=8))
    assert len(listed(data, 0.002, elsewhere)) == 4


def test_a_peak_across_the_ends_of_an_axis_is_listed_once():
    axes = (replace(AXES[0], history=History(64, 128)), AXES[1])
    assert listed(hill(1, 30) + hill(129, 30) + noise(0.002), 0.002, axes) == [[1, 30]]


@pytest.mark.parametrize("shape", [(24, 20, 30), (14, 12, 12, 16)])
def test_peaks_in_3d_and_4d_are_likely_and_spikes_of_one_column_are_not(shape):
    axes = tuple(Axis("X", size, 100 * size, 100, 0, size // 2) for size in shape)
    tops = [[3] * len(shape), [8] * len(shape)]
    data = sum(hill(*top, widths=[3] * len(shape), shape=shape) for top in tops)
    data += noise(0.01, shape)
    data[(3,) * (len(shape) - 1)][13] = 0.1
    assert len(listed(data, 0.03, axes, least=0)) == 3
    assert listed(data, 0.03, axes) == tops


def test_probabilities_rise_with_height_fall_with_error_and_ignore_the_scale():
    data = sum(h * hill(20 * k + 20, 25 * k + 10) for k, h in enumerate([1, 0.2, 0.12, 0.09]))

    def chances(error, scale=1.0):
        peaks = find_peaks(Spectrum(data * scale, AXES), np.full(SHAPE, error * scale))
        return np.array([peak.probability for peak in peaks])

    assert (np.diff(chances(0.04)) < 0).all()
    assert (chances(0.04) < chances(0.02))[1:].all()
    assert chances(0.04, 1e9) == pytest.approx(chances(0.04))


def test_a_users_peak_gets_the_probability_of_the_maximum_that_it_lies_on():
    spectrum = Spectrum(hill(30, 30) + noise(0.002), AXES)
    given = [Peak((AXES[1].ppm()[x], AXES[0].ppm()[y])) for x, y in ((31, 30), (100, 100))]
    on, off = measured_at(given, spectrum, None)
    assert on.probability > 0.99
    assert off.probability is None


def test_a_shallow_dip_counts_for_more_beside_a_peak_than_on_its_direct_tail():
    data = hill(30, 30) + 0.3 * hill(37, 30) + hill(90, 120) + 0.3 * hill(90, 127)
    peaks = find_peaks(Spectrum(data, AXES), np.full(SHAPE, 0.03))
    beside, on_tail = sorted(peaks[2:], key=lambda peak: -peak.ppm[0])
    assert beside.probability > LIKELY > on_tail.probability

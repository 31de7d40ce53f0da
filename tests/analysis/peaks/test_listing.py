import numpy as np
import pytest

from nusproc.analysis.peaks import find_maxima, find_peaks, noise_level, peak_level
from nusproc.analysis.peaks import maxima as picking
from nusproc.model import Axis, Spectrum, Window, series_axis
from nusproc.processing.transform import Step

pytestmark = pytest.mark.filterwarnings("error")

AXES = (Axis("15N", 64, 1280, 60, 118, 32), Axis("1H", 100, 3000, 600, 8, 50))


def hill(row, column, width=5.0):
    rows, columns = np.ogrid[:64, :100]
    return 0.5 ** (((rows - row) ** 2 + (columns - column) ** 2) / (width / 2) ** 2)


def test_peaks_of_both_signs_are_placed_between_the_points():
    low, high = find_peaks(Spectrum(0.5 * hill(20.3, 50) - hill(40, 10.6), AXES))
    assert low.ppm == pytest.approx((8 + 39.4 * 0.05, 118 - 8 / 3), abs=0.002)
    assert high.ppm == pytest.approx((8, 118 + 11.7 / 3), abs=0.01)
    assert (low.height, high.height) == pytest.approx((-1, 0.5), rel=0.03)
    assert low.width_hz == pytest.approx((5 * 30, 5 * 20), rel=0.02)
    assert (low.height_error, low.doubtful) == (None, False)


def test_edges_plateaus_and_antiphase_pairs_each_count_once():
    data = np.zeros((20, 20))
    data[0, 19], data[5:7, 5:7], data[12, 10], data[12, 11] = 3, 2, 1, -1.5
    assert find_maxima(data, 0.5).tolist() == [[0, 19], [5, 5], [12, 10], [12, 11]]


def test_a_peak_at_the_edge_gets_its_width_from_one_flank():
    (peak,) = find_peaks(Spectrum(hill(0, 99), AXES))
    assert peak.ppm == pytest.approx((AXES[1].ppm()[-1], AXES[0].ppm()[0]))
    assert peak.width_hz == pytest.approx((150, 100), rel=0.02)


@pytest.mark.parametrize("shape", [(70, 50), (20, 22, 24), (18, 18, 10, 12)])
def test_slabs_of_a_mapped_spectrum_give_the_same_maxima(shape, monkeypatch, tmp_path):
    data = np.random.default_rng(0).normal(size=shape).astype(np.float32)
    whole = find_maxima(data, 2).tolist()
    np.save(tmp_path / "data.npy", data)
    monkeypatch.setattr(picking, "_SLAB_POINTS", 300)
    assert sorted(find_maxima(np.load(tmp_path / "data.npy", mmap_mode="r"), 2).tolist()) == whole
    assert len(whole) > 20


def test_the_noise_ignores_peaks_and_blanked_regions(monkeypatch):
    monkeypatch.setattr(picking, "_NOISE_POINTS", 20_000)
    data = np.random.default_rng(0).normal(0, 2, (30, 40, 100))
    data[..., :60], data[3, 4, 70] = 0, 1000
    assert noise_level(data) == pytest.approx(2, rel=0.05)
    assert peak_level(data) == pytest.approx(16, rel=0.05)
    data[3, 4, 70] = -5000
    assert peak_level(data) == 50


def test_an_empty_spectrum_has_no_peaks():
    assert find_peaks(Spectrum(np.zeros((64, 100)), AXES), np.zeros((64, 100))) == []


def test_heights_near_their_error_are_doubtful_and_those_within_it_left_out():
    data = hill(10, 10) + 0.25 * hill(30, 50) + 0.1 * hill(50, 80)
    found = find_peaks(Spectrum(data, AXES), Spectrum(np.full(data.shape, 0.1), AXES))
    assert [(peak.height_error, peak.doubtful) for peak in found] == [(0.1, False), (0.1, True)]


@pytest.mark.parametrize("power", [1, 2])
def test_side_lobes_of_the_window_are_doubtful_but_a_weak_peak_nearby_is_not(power):
    time = np.arange(32)
    trace = Step(128, Window(power=power))(1 + 0.05 * np.exp(2j * time)).real
    data = np.outer(trace, hill(0, 50)[0])
    found = find_peaks(Spectrum(data, (Axis("15N", 128, 1280, 60, 118, 64), AXES[1])))
    assert len(found) > 3
    sure = [peak.height / trace.max() for peak in found if not peak.doubtful]
    assert sure == pytest.approx([1, 0.05], abs=0.005)


def test_a_series_is_picked_in_its_strongest_plane_and_read_in_all():
    data = np.multiply.outer([0, 1, 0.5], hill(20, 50) + 0.4 * hill(40, 20))
    found = find_peaks(Spectrum(data, (series_axis(3), *AXES)), np.full(data.shape, 0.01))
    assert [peak.height for peak in found] == pytest.approx([0, 1, 0.5, 0, 0.4, 0.2])
    assert [(peak.label, peak.ppm[2]) for peak in found[2:4]] == [("1", 3), ("2", 1)]
    assert not any(peak.doubtful for peak in found)

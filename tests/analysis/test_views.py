import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from nusproc.analysis.views import make_views, whole
from nusproc.model import Peak, Spectrum
from tests.display.pictures import (
    CARBON,
    HNCO,
    NITROGEN,
    PROTON,
    make_spectrum,
)


def test_projections_keep_the_extremes_of_both_signs():
    data = np.random.default_rng(0).normal(size=(3, 4, 5, 6)).astype(np.float32)
    spectrum = Spectrum(data, tuple(replace(PROTON, size=size) for size in data.shape))
    pairs = [(across, down) for across in range(4) for down in range(4) if across != down]
    for (across, down), view in zip(pairs, make_views(spectrum, pairs), strict=True):
        turned = np.moveaxis(data, (3 - down, 3 - across), (0, 1))
        assert np.array_equal(view.high, turned.max(axis=(2, 3)))
        assert np.array_equal(view.low, turned.min(axis=(2, 3)))


def test_a_mapped_spectrum_is_projected_without_being_loaded(tmp_path):
    data = np.memmap(tmp_path / "large", np.float32, "w+", shape=(128, 128, 256))
    spectrum = Spectrum(data, (NITROGEN, NITROGEN, PROTON))
    tracemalloc.start()
    make_views(spectrum, [(0, 1), (0, 2), (1, 2)])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < data.nbytes / 8


def test_merging_points_keeps_a_narrow_peaks_height_and_place():
    spectrum = make_spectrum({}, noise=0)
    spectrum.data[100, 254], spectrum.data[3, 7] = 5, -4
    view = make_views(spectrum, [(0, 1)])[0].reduced(20, 50)
    row, column = np.unravel_index(view.high.argmax(), view.high.shape)
    assert (view.high.max(), view.low.min()) == (5, -4)
    assert view.x[column] == pytest.approx(PROTON.ppm()[254], abs=3 * PROTON.ppm_per_point)
    assert view.y[row] == pytest.approx(NITROGEN.ppm()[100], abs=4 * NITROGEN.ppm_per_point)


def test_a_plane_marks_only_the_peaks_that_lie_in_it():
    spectrum = make_spectrum(HNCO, (PROTON, NITROGEN, CARBON))
    plane = make_views(spectrum, [(0, 1)], (*whole(spectrum)[:2], slice(24, 25)))[0]
    assert plane.caption == "¹³C = 172.00 ppm"
    assert [plane.holds(Peak(ppm)) for ppm in HNCO] == [True, False, False]


def test_axes_of_one_nucleus_are_told_apart_by_their_letters():
    axes = (replace(CARBON, size=4), replace(CARBON, size=4), NITROGEN, PROTON)
    spectrum = Spectrum(np.zeros([axis.size for axis in axes], np.float32), axes)
    assert make_views(spectrum, [(0, 3)])[0].caption == "projected along ¹⁵N and ¹³C z"

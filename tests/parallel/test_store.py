import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from nusproc.analysis.peaks import find_peaks, maxima
from nusproc.model import Axis, Spectrum, series_axis
from nusproc.parallel import store as stores
from nusproc.parallel.store import ColumnStore


@pytest.mark.parametrize("on_disk", [False, True])
@pytest.mark.parametrize("series", [False, True])
def test_a_store_gives_the_peaks_of_its_array_a_few_columns_at_a_time(
    on_disk, series, tmp_path, monkeypatch
):
    monkeypatch.setattr(stores, "_MAPPED_BYTES", 7 * 4 * 20 * 24)
    monkeypatch.setattr(maxima, "_SLAB_POINTS", 500)
    monkeypatch.setattr(maxima, "_NOISE_POINTS", 300)
    data = gaussian_filter(np.random.default_rng(0).normal(size=(20, 24, 30)) ** 9, 1).astype("f4")
    axes = [Axis("X", size, 100 * size, 100, 0, size // 2) for size in data.shape]
    axes = (series_axis(20) if series else axes[0], *axes[1:])
    store = ColumnStore((30, 1, 20, 24), tmp_path / "store" if on_disk else None)
    store.put(0, np.moveaxis(data, -1, 0))
    view = store.as_spectrum(data.shape)
    expected = find_peaks(Spectrum(data, axes), data)
    assert find_peaks(Spectrum(view, axes), view) == expected
    assert len(expected) > 10
    store.close()

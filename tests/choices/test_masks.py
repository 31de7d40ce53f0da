from dataclasses import replace

import numpy as np
import pytest

from nusproc.choices.masks import load_mask
from nusproc.errors import DataError, UsageError
from nusproc.formats.disk.output import Outputs
from nusproc.formats.pipe import write_spectrum
from nusproc.model import Axis, Quadrature
from nusproc.processing.transform import Step

# 10 Hz a column from 9 ppm down, and 10 Hz a point of the mask from 130 ppm down to 110.
PROTON = Axis("1H", 100, 1000.0, 500.0, 8.0, centre=50)
NITROGEN = Axis("15N", 50, 1000.0, 50.0, 120.0)
CARBON = Axis("13C", 20, 1250.0, 125.0, 175.0)


def whole(path, widths, *indirect):
    mask = load_mask(path, widths, PROTON, indirect, tuple(axis.size for axis in indirect))
    return np.concatenate([mask(slice(start, start + 10)) for start in range(0, 100, 10)])


def sparky(tmp_path, *peaks):
    path = tmp_path / "peaks.list"
    names = " ".join(f"w{k + 1}" for k in range(len(peaks[0])))
    rows = "".join(f"?-? {' '.join(map(str, peak))}\n" for peak in peaks)
    path.write_text(f"Assignment {names}\n\n{rows}")
    return path


def reference_file(tmp_path, ppm, *axes):
    """Write one Gaussian peak in noise. Both arguments begin with the direct axis."""
    axes = [replace(axis, centre=axis.size // 2) for axis in axes]
    data = np.ones(())
    for axis, shift in zip(axes, ppm, strict=True):
        data = np.multiply.outer(np.exp(-(((axis.ppm() - shift) / axis.ppm_per_point) ** 2)), data)
    data += np.random.default_rng(0).uniform(-1e-3, 1e-3, data.shape)
    with Outputs() as outputs:
        write_spectrum(outputs, tmp_path / "reference.ft", axes[::-1], [data.astype(np.float32)])
    return tmp_path / "reference.ft"


def test_box_has_the_widths_asked_for_and_high_ppm_first(tmp_path):
    expected = np.zeros((100, 100), bool)
    expected[28:33, 22:29] = True
    found = whole(sparky(tmp_path, (125.0, 8.4)), (45.0, 65.0), NITROGEN)
    np.testing.assert_array_equal(found, expected)


def test_nmrpipe_table_gives_the_same_mask_as_sparky(tmp_path):
    table = tmp_path / "peaks.tab"
    table.write_text("VARS INDEX X_PPM Y_PPM\nFORMAT %5d %8.3f %8.3f\n\n1 8.4 125.0\n")
    masks = [whole(path, (65.0,), NITROGEN) for path in (table, sparky(tmp_path, (125.0, 8.4)))]
    np.testing.assert_array_equal(*masks)


def test_folded_peaks_and_boxes_at_the_edge_wrap_around(tmp_path):
    mask = whole(sparky(tmp_path, (105.0, 8.4), (130.0, 7.5)), (25.0,), NITROGEN)
    assert np.flatnonzero(mask[30]).tolist() == [24, 25, 26]
    assert np.flatnonzero(mask[75]).tolist() == [0, 1, 99]


def test_3d_box_follows_the_order_of_the_axes(tmp_path):
    mask = whole(sparky(tmp_path, (177.0, 125.0, 8.4)), (25.0, 70.0), NITROGEN, CARBON)
    assert np.argwhere(mask).mean(axis=0).tolist() == [30, 25, 12]


def test_tppi_box_covers_the_signal_and_its_mirror(tmp_path):
    axis = replace(NITROGEN, size=100, quadrature=Quadrature.REAL)
    mask = whole(sparky(tmp_path, (125.0, 8.4)), (25.0,), axis)
    fid = np.cos(2 * np.pi * (250 + 500) / 2000 * np.arange(100))
    assert np.abs(Step(100, real=True)(fid + 0j)).argmax() == 25
    assert np.flatnonzero(mask[30]).tolist() == [24, 25, 26, 174, 175, 176]


@pytest.mark.parametrize("widths", [(), (65.0,)])
def test_reference_on_another_grid_marks_its_peak(tmp_path, widths):
    wider = replace(NITROGEN, size=128, width_hz=3200.0)
    path = reference_file(tmp_path, (8.4, 105.0), replace(PROTON, size=200), wider)
    mask = whole(path, widths, NITROGEN)
    assert mask[30, 24:27].all()
    np.testing.assert_allclose(np.argwhere(mask).mean(axis=0), [30, 25], atol=0.6)
    assert mask.mean() < 0.02


def test_reference_with_swapped_axes_is_matched_by_nucleus(tmp_path):
    path = reference_file(tmp_path, (8.4, 177.0, 124.0), PROTON, CARBON, NITROGEN)
    mask = whole(path, (), NITROGEN, CARBON)
    np.testing.assert_allclose(np.argwhere(mask).mean(axis=0), [30, 30, 12], atol=0.6)


def test_masks_of_other_data_are_refused(tmp_path):
    with pytest.raises(DataError, match=r"no peak between 7\.02 and 9\.00 ppm"):
        whole(sparky(tmp_path, (120.0, 1.2)), (), NITROGEN)
    with pytest.raises(DataError, match="same nuclei"):
        whole(reference_file(tmp_path, (8.4, 177.0), PROTON, CARBON), (), NITROGEN)
    with pytest.raises(UsageError, match="--mask-width"):
        whole(sparky(tmp_path, (120.0, 8.0)), (1.0, 2.0, 3.0), NITROGEN)

from dataclasses import replace

import pytest

from nusproc.analysis.agreement import Criteria, judge
from nusproc.errors import DataError
from nusproc.model import Axis, Spectrum
from tests.display.pictures import CARBON, HNCO, HSQC, NITROGEN, PROTON, make_spectrum


def judged(result, reference=None, **criteria):
    return judge(result, reference or make_spectrum(noise=0), Criteria(**criteria), "a with b")


def test_a_cut_spectrum_is_compared_where_it_overlaps():
    cut = Axis("1H", 128, 1200.0, 600.0, 8.0, 96)  # 9.5 to 7.5 ppm
    found = judged(make_spectrum(axes=(cut, NITROGEN), noise=0))
    assert found.comparison.error < 1e-6
    assert found.notes == ["Only 7.52 to 9.50 ppm of 1H, which both cover, is compared."]


def test_more_zero_filling_needs_no_interpolation():
    finer = replace(NITROGEN, size=256, centre=128)
    found = judged(make_spectrum(axes=(PROTON, finer), noise=0))
    assert found.comparison.error < 1e-6
    assert not found.notes


@pytest.mark.parametrize("size", [200, 300])
def test_grids_that_do_not_coincide_are_interpolated(size):
    other = replace(PROTON, size=size, centre=size / 2 + 0.3)
    found = judged(make_spectrum(axes=(other, NITROGEN), noise=0))
    assert found.comparison.error < 0.005
    assert (found.comparison.peaks, found.comparison.lost) == (6, 0)
    assert f"the {'reference' if size < 256 else 'spectrum'} was interpolated" in found.notes[-1]


@pytest.mark.parametrize(
    ("other", "reason"),
    [
        (make_spectrum(axes=(PROTON, replace(NITROGEN, carrier_ppm=50))), "same referencing"),
        (make_spectrum(axes=(PROTON, CARBON)), "nuclei differ"),
        (make_spectrum(axes=(NITROGEN, PROTON)), "nuclei differ"),
        (make_spectrum(HNCO, (PROTON, NITROGEN, CARBON)), "one has the axes"),
        (make_spectrum({}, noise=0), "only zeros"),
    ],
)
def test_spectra_that_cannot_be_compared_are_refused(other, reason):
    with pytest.raises(DataError, match=f"Cannot compare a with b: .*{reason}"):
        judged(make_spectrum(), other)


def test_another_scale_is_warned_of_or_fitted():
    spectrum = make_spectrum(noise=0)
    scaled = Spectrum(spectrum.data * -50, spectrum.axes)
    assert "--fit-scale" in judged(scaled).warnings[0]
    fitted = judged(scaled, fit_scale=True)
    assert fitted.scale == pytest.approx(-0.02)
    assert fitted.comparison.error < 1e-6
    assert (fitted.comparison.false, fitted.warnings) == (0, [])


def test_a_ppm_range_leaves_out_what_lies_beyond():
    spoilt = make_spectrum(HSQC | {(6.2, 130.0): 500}, noise=0)
    assert judged(spoilt).comparison.false == 1
    inside = judged(spoilt, ranges=[("x", (6.8, 10))]).comparison
    assert (inside.false, inside.peaks) == (0, 5)

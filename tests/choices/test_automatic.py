"""Automatic phasing and the other defaults, on data whose right answer is known."""

from dataclasses import replace

import numpy as np
import pytest

from nusproc.errors import DataError, UsageError
from nusproc.model import Phase, Quadrature
from tests.workflows.experiments import experiment, prepared, value_at

HALF_DWELL = (-90, 180)
AMIDES = [(9.3, 128), (8.1, 121), (7.2, 109), (8.6, 114), (6.6, 124)]


def phases_of(run):
    return [one.phase for one in (run.settings.direct, *run.settings.indirect)]


def errors(run, truth, period=360):
    """Return each axis's largest phase error where `experiment` puts its peaks."""
    spans = [(0.06, 0.37)] + [(0.05, 0.95)] * 3
    return [
        max(abs((p.p0 - p0 + (p.p1 - p1) * x + period / 2) % period - period / 2) for x in span)
        for p, (p0, p1), span in zip(phases_of(run), truth, spans, strict=False)
    ]


@pytest.mark.parametrize("percent", [100, 30])
@pytest.mark.parametrize(
    "truth",
    [[(40, 0), (0, 0)], [(-130, -170), HALF_DWELL], [(75, 60), (35, 0)], [(0, 0), (-30, 60)]],
)
def test_unknown_phases_are_found(truth, percent):
    run = prepared(experiment(truth, percent=percent))
    assert max(errors(run, truth, 180)) < 7
    assert not run.warnings
    data = run.spectrum().data
    assert data.max() > -5 * data.min()


@pytest.mark.parametrize(
    "hardship",
    [
        {"signs": np.resize([1, -1], 30)},
        {"water": 300.0},
        {"labels": ("1H", "1H"), "coupling_hz": 8.0, "grid": (128,)},
        {"labels": ("1H", "1H"), "signs": np.resize([300, 1, -1], 30), "grid": (128,)},
        {"peaks": [*AMIDES, (7.7, 85), (7.0, 88), (9.8, 140)]},
    ],
    ids=["both signs", "water", "antiphase", "dynamic range", "folded"],
)
def test_phasing_copes_with(hardship):
    truth = [(115, -40), HALF_DWELL]
    assert max(errors(prepared(experiment(truth, percent=40, **hardship)), truth, 180)) < 10


@pytest.mark.parametrize(
    ("labels", "grid", "percent"),
    [(("1H", "15N", "13C"), (24, 32), 25), (("1H", "15N", "13C", "13C"), (12, 12, 12), 20)],
)
def test_3d_and_4d_are_phased_on_every_axis(labels, grid, percent):
    truth = [(-60, 30), HALF_DWELL, (90, 0), (0, 0)][: len(labels)]
    run = prepared(experiment(truth, labels, grid, percent), engine="zero")
    assert max(errors(run, truth, 180)) < 10


def test_stored_phases_are_kept_if_right_and_replaced_if_stale():
    truth = [(40, 20), HALF_DWELL]
    right = prepared(experiment(truth, stored=[Phase(41, 20), Phase(-90, 180)]))
    assert phases_of(right) == [Phase(41, 20), Phase(-90, 180)]
    stale = experiment(truth, stored=[Phase(100, 20), Phase()])
    assert max(errors(prepared(stale), truth, 180)) < 7
    assert any("stored phase of 1H" in note for note in prepared(stale).notes)
    assert phases_of(prepared(stale, phasing="stored")) == [Phase(100, 20), Phase()]


def test_options_win_over_the_data():
    data = experiment([(40, 20), HALF_DWELL])
    assert phases_of(prepared(data, direct_p0=200, p0=10, p1=33)) == [Phase(200, 0), Phase(10, 33)]
    assert phases_of(prepared(data, p1=0))[1].p1 == 0


@pytest.mark.parametrize(
    ("labels", "grid", "peak"),
    [(("1H", "15N"), (64,), (8.1, 121)), (("1H", "15N", "13C"), (32, 40), (8.1, 121, 55))],
)
def test_noise_does_not_outvote_a_single_peak(labels, grid, peak):
    run = prepared(experiment([(40, 0), (0, 0), (0, 0)], labels, grid, peaks=[peak], noise=0.3))
    assert max(errors(run, [(40, 0), (0, 0), (0, 0)], 180)) < 5
    assert not run.warnings


def test_a_chosen_sign_survives_when_most_peaks_are_negative():
    edited = {"peaks": AMIDES, "signs": np.array([1, -1, -1, -1, 1])}
    truth = [(140, 0), (0, 0)]
    nearly = prepared(experiment(truth, stored=[Phase(148, 0), Phase()], **edited))
    given = prepared(experiment(truth, **edited), direct_p0=140)
    free = prepared(experiment(truth, **edited))
    assert value_at(nearly.spectrum(), AMIDES[0]) > 0
    assert value_at(given.spectrum(), AMIDES[0]) > 0
    assert value_at(free.spectrum(), AMIDES[0]) < 0
    assert any("both signs" in note for note in free.notes)


def test_noise_is_called_doubtful():
    run = prepared(experiment([(0, 0), (0, 0)], signs=0))
    assert len(run.warnings) == 2
    assert all("doubtful" in warning for warning in run.warnings)


def test_a_missing_alternation_in_nmrpipe_data_is_put_right_with_a_warning():
    data = experiment([(0, 0), HALF_DWELL])
    rows = data.read(slice(None)) * np.resize([1, -1], 64)[:, None, None, None].astype("f4")
    run = prepared(replace(data, read=rows.__getitem__, format="NMRPipe"))
    assert run.settings.indirect[0].alternate
    assert "sign alternation" in run.warnings[0]
    expected = prepared(data).spectrum().data
    assert np.abs(run.spectrum().data - expected).max() < 0.01 * expected.max()


def test_the_empty_side_of_an_amide_spectrum_is_dropped_with_a_note():
    run = prepared(experiment([(0, 0), (0, 0)], peaks=AMIDES, water=50.0))
    assert run.settings.solvent > 0
    assert run.axes[-1].ppm()[-1] > 5
    assert any("--direct-range all" in note for note in run.notes)
    assert any("--solvent off" in note for note in run.notes)


@pytest.mark.parametrize("ppm", [5.2, 4.2, 1.0, -0.9])
def test_a_weak_peak_outside_the_amide_region_is_kept(ppm):
    data = experiment([(0, 0), (0, 0)], peaks=[*AMIDES, (ppm, 115)], signs=np.r_[[1] * 5, 0.05])
    spectrum = prepared(data).spectrum()
    assert spectrum.axes[-1].ppm()[-1] < ppm
    assert value_at(spectrum, (ppm, 115)) > 0.015 * spectrum.data.max()


def test_a_peak_at_the_carrier_is_not_taken_for_water():
    peaks = [(4.7, 58), (3.0, 45), (1.0, 48)]
    run = prepared(experiment([(0, 0), (0, 0)], ("1H", "13C"), peaks=peaks))
    assert run.settings.solvent == 0
    assert value_at(run.spectrum(), peaks[0]) > 0.3 * run.spectrum().data.max()


@pytest.mark.parametrize("axes", [1, 2])
def test_a_peak_at_the_carrier_of_an_amide_experiment_is_neither_filtered_nor_cut(axes):
    peaks = [peak[: axes + 1] for peak in [(4.72, 125, 50), (8.1, 121, 65), (9.3, 110, 70)]]
    shape = ("1H", "15N", "13C")[: axes + 1], (64, 8)[:axes], 50
    run = prepared(experiment([(0, 0)] * 3, *shape, peaks=peaks), engine="zero")
    spectrum = run.spectrum()
    assert run.settings.solvent == 0
    assert value_at(spectrum, peaks[0]) > 0.3 * spectrum.data.max()


def test_a_qf_axis_on_which_nothing_oscillates_draws_a_warning():
    data = experiment([(0, 0), (0, 0)], peaks=AMIDES)
    qf = replace(data.indirect[0], quadrature=Quadrature.SHARED)
    rows = data.read(slice(None))
    recovery = rows[:1, :, :1] * (1 - 2 * 0.9 ** np.arange(64))[:, None, None, None]
    for fids, warned in ((recovery, True), (rows[:, :, :1] + 1j * rows[:, :, 1:], False)):
        run = prepared(replace(data, indirect=(qf,), read=fids.astype("c8").__getitem__))
        assert any("series of 1D spectra" in warning for warning in run.warnings) == warned


def test_an_offset_from_a_bad_first_point_is_removed():
    data = experiment([(0, 0), (0, 0)], peaks=AMIDES)
    rows = data.read(slice(None)).copy()
    rows[..., 0] *= 3
    bad = replace(data, read=rows.__getitem__)
    clean = prepared(data, baseline="off").spectrum().data
    assert prepared(data).settings.baseline == -1
    left = [np.std(prepared(bad, baseline=b).spectrum().data - clean) for b in ("auto", "off")]
    assert left[0] < 0.5 * left[1]


@pytest.mark.parametrize("edges", ["7:9", "8.2:8.4", "6.5:6.7"])
# Prediction pools neighbouring columns, and so feels the cut a little.
@pytest.mark.parametrize(("extend", "tolerance"), [("off", 1e-5), ("auto", 5e-3)])
def test_a_narrow_range_is_a_cut_from_the_same_spectrum(edges, extend, tolerance):
    rng = np.random.default_rng(0)
    crowded = np.c_[rng.uniform(6.8, 9.2, 120), rng.uniform(105, 130, 120)]
    data = experiment([(40, -30), HALF_DWELL], peaks=crowded)
    whole, part = (
        prepared(data, direct_range=one, extend=extend).spectrum() for one in (None, edges)
    )
    first = np.abs(whole.axes[1].ppm() - part.axes[1].ppm()[0]).argmin()
    expected = whole.data[:, first : first + part.axes[1].size]
    assert np.abs(part.data - expected).max() < tolerance * whole.data.max()


def test_peaks_that_fill_the_whole_width_are_not_taken_for_a_baseline():
    rng = np.random.default_rng(0)
    everywhere = np.c_[np.linspace(-1.3, 10.7, 900), rng.uniform(50, 70, 900)]
    data = experiment([(0, 0), (0, 0)], ("1H", "13C"), grid=(16,), peaks=everywhere)
    assert prepared(data, direct_p0=0, p0=0).settings.baseline == -1


def test_referencing_moves_the_scale_and_not_the_data():
    data = replace(experiment([(0, 0), (0, 0)], peaks=AMIDES), temperature_k=298.15)
    moved = prepared(data, direct_carrier=4.8, carrier=117).spectrum()
    assert value_at(moved, (9.4, 127)) > 0.3 * moved.data.max()
    nitrogen, proton = prepared(data, reference="water").axes
    assert proton.carrier_ppm == pytest.approx(4.753, abs=1e-3)
    assert nitrogen.observe_mhz / proton.observe_mhz == pytest.approx(0.101329118, rel=1e-9)
    assert nitrogen.observe_mhz * (1 + nitrogen.carrier_ppm / 1e6) == pytest.approx(
        60.8 * 1.000118, rel=1e-9
    )


def test_extension_narrows_the_lines_of_uniform_data():
    data = experiment([(0, 0), (0, 0)], grid=(24,), peaks=AMIDES[:2])
    widths = []
    for extend in (24, 48):
        values = prepared(data, extend=extend, zero_fill=256).spectrum().data
        trace = values[:, np.unravel_index(values.argmax(), values.shape)[1]]
        widths.append((trace > trace.max() / 2).sum())
    assert widths[1] < 0.65 * widths[0]


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"direct_range": "20:30"}, DataError, "no point between 20 and 30"),
        ({"zero_fill": 16}, UsageError, "would cut"),
        ({"extend": 16}, UsageError, "shorter"),
        ({"p0": "0,0"}, UsageError, "1, not 2"),
        ({"reference": "water"}, DataError, "temperature"),
    ],
)
def test_choices_that_do_not_fit_the_data_are_refused(options, error, words):
    with pytest.raises(error, match=words):
        prepared(experiment([(0, 0), (0, 0)]), **options)

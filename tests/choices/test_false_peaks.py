"""Extension must not make peaks out of noise, nor lose the weak ones that are there."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import maximum_filter

from benchmarks.common import scorer
from benchmarks.peaks import make_spectra
from nusproc import read_spectrum
from nusproc.processing.prediction import extend
from tests.workflows.experiments import experiment, prepared, value_at

PEAKS = [(9.6, 128, 52), (9.4, 110, 61), (9.2, 121, 70), (9.0, 114, 45)]


def noisy(grid, percent=100, planes=1, heights=1, ridge=0.0):
    """Four peaks from 9 ppm up, and nothing but noise below, or a t1 ridge at 7.5 ppm."""
    labels = ("1H", "15N", "13C")[: 1 + len(grid)]
    data = experiment([(0, 0)] * len(labels), labels, grid, percent, PEAKS, heights, noise=0)
    rows, rng = data.read(slice(None)).repeat(planes, axis=1), np.random.default_rng(2)
    rows += rng.normal(0, 0.3, (*rows.shape, 2)) @ [1, 1j]
    wave = np.exp((2j * np.pi * (7.5 - 4.7) / 12 - 0.005) * np.arange(rows.shape[-1]))
    rows += rng.normal(0, ridge, (*rows.shape[:-1], 1)) * wave
    series = replace(data.indirect[0], size=planes) if planes > 1 else None
    return replace(data, read=rows.__getitem__, series=series)


def run_of(data, **options):
    zeros = ",".join("0" * len(data.indirect))
    phases = {"direct_p0": 0, "direct_p1": 0, "p0": zeros, "p1": zeros}
    span = "5.5:10" if len(data.indirect) == 1 else "7.5:10"
    return prepared(data, **phases, direct_range=span, **options)


def noise_peaks(run):
    """Return the tallest maximum below 8.3 ppm in robust sigmas, and the number above five."""
    spectrum = run.spectrum()
    empty = np.abs(spectrum.data[..., spectrum.axes[-1].ppm() < 8.3])
    empty /= np.median(empty) / (0.6745 if run.transform.linear else 1.1774)
    return empty.max(), ((empty == maximum_filter(empty, 3)) & (empty > 5)).sum()


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ({"grid": (16,)}, {}),
        ({"grid": (16,)}, {"magnitude": True}),
        ({"grid": (32,), "planes": 3}, {}),
        ({"grid": (32,), "percent": 50}, {}),
        ({"grid": (64,), "percent": 25}, {}),
        ({"grid": (256,)}, {}),
        ({"grid": (20, 16)}, {}),
    ],
)
def test_noise_has_no_taller_maxima_for_being_extended(shape, options):
    data = noisy(**shape)
    tallest, count = noise_peaks(run_of(data, extend="2x", **options))
    before, counted = noise_peaks(run_of(data, extend="off", **options))
    assert tallest < 1.15 * before
    assert count <= counted + 2 + 2 * np.sqrt(counted)


@pytest.mark.parametrize("size", [16, 64])
def test_a_ridge_is_not_continued(size):
    run = run_of(noisy((size,), ridge=1.0), extend="2x")
    signal = run.job.solve()[run.axes[-1].ppm() < 8.3]
    late = extend(signal, (2 * size,), run.transform.noise)[:, :, size:]
    assert np.abs(late).max() < 0.02 * np.abs(signal).max()


@pytest.mark.parametrize("percent", [100, 50])
@pytest.mark.parametrize("size", [16, 64])
def test_an_axis_without_lines_is_not_extended(size, percent):
    assert not run_of(noisy((size,), percent, heights=0)).extensions


@pytest.mark.parametrize("percent", [100, 50])
def test_weak_peaks_keep_their_height_against_strong_ones(percent):
    data = noisy((48,), percent, heights=np.array([1, 0.08, 0.06, 0.05]))
    runs = run_of(data), run_of(data, extend="off")
    assert runs[0].extensions
    after, before = (
        np.array([value_at(spectrum, peak[:2]) for peak in PEAKS])
        for spectrum in (run.spectrum() for run in runs)
    )
    assert after / after[0] == pytest.approx(before / before[0], rel=0.25)


def test_sparse_real_data_are_extended_as_their_full_data_are(reference, tmp_path):
    """Extension must add little to the reconstruction's own error, which is 0.15 here."""
    make_spectra("dilute-20", 0, tmp_path)
    thin, full = (read_spectrum(tmp_path / f"{name}.ft").data for name in ("thin", "full"))
    figures = scorer().compare(thin, full)
    assert figures["error"] < 0.2
    assert figures["false"] == 0

"""Automatic extension, against longer acquisitions of the same signals."""

from dataclasses import replace

import numpy as np
import pytest

from nusproc.analysis.trust.validation import assess
from nusproc.choices.resolution.trial import Trial
from nusproc.choices.settings.file import load_settings
from nusproc.choices.settings.notation import WINDOWS
from nusproc.choices.settings.values import options_of
from nusproc.errors import UsageError
from nusproc.model import Stored, Topic, Window
from nusproc.processing.presence import Noise
from tests.workflows.experiments import experiment, prepared

PHASES = [(0, 0), (-90, 180)]
GIVEN = {"direct_p0": 0, "direct_p1": 0, "p0": -90, "p1": 180, "direct_range": "6:10.5"}


def with_envelope(data, envelope):
    """Multiply each increment by a function of its index."""
    factors = envelope(data.schedule.points[:, 0]).astype(np.float32)[:, None, None, None]
    return replace(data, read=(data.read(slice(None)) * factors).__getitem__)


def with_stored(data, **stored):
    return replace(data, indirect=(replace(data.indirect[0], stored=Stored(**stored)),))


def unpredictable():
    """A signal that stops halfway, and then starts again."""
    return with_envelope(experiment(PHASES, grid=(48,)), lambda t: np.where(t < 32, 1, -1))


def peak_error(spectrum, truth):
    peaks = np.abs(truth) > 0.05 * truth.max()
    return np.linalg.norm((spectrum - truth)[peaks]) / np.linalg.norm(truth[peaks])


@pytest.mark.parametrize("percent", [100, 50])
def test_a_truncated_axis_gives_the_spectrum_of_one_twice_as_long(percent):
    run = prepared(experiment(PHASES, grid=(48,), percent=percent), **GIVEN)
    longer = prepared(experiment(PHASES, grid=(96,)), **GIVEN, extend="off", zero_fill=512)
    assert options_of(run.settings)["extend"] == ["2x"]
    assert run.axes[0].history.time_size == 96
    assert any("from 48 to 96 points" in note for note in run.notes)
    found, truth = run.spectrum().data, longer.spectrum().data
    assert peak_error(found, truth) < 0.02
    assert np.abs(found - truth).max() < 0.03 * truth.max()


@pytest.mark.parametrize("percent", [100, 40])
def test_both_axes_of_a_3d_are_extended(percent):
    peaks = [(8.3, 128, 52), (8.28, 110, 61), (8.1, 121, 70), (7.2, 114, 45)]
    shape = {"phases": [(0, 0)] * 3, "labels": ("1H", "15N", "13C"), "peaks": peaks}
    given = GIVEN | {"p0": "0,0", "p1": "0,0", "direct_range": "8:8.5"}
    run = prepared(experiment(**shape, grid=(20, 16), percent=percent), **given)
    assert [(one.axis, one.length) for one in run.extensions] == [(1, 40), (2, 32)]
    longer = prepared(experiment(**shape, grid=(40, 32)), **given, extend="off", zero_fill="64,48")
    assert peak_error(run.spectrum().data, longer.spectrum().data) < 0.04


def test_the_estimate_for_complete_data_is_near_the_real_error():
    run = prepared(experiment(PHASES, grid=(48,), noise=0.5), **GIVEN)
    longer = prepared(experiment(PHASES, grid=(96,), noise=0), **GIVEN, extend="off", zero_fill=512)
    trust = assess(run.job, {}, extensions=run.extensions)
    real = peak_error(run.spectrum().data, longer.spectrum().data)
    assert trust.verdict == "complete"
    assert real / 2.5 < trust.predicted_error < real * 2.5


def test_a_signal_that_has_decayed_is_left_as_it_is():
    data = with_envelope(experiment(PHASES), lambda t: np.exp(-t / 6))
    run = prepared(data, **GIVEN)
    assert not run.extensions
    assert options_of(run.settings) == options_of(prepared(data, **GIVEN, extend="off").settings)


def test_where_prediction_fails_a_milder_window_takes_its_place():
    run = prepared(unpredictable(), **GIVEN)
    assert not run.extensions
    assert run.transform.steps[0].window == WINDOWS["cos"]
    assert any("was not extended" in note for note in run.notes)


def test_an_extension_that_the_user_forces_is_made_and_doubted():
    run = prepared(unpredictable(), **GIVEN, extend="2x")
    assert run.transform.steps[0].predicted == 48
    assert Topic.RECONSTRUCTION in [doubt.topic for doubt in run.doubts]


def test_the_operators_longer_prediction_is_followed():
    run = prepared(with_stored(experiment(PHASES), extension=4.0), **GIVEN)
    assert run.extensions[0].length == 256


def test_a_stored_window_is_taken_only_if_it_is_sharper_and_fits():
    data = with_envelope(experiment(PHASES), lambda t: np.exp(-t / 6))
    sharper = with_stored(data, window=Window(0.25, 1, 2))
    assert prepared(sharper, **GIVEN).transform.steps[0].window == Window(0.25, 0.98, 2)
    assert prepared(sharper, **GIVEN, extend="off").transform.steps[0].window == Window()
    for other in (Window(0, 1, 1), Window(power=0), Window(0.5, 1, 2)):
        assert (
            prepared(with_stored(data, window=other), **GIVEN).transform.steps[0].window == Window()
        )


def test_a_given_size_limits_the_extension():
    data = experiment(PHASES)
    assert not prepared(data, **GIVEN, zero_fill=64).extensions
    assert prepared(data, **GIVEN, zero_fill=100).extensions[0].length == 96
    with pytest.raises(UsageError, match="would cut the 128"):
        prepared(data, **GIVEN, zero_fill=100, extend="2x")


@pytest.mark.parametrize(("line", "meant"), [("", ["off"]), ('extend = ["auto", 64]', ["off", 64])])
def test_a_version_1_file_extends_only_what_it_names(tmp_path, line, meant):
    (path := tmp_path / "old.toml").write_text(f"format_version = 1\n{line}\n")
    assert options_of(load_settings(path))["extend"] == meant


def test_faint_lines_are_rehearsed_as_well_as_a_tall_one_in_other_columns():
    waves = np.exp(np.outer([0.7j, -1.1j, 2.3j], np.arange(48))) * [[1], [0.003], [0.002]]
    traces = waves[:, None, None].repeat(2, axis=1).astype(np.complex64)
    found = Trial(traces, 2000.0, False, Noise(1e-10)).held_out(WINDOWS["cos2"], 2)
    assert found.missed < 0.01 < 0.1 < found.lost


def crowded(columns, lines, height, percent, size=48):
    """Seven traces, of which `columns` hold many `lines` of that height, and the others one."""
    rng = np.random.default_rng(3)
    places = np.linspace(6.4, 10.2, 7)
    peaks = [(x, y) for x in places[:columns] for y in rng.uniform(104, 132, lines)]
    heights = [height] * len(peaks) + [1] * (7 - columns)
    peaks += [(x, rng.uniform(104, 132)) for x in places[columns:]]
    return experiment(PHASES, grid=(size,), percent=percent, peaks=peaks, signs=np.array(heights))


@pytest.mark.parametrize(
    ("columns", "lines", "height", "percent", "length"),
    [(2, 6, 1, 50, 96), (2, 16, 1, 100, 72), (5, 10, 0.1, 100, 72)],
)
def test_crowded_traces_do_not_keep_a_magnitude_from_being_extended(
    columns, lines, height, percent, length
):
    options = {"direct_range": "6:10.5", "magnitude": True, "window": "sine", "zero_fill": 256}
    run = prepared(crowded(columns, lines, height, percent), **options)
    longer = prepared(crowded(columns, lines, height, 100, length), **options, extend="off")
    assert [one.length for one in run.extensions] == [length]
    assert peak_error(run.spectrum().data, longer.spectrum().data) < 0.05

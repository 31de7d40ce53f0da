"""Stored and given phases against the data, artefacts that must not vote, and the overall sign."""

from dataclasses import replace

import numpy as np
import pytest

from nusproc.formats.experiment import open_experiment
from nusproc.model import Phase, Schedule, Stored, Topic
from nusproc.sampling.generators import generate
from tests.choices.test_automatic import AMIDES, HALF_DWELL, errors, phases_of
from tests.workflows.experiments import experiment, prepared, value_at

TRUTH = [(40, 0), (0, 0)]
CARBON = ("1H", "13C")


def with_rows(data, rows):
    return replace(data, read=rows.astype(np.complex64).__getitem__)


def with_line(data, ppm, heights):
    """Add a sharp line with a phase of its own, and these heights (line, component)."""
    axis = data.direct
    turns = (ppm - axis.carrier_ppm) * axis.observe_mhz * np.arange(axis.size) / axis.width_hz
    line = np.exp(2j * np.pi * turns + 0.5j)
    return with_rows(data, data.read(slice(None)) + heights[:, None, :, None] * line)


def phase_doubts(run):
    return [doubt.text for doubt in run.doubts if doubt.topic is Topic.PHASE]


@pytest.mark.parametrize("p1", [-1080, 720, 2200])
def test_a_large_stored_first_order_phase_is_kept(p1):
    run = prepared(experiment([(25, p1), (0, 0)], stored=[Phase(25, p1), Phase()]))
    assert phases_of(run) == [Phase(25, p1), Phase()]
    assert not phase_doubts(run)


def test_a_large_first_order_phase_is_found_from_many_peaks():
    truth = [(25, -1080), (0, 0)]
    assert max(errors(prepared(experiment(truth)), truth, 180)) < 5


@pytest.mark.parametrize("stored", [None, [Phase(40, 0), Phase()]])
def test_two_close_lines_do_not_bend_the_phase(stored):
    run = prepared(experiment(TRUTH, peaks=[(8.0, 121), (8.06, 121)], stored=stored))
    assert max(errors(run, TRUTH, 180)) < 5
    assert not phase_doubts(run)


@pytest.mark.parametrize("artefact", ["ridge", "axial", "centre", "water"])
def test_artefacts_far_taller_than_the_peaks_have_no_say(artefact):
    increments = np.arange(64)[:, None]
    heights = {
        "ridge": np.random.default_rng(0).normal(0, 300, (64, 2)),
        "axial": -3 * np.cos(0.97 * np.pi * increments + [1, 1 - np.pi / 2]),
        "centre": np.full((64, 2), -3.0),
        "water": -3 * np.cos(increments + np.array([1, 1 - np.pi / 2])),
    }[artefact]
    data = experiment(TRUTH, peaks=AMIDES[:2])
    data = replace(data, direct=replace(data.direct, carrier_ppm=0.7))
    run = prepared(with_line(data, 4.7 if artefact == "water" else 1.5, heights))
    left = [abs((p.p0 + p.p1 * x - p0 + 90) % 180 - 90) for p, x, (p0, _) in zip(
        phases_of(run), (0.2, 0.4), TRUTH, strict=True
    )]  # fmt: skip
    assert max(left) < 5
    assert value_at(run.spectrum(), (AMIDES[1][0] - 4, AMIDES[1][1])) > 0


def test_signals_that_die_within_milliseconds_are_phased():
    data = experiment(TRUTH, CARBON, peaks=[(9, 50), (7, 70), (2, 60)], noise=0)
    rows = data.read(slice(None)) * np.exp(-np.arange(384) / 14)
    noise = np.random.default_rng(0).normal(0, 0.05, (*rows.shape, 2)) @ [1, 1j]
    run = prepared(with_rows(data, rows + noise))
    assert max(errors(run, TRUTH, 180)) < 12


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"p0": 30}, "15N (indirect 1) is used, but is 30 degrees off"),
        ({"direct_p0": 0}, "--direct-p0 40"),
        ({"p1": 180}, "--p1 0"),
        ({"direct_p0": 40, "p0": 90}, "is 90 degrees off"),
    ],
)
def test_a_given_phase_that_is_wrong_is_used_with_a_warning(given, words):
    run = prepared(experiment(TRUTH), **given)
    direct, indirect = phases_of(run)
    used = {"direct_p0": direct.p0, "p0": indirect.p0, "p1": indirect.p1}
    assert {name: used[name] for name in given} == given
    (warning,) = phase_doubts(run)
    assert words in warning
    assert not phase_doubts(prepared(experiment(TRUTH), phasing="stored", **given))


@pytest.mark.parametrize("given", [{"p0": 14}, {"direct_p0": 220, "p0": 0}])
def test_a_given_phase_that_is_close_or_inverted_draws_no_warning(given):
    assert not prepared(experiment(TRUTH), **given).warnings


def test_peaks_with_no_common_phase_are_doubted():
    rng = np.random.default_rng(0)
    places = rng.uniform([6.3, 105, 0], [10, 131, 180], (24, 3))
    parts = [experiment([(p0, 0), (0, 0)], peaks=[peak], noise=0.004) for *peak, p0 in places]
    data = with_rows(parts[0], sum(part.read(slice(None)) for part in parts))
    (warning,) = phase_doubts(prepared(data))
    assert "1H (direct) is doubtful" in warning


@pytest.mark.parametrize("program", ["hsqcedetgpsisp2.3", "own_sequence"])
@pytest.mark.parametrize("turn", [0, 180])
def test_an_edited_hsqc_has_its_ch_groups_up_although_ch2_groups_prevail(program, turn):
    groups = [(7.3, 128), (0.9, 14), (1.4, 29), (1.7, 35), (2.3, 41), (1.9, 25), (3.7, 63)]
    # The axis is a quarter as wide as these shifts need, and is relabelled below.
    peaks = [(proton, 60 + (carbon - 75) / 4) for proton, carbon in groups]
    data = experiment([(40 + turn, 0), (0, 0)], CARBON, peaks=peaks, signs=np.r_[1, 1, [-2] * 5])
    carbon = replace(data.indirect[0], carrier_ppm=75.0, width_hz=24000.0)
    spectrum = prepared(replace(data, indirect=(carbon,), pulse_program=program)).spectrum()
    assert [value_at(spectrum, group) > 0 for group in groups] == [True] * 2 + [False] * 5


@pytest.mark.parametrize("turn", [0, 180])
def test_the_diagonal_is_up_unless_the_operator_chose_otherwise(turn):
    shifts = (9.0, 7.5, 3.0, 1.2)
    peaks = [(one, other) for one in shifts for other in shifts]
    signs = np.where(np.eye(4).ravel(), 1, -0.7)

    def diagonal(stored):
        truth = [(40 + turn, 0), (0, 0)]
        data = experiment(truth, ("1H", "1H"), peaks=peaks, signs=signs, stored=stored)
        return value_at(prepared(replace(data, pulse_program="roesyph")).spectrum(), peaks[0])

    assert diagonal(None) > 0
    assert diagonal([Phase(245 + turn, 0), Phase()]) < 0


def test_a_sparse_3d_tocsy_is_phased_to_a_few_degrees():
    rng = np.random.default_rng(3)
    amides = np.c_[rng.uniform(7, 9.5, 12), rng.uniform(105, 130, 12)]
    peaks = [(h, x, n) for h, n in amides for x in (h, *rng.uniform(1.5, 4.5, 3))]
    truth = [(30, -20), HALF_DWELL, (10, 0)]
    data = experiment(truth, ("1H", "1H", "15N"), (32, 16), 20, peaks=peaks, noise=0.2)
    assert max(errors(prepared(data, engine="zero"), truth, 180)) < 4


def test_a_dephased_and_thinned_real_hnco_is_put_right(reference):
    with open_experiment(reference / "bench/cases/hnco.ft1") as full:
        grid = full.schedule.grid
        points = generate("poisson-gap", grid, 100, 0).points
        rows = full.read(slice(None))[points @ [1, grid[0]]]
    turned = (rows[:, :, 0::2] + 1j * rows[:, :, 1::2]) * np.exp(-1j * np.radians(10))
    rows[:, :, 0::2], rows[:, :, 1::2] = turned.real, turned.imag
    data = replace(full, schedule=Schedule(points, grid), read=rows.__getitem__)
    assert max(errors(prepared(data, engine="zero"), [(0, 0), (10, 0), (0, 0)], 180)) < 3


def test_solvent_ridges_off_the_carrier_leave_real_methyl_peaks_positive(reference):
    with open_experiment(reference / "data/hard/methyl_series/test%03d.fid") as data:
        run = prepared(data, engine="zero")
    direct, indirect = phases_of(run)
    assert direct.p0 + direct.p1 / 2 == pytest.approx(93, abs=5)
    assert indirect == Phase()
    assert not phase_doubts(run)


def test_a_real_edited_hsqc_without_stored_phases_gets_the_operators_sign(reference):
    with open_experiment(reference / "data/bruker/psp_hsqc13c") as data:
        direct, indirect = (replace(axis, stored=Stored()) for axis in data.axes)
        options = {"window": "cos2", "direct_window": "cos2", "zero_fill": 1024, "engine": "zero"}
        ours = prepared(replace(data, direct=direct, indirect=(indirect,)), **options).spectrum()
        theirs = prepared(data, phasing="stored", **options).spectrum()
    assert np.corrcoef(ours.data.ravel(), theirs.data.ravel())[0, 1] > 0.97

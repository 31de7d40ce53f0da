from dataclasses import replace

import numpy as np
import pytest

from nusproc.model import Axis, Peak, Phase, Stored
from nusproc.simulation.flaws import Flaw, added_peaks
from nusproc.simulation.signal import Recording, recorded_lines

DIRECT = Axis("1H", 128, 6000, 600, 4.7)
STEPS = np.arange(200)


def indirect(nucleus, carrier):
    return Axis(nucleus, len(STEPS), 4000, 100, carrier, mode="states")


def record(axis, *flaws, ppm=None):
    """Return (increment, cosine or sine, point) for one peak of amplitude 1."""
    peak = Peak((8.0, ppm or axis.carrier_ppm), 1.0, (15.0, 10.0))
    how = Recording(0, 1, flaws, keep_amplitudes=True)
    return np.concatenate(list(recorded_lines([DIRECT, axis], [peak], STEPS[:, None], how)))


def factor(axis, flaw):
    """Return what the flaw multiplies the interferogram by."""
    return record(axis, flaw)[:, 0, 0] / record(axis)[:, 0, 0]


def test_only_an_aliphatic_carbon_is_split_into_a_resolved_doublet():
    alpha, carbonyl = (factor(indirect("13C", ppm), Flaw.COUPLINGS).real for ppm in (55, 176))
    assert np.argmax(alpha < 0) == np.ceil(4000 / (2 * 35))
    assert 0.5 < carbonyl[100] < 0.95


def test_a_constant_time_axis_hardly_decays():
    signal = np.abs(record(indirect("15N", 118), Flaw.CONSTANT_TIME, Flaw.COUPLINGS)[:, 0, 0])
    assert signal[-1] / signal[0] == pytest.approx(1, abs=0.12)


def test_t1_noise_is_a_share_of_the_signal_at_every_increment():
    errors = factor(indirect("15N", 118), Flaw.T1_NOISE) - 1
    assert [part.std() for part in np.split(errors, 2)] == pytest.approx([0.02, 0.02], rel=0.2)


def test_phase_errors_are_small_and_constant():
    turns = factor(indirect("15N", 118), Flaw.PHASE)
    assert np.allclose(turns, turns[0])
    assert 0.01 < abs(np.angle(turns[0], deg=True)) < 8


def test_drift_moves_the_direct_frequency_and_costs_signal():
    axis = indirect("15N", 118)
    ratio = record(axis, Flaw.DRIFT)[:, 0] / record(axis)[:, 0]
    hertz = np.angle(ratio[:, 100]) / (2 * np.pi * 100 / 6000)
    assert hertz[-1] - hertz[0] == pytest.approx(0.5, rel=0.02)
    assert abs(ratio[-1, 0]) == pytest.approx(0.98, abs=1e-3)


def test_the_solvent_is_a_ridge_at_the_water_shift():
    axis = indirect("15N", 118)
    water = (record(axis, Flaw.SOLVENT) - record(axis))[:, 0]
    plane = np.abs(np.fft.fft2(water))
    assert (plane.argmax(axis=1) == 0).all()
    assert np.median(plane[:, 0]) > 0.01 * plane.max()


def test_a_stored_first_order_phase_delays_the_first_point():
    axis = replace(indirect("15N", 118), stored=Stored(Phase(-90, 180)))
    cosine, sine = record(axis, ppm=128)[0, :, 0].real
    assert np.degrees(np.arctan2(sine, cosine)) == pytest.approx(45)


def test_each_strip_gets_one_tall_diagonal_peak_and_the_sample_a_weak_tail():
    axes = [DIRECT, indirect("15N", 118), indirect("1H", 4.7)]
    peaks = [Peak((h, n, cross), 2.0) for h, n in ((8, 120), (9, 110)) for cross in (1, 2, 4)]
    diagonal = added_peaks(axes, peaks, [Flaw.DIAGONAL], 0)
    assert [peak.ppm for peak in diagonal] == [(8, 120, 8), (9, 110, 9)]
    assert min(peak.height for peak in diagonal) > 10
    weak = [peak.height for peak in added_peaks(axes, peaks, [Flaw.WEAK_PEAKS], 0)]
    assert len(weak) == 3
    assert 0.04 <= min(weak) <= max(weak) <= 0.6

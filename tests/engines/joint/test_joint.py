from dataclasses import replace

import numpy as np
import pytest

from benchmarks import accuracy, low_rank_peaks
from benchmarks.synthetic import Peaks
from nusproc.engines.shared.job import plan_job
from nusproc.errors import UsageError
from nusproc.model import Phase, Schedule
from nusproc.processing.hypercomplex import multiply
from nusproc.sampling.generators import generate

# Grid, measured points and parameters: both solvers, and every number of axes.
SETUPS = {
    "exact": ((128,), 32, {}),
    "pursuit": ((128,), 32, {"solver": "pursuit"}),
    "3d": ((24, 32), 120, {}),
    "4d": ((10, 12, 8), 150, {}),
}
every_setup = pytest.mark.parametrize(("grid", "count", "given"), SETUPS.values(), ids=SETUPS)


def schedule(grid, count, kind="poisson-gap", seed=1):
    return generate(kind, grid, count, seed).points


def complete(data, points, grid, phases=None, **given):
    return plan_job(data, points, grid, "joint", given, phases).solve()


def error(result, truth):
    return np.linalg.norm(result - truth) / np.linalg.norm(truth)


def error_of(peaks, points, noise=0.0, **given):
    """The error at the points that were not measured."""
    result, truth = (
        complete(peaks.measure(points, noise), points, peaks.grid, **given),
        peaks.signal(),
    )
    result[:, :, *points.T] = truth[:, :, *points.T]
    return error(result, truth)


def turned(peaks, angles):
    """Give each peak of one axis a phase, in radians."""
    wave = (peaks.waves[0][:, 0] + 1j * peaks.waves[0][:, 1]) * np.exp(1j * angles)
    return replace(peaks, waves=(np.stack([wave.real, wave.imag], axis=1),))


@every_setup
@pytest.mark.parametrize("columns", [1, 2, 13])
def test_noise_free_peaks_are_recovered(grid, count, given, columns):
    assert error_of(Peaks.random(columns, grid, 4), schedule(grid, count), **given) < 0.01


@every_setup
@pytest.mark.parametrize(("kind", "share"), [("random", 0.25), ("poisson-gap", 0.9)])
def test_random_and_dense_schedules_serve_too(grid, count, given, kind, share):
    points = schedule(grid, round(share * np.prod(grid)), kind)
    assert error_of(Peaks.random(8, grid, 4), points, 0.005, **given) < 0.03


@every_setup
@pytest.mark.parametrize("lines", [[0], [0, 1], [-1]])
def test_one_or_two_points_give_a_bounded_result(grid, count, given, lines):
    points = schedule(grid, count)[lines]
    data = Peaks.random(6, grid, 4).measure(points, 0.01)
    assert np.abs(complete(data, points, grid, **given)).max() < 5 * np.abs(data).max()


@every_setup
def test_columns_of_zeros_stay_zero_and_spare_their_neighbours(grid, count, given):
    peaks, points = Peaks.random(20, grid, 4), schedule(grid, count)
    peaks.heights[3:17] = 0
    result = complete(peaks.measure(points), points, grid, **given)
    assert not result[3:17].any()
    assert error(result, peaks.signal()) < 0.02


@every_setup
def test_uniform_data_are_extended(grid, count, given):
    points = Schedule.uniform(tuple(2 * n // 3 for n in grid)).points
    assert error_of(Peaks.random(6, grid, 4), points, 0.002, **given) < 0.02


@every_setup
def test_a_peak_survives_beside_one_a_thousand_times_as_tall(grid, count, given):
    both, points = Peaks.random(4, grid, 2, decades=3), schedule(grid, count)
    weak = replace(both, heights=both.heights * [0, 1]).signal()
    result = complete(both.measure(points, 1e-6), points, grid, **given)
    assert np.linalg.norm(result - both.signal()) < 0.2 * np.linalg.norm(weak)


@every_setup
def test_a_real_signal_stays_real(grid, count, given):
    peaks, points = Peaks.random(8, grid, 3), schedule(grid, count)
    data, truth = peaks.measure(points, 0.002), peaks.signal()
    data[..., 1::2] = truth[..., 1::2] = 0
    result = complete(data, points, grid, **given)
    assert not result[..., 1::2].any()
    assert error(result, truth) < 0.05


@every_setup
def test_planes_of_a_series_keep_their_ratios(grid, count, given):
    ratios, points = np.array([1, 0.5, 0.1, -0.02]), schedule(grid, count)
    peaks = Peaks.random(6, grid, 4)
    peaks = replace(peaks, heights=peaks.heights * ratios[:, None])
    result = complete(peaks.measure(points, 0.003), points, grid, **given)
    first = peaks.signal()[:, 0]
    heights = np.array([np.vdot(plane, first) for plane in result.swapaxes(0, 1)])
    np.testing.assert_allclose(heights / heights[0], ratios, atol=0.002)


@every_setup
def test_held_out_residuals_are_near_the_noise_when_the_fit_is_good(grid, count, given):
    points = schedule(grid, count)
    data = 1e4 * Peaks.random(12, grid, 3).measure(points, 0.01)
    job = plan_job(data, points, grid, "joint", given)
    held_out = job.task(slice(2, 9)).solve().held_out
    assert held_out.shape == data[2:9].shape
    assert 60 < held_out.std() < 150


@every_setup
def test_a_chunk_may_start_anywhere(grid, count, given):
    peaks, points = Peaks.random(20, grid, 5), schedule(grid, count)
    job = plan_job(peaks.measure(points, 0.001), points, grid, "joint", given)
    assert error(job.task(slice(7, 12)).solve().signal, peaks.signal(slice(7, 12))) < 0.02


@every_setup
def test_t1_noise_is_not_amplified(grid, count, given):
    peaks, points = Peaks.random(8, grid, 2), schedule(grid, count)
    gains = np.random.default_rng(0).normal(1, 0.03, (count, 1))
    result = complete(peaks.measure(points, 1e-4) * gains, points, grid, **given)
    assert error(result, peaks.signal()) < 0.05


@every_setup
@pytest.mark.parametrize("noise", [1e-30, 1e30])
@pytest.mark.filterwarnings("error")
def test_an_absurd_noise_level_overflows_nothing(grid, count, given, noise):
    points = schedule(grid, count)
    data = 1e-6 * Peaks.random(3, grid, 2).measure(points, 0.01)
    assert np.abs(complete(data, points, grid, noise=noise, **given)).max() < 1e-5


def test_a_late_start_on_every_axis_does_not_blow_up_the_early_points():
    data, points = np.zeros((1, 1, 2, 8), "f4"), np.array([[3, 3, 3], [6, 6, 6]])
    data[0, 0, 0, 0] = 1
    assert np.abs(complete(data, points, (8, 8, 8))).max() < 20


def test_broad_lines_call_for_faster_decays():
    points = schedule((512,), 31)
    narrow, broad = (Peaks.random(1, (512,), 3, decay=d, decades=0.3) for d in [(0, 3), (20, 60)])
    jobs = [plan_job(p.measure(points, 0.002), points, (512,), "joint") for p in (narrow, broad)]
    assert max(jobs[0].plan.settings["rates"]) < 30 < max(jobs[1].plan.settings["rates"])
    assert error(jobs[1].solve(), broad.signal()) < 0.15


def test_the_weakest_broad_peak_is_found_on_schedules_that_alias_it():
    for seed in (59, 60, 63, 64):
        assert (
            low_rank_peaks.trial(low_rank_peaks.WEAK_AND_BROAD, 31, "joint", {}, seed).min() > 0.95
        )


@pytest.mark.parametrize("seed", [8, 11])
def test_one_crowded_column_is_not_taken_for_noise(seed):
    peaks = Peaks.random(1, (256,), 7, seed, decades=0.1, decay=(0, 1))
    assert error_of(peaks, schedule((256,), 32, seed=seed), 0.01) < 0.1


def test_a_long_axis_takes_narrow_and_broad_lines():
    peaks = Peaks.random(6, (4096,), 10, decay=(0, 150))
    assert error_of(peaks, schedule((4096,), 500), 0.002) < 0.02


@pytest.mark.parametrize("given", [None, Phase(70, 0), Phase(-120, 180)])
def test_the_phase_is_measured_whatever_is_given(given):
    peaks, points = Peaks.random(120, (128,), 50), schedule((128,), 24)
    frequencies = np.arctan2(peaks.waves[0][1, 1], peaks.waves[0][1, 0])
    data = turned(peaks, np.radians(30) + frequencies / 2).measure(points, 0.01)
    settings = plan_job(data, points, (128,), "joint", phases=given and (given,)).plan.settings
    assert settings["half_dwells"] == 1
    assert settings["p0"] == pytest.approx(-30, abs=4)


def test_a_shared_phase_lowers_the_error_and_unrelated_phases_are_not_forced():
    peaks, points = Peaks.random(100, (128,), 70), schedule((128,), 16)
    assert error_of(peaks, points, 0.005) < 0.8 * error_of(peaks, points, 0.005, phase=False)
    scrambled = turned(peaks, np.random.default_rng(0).uniform(-np.pi, np.pi, 70))
    assert error_of(scrambled, points, 0.005) < 1.05 * error_of(
        scrambled, points, 0.005, phase=False
    )


def test_turning_the_data_turns_the_result():
    points = schedule((128,), 24)
    data = Peaks.random(30, (128,), 12).measure(points, 0.01)
    result = complete(multiply(data, 0, np.exp(1j)), points, (128,))
    assert error(result, multiply(complete(data, points, (128,)), 0, np.exp(1j))) < 0.002


def test_neighbouring_columns_help_each_other():
    peaks, points = Peaks.random(60, (128,), 40), schedule((128,), 14)
    assert error_of(peaks, points, 0.02) < 0.8 * error_of(peaks, points, 0.02, share=1, reach=0.01)


def test_unrelated_columns_do_not_share_a_model():
    peaks, points = Peaks.random(30, (128,), 60), schedule((128,), 40)
    peaks = replace(peaks, heights=np.repeat(np.eye(30), 2, axis=1)[:, None])
    assert plan_job(peaks.measure(points), points, (128,), "joint").plan.settings["share"] == 1
    assert error_of(peaks, points, 0.005) < 0.05


def test_a_weak_peak_among_empty_columns_is_not_skipped():
    peaks, points = Peaks.random(80, (256,), 1), schedule((256,), 64)
    truth, result = peaks.signal(), complete(peaks.measure(points, 0.5), points, (256,))
    assert np.vdot(result, truth) / np.vdot(truth, truth) > 0.75


def test_crowded_planes_come_out_better_than_by_ist():
    grid = (32, 64)
    peaks, points = Peaks.random(8, grid, 120, decades=2, decay=(1, 6)), schedule(grid, 220)
    data = peaks.measure(points, 0.02)
    ours, theirs = (plan_job(data, points, grid, name).solve() for name in ("joint", "ist"))
    assert error(ours, peaks.signal()) < 0.9 * error(theirs, peaks.signal())


def test_the_exact_solver_refuses_several_axes():
    points = schedule((8, 8), 20)
    with pytest.raises(UsageError, match="solver=pursuit"):
        complete(Peaks.random(2, (8, 8), 2).measure(points), points, (8, 8), solver="exact")


@pytest.mark.parametrize("name", ["gb1-15", "hnco-5", "hnco-2", "dilute-20", "noesy-15"])
def test_real_cases_meet_their_targets(reference, name):
    assert accuracy.figures(name)["error"] <= accuracy.cases()[name]["target"]


def test_the_sparsest_cases_meet_their_targets_and_keep_weak_peaks(reference):
    for name in accuracy.SPARSEST:
        assert accuracy.figures(name)["error"] <= accuracy.cases()[name]["target"]
    assert [row[-1] for row in accuracy.weak_peak_rows()] == ["met", "met"]


@pytest.mark.parametrize(("decay", "low", "high"), [((0, 0), 0, 0), ((2.5, 2.5), 1.5, 2.7)])
def test_the_usual_rate_is_measured(decay, low, high):
    peaks, points = Peaks.random(120, (128,), 12, decay=decay), schedule((128,), 26)
    settings = plan_job(peaks.measure(points, 0.005), points, (128,), "joint").plan.settings
    assert low <= settings["usual_rate"] <= high


def test_empty_columns_give_the_noise_and_grow_no_peaks():
    peaks, points = Peaks.random(200, (128,), 3), schedule((128,), 26)
    job = plan_job(peaks.measure(points, 0.01), points, (128,), "joint")
    assert job.plan.settings["noise"] == pytest.approx(0.01, rel=0.05)
    result = job.solve()[np.abs(peaks.signal()).max(axis=(1, 2, 3)) < 0.001]
    result[:, :, points[:, 0]] = 0
    tallest = np.abs(np.fft.fft(result[..., 0] + 1j * result[..., 1], 256)).max()
    assert tallest < 3 * 0.01 * np.sqrt(128)  # three sigma of the fully sampled spectrum


def test_a_range_without_empty_columns_is_not_taken_for_noise():
    peaks = Peaks.random(64, (128,), 120, decay=(0, 2), decades=0.7)
    points = schedule((128,), 26)
    job = plan_job(peaks.measure(points, 0.01), points, (128,), "joint")
    assert not job.plan.settings["quiet_level"]
    assert error(job.solve(), peaks.signal()) < 0.25

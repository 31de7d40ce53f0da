"""Nearly complete data are bridged, about as well as the costly solvers would do it."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.synthetic import Peaks
from nusproc.engines.shared.job import plan_job
from nusproc.errors import UsageError
from nusproc.model import Schedule

NOISE = 0.003


def planned(grid, gone, peaks=None, noise=NOISE, **given):
    peaks = peaks or Peaks.random(6, grid, 6)
    points = np.delete(Schedule.uniform(grid).points, gone, axis=0)
    return plan_job(peaks.measure(points, noise), points, grid, "joint", given), peaks.signal()


@pytest.mark.parametrize(
    ("grid", "gone"),
    [
        ((128,), [0]),
        ((128,), [50, 51, 52]),
        ((400,), [7, 200, 399]),
        ((12, 30), [5, 100]),
        ((30, 12), [5, 100]),
        ((40, 44), range(80, 120)),
        ((4, 26, 5), [3, 300]),
    ],
)
def test_a_few_gaps_are_filled_to_within_the_noise(grid, gone):
    job, truth = planned(grid, gone)
    assert job.plan.settings["solver"] == "gaps"
    misses = (job.solve() - truth)[:, :, *Schedule.uniform(grid).points[list(gone)].T]
    assert np.sqrt(np.square(misses).mean()) < 1.5 * NOISE


def test_data_without_noise_are_completed_exactly_and_planes_keep_their_ratio():
    one = Peaks.random(6, (128,), 6)
    series = replace(one, heights=one.heights * np.array([1, 0.01])[:, None])
    job, truth = planned((128,), [9], series, noise=0)
    assert np.abs((job.solve() - truth) / [[[1]], [[0.01]]]).max() < 1e-4


def test_held_out_residuals_are_of_the_size_of_the_noise():
    job, _ = planned((256,), [9])
    assert job.task(slice(None)).solve().held_out.std() == pytest.approx(NOISE, rel=0.25)


def test_a_fold_of_the_cross_validation_is_bridged_too():
    job, truth = planned((128,), [9])
    signal = job.task(slice(None)).with_lines(np.arange(127) % 8 != 3).solve().signal
    assert (signal - truth).std() < 1.5 * NOISE


@pytest.mark.parametrize("gone", [range(50, 54), range(0, 200, 20)])
def test_long_or_many_gaps_are_left_to_the_other_solvers(gone):
    with pytest.raises(UsageError, match="solver=gaps"):
        planned((200,), gone, solver="gaps")

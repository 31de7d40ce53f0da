"""The solver for 3D and 4D data: phases, line shapes, and peaks that are not there."""

import numpy as np
import pytest

from benchmarks.common import REAL_3D, cases, load_case
from nusproc.engines.shared.job import plan_job
from nusproc.model import Phase
from nusproc.processing.hypercomplex import multiply
from nusproc.sampling.generators import generate

GRID = (24, 32)
POINTS = generate("poisson-gap", GRID, 70, 1).points


def signal(p0=(0, 0), delays=(0, 0), bend=0.0, peaks=12, columns=12, scatter=0.0):
    """Return noise-free (column, 1, *grid, component), with peaks of either sign."""
    rng, total = np.random.default_rng(0), np.zeros((columns, 1, *GRID, 4))
    for _ in range(peaks):
        waves = []
        for size, angle, delay, rate, own in zip(
            GRID, p0, delays, (0, 0.02), (0, bend), strict=True
        ):
            t, phase = np.arange(size), np.radians(angle) + scatter * rng.normal()
            turn = 2 * np.pi * rng.uniform(-0.45, 0.45) * (t + delay) + phase
            waves.append(np.exp(1j * turn - rate * t - own * t**2)[:, None].view(float))
        line = 1 / (1 + (np.arange(columns) - rng.uniform(0, columns)) ** 2)
        height = rng.choice([-1, 1]) * rng.uniform(0.3, 1)
        total[:, 0] += np.einsum("c,ia,jb->cijba", height * line, *waves).reshape(-1, *GRID, 4)
    return total


def job_for(clean, noise=0.01, phases=None, **settings):
    data = clean[:, :, *POINTS.T]
    data = data + np.random.default_rng(1).normal(0, noise, data.shape)
    return plan_job(data, POINTS, GRID, "joint", settings, phases)


def error(job, clean):
    """Leave out the measured points, whose noise comes back as it was."""
    difference = job.solve() - clean
    difference[:, :, *POINTS.T] = 0
    return np.linalg.norm(difference) / np.linalg.norm(clean)


@pytest.mark.parametrize(("p0", "delays"), [((0, 0), (0, 0.5)), ((35, -70), (1, 0.25))])
def test_the_phase_is_measured_whatever_is_given(p0, delays):
    wrong = (Phase(50, 0), Phase(-20, 180))
    shape = job_for(signal(p0, delays), phases=wrong).plan.settings["shape"]
    np.testing.assert_allclose(np.degrees(shape["p0"]), p0, atol=2)
    np.testing.assert_allclose(shape["delay"], delays, atol=0.03)


def test_lines_that_share_no_phase_are_fitted_freely():
    clean = signal(scatter=2.0)
    job = job_for(clean)
    assert "p0" not in job.plan.settings["shape"]
    assert error(job, clean) < 0.08


def test_the_phase_lowers_the_error():
    clean = signal((20, 90))
    assert error(job_for(clean, 0.1), clean) < 0.8 * error(job_for(clean, 0.1, phase=False), clean)


def test_the_line_shape_is_learnt_from_the_strong_peaks():
    shape = job_for(signal(bend=8e-4), 0.003).plan.settings["shape"]
    np.testing.assert_allclose(shape["rate"], [0, 0.02], atol=0.003)
    np.testing.assert_allclose(shape["bend"], [0, 8e-4], atol=1.5e-4)


def test_one_peak_out_of_phase_is_kept_among_the_others():
    stray = multiply(np.roll(signal(peaks=1), 3, axis=0), 1, np.exp(1.2j))
    clean = signal() + stray * (-1.0) ** np.arange(GRID[0])[:, None, None]
    job = job_for(clean)
    assert "p0" in job.plan.settings["shape"]
    assert error(job, clean) < 0.08


def test_noise_is_not_turned_into_lines():
    clean = np.concatenate([signal(), np.zeros((48, 1, *GRID, 4))])
    result = job_for(clean, 0.05).solve()[24:]
    result[:, :, *POINTS.T] = 0
    # A line at the search's threshold would have some 0.6 of the noise in every value.
    assert np.sqrt(np.square(result).mean()) < 0.12 * 0.05


@pytest.mark.parametrize("name", ["real-hnco-3", "real-hnco-5"])
def test_the_real_hnco_meets_its_targets(reference, name):
    figures, case = load_case(name).figures("joint"), cases(REAL_3D)[name]
    assert figures["error"] <= case["target"]
    assert figures["false"] <= case["most_false"]

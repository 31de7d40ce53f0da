"""The region over which errors are judged, and the transform that gives it."""

import numpy as np
import pytest

from benchmarks.trust import judged
from nusproc.analysis.trust.evidence import Region
from nusproc.analysis.trust.verdict import Findings, judge
from nusproc.analysis.trust.view import usual_view
from nusproc.model import Extension, Phase, Window
from nusproc.processing.hypercomplex import multiply
from nusproc.processing.transform import Step, Transform
from tests.analysis.lines import trial, with_data

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("deviation", [0.3, 1.0, 5.0])
def test_noise_counts_in_the_region_and_where_it_lifts_points_into_it(deviation):
    sizes, points = np.array([9.0, 0.8, 0.0]), np.array([500, 20_000, 80_000])
    spectrum = np.repeat(sizes, points)
    noise = np.random.default_rng(0).normal(0, deviation, spectrum.shape)
    counted = np.square(noise[np.abs(spectrum + noise) > 1]).sum()
    found = Region(sizes[None], points, edge=1.0).scatter(np.array([deviation**2]))
    assert found[0] == pytest.approx(counted, rel=0.05)


@pytest.mark.parametrize("grid", [(96,), (24, 32)])
@pytest.mark.parametrize("p0", [0, 90, 45])
def test_the_usual_view_finds_the_phase_that_nobody_gave(grid, p0):
    job = trial(24 if len(grid) == 1 else 150, engine="zero", grid=grid).job
    turned = with_data(job, multiply(job.data, 0, np.exp(-1j * np.radians(p0))))
    first, *others = (step.phase for step in usual_view(turned).steps)
    assert abs((first.p0 - p0 + 90) % 180 - 90) < 8
    assert (first.p1, others) == (0, [Phase()] * len(others))


def test_the_estimate_follows_the_window():
    job = trial(noise=0.05).job
    windows = Window(), Window(power=0)
    tapered, flat = (judged(job, Transform((Step(192, one),)))[1] for one in windows)
    assert flat.predicted_error > 1.15 * tapered.predicted_error


def test_a_rough_prediction_is_not_blamed_on_the_sampling():
    found = Findings(trial(engine="zero").job.problem, "joint", 1.0, error=0.03)
    trust = judge(found, [Extension(axis=1, measured=96, length=192, held_out=32, error=0.3)])
    assert trust.predicted_error == 0.03
    assert (trust.verdict, trust.warnings, trust.from_extension) == ("fair", (), 0.3)
    assert "--extend off" in trust.explanation

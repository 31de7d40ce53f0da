import pickle
import subprocess
import sys

import numpy as np
import pytest

from benchmarks.trust import case_trials, judged, shuffled, true_error
from nusproc.analysis.trust import holdout
from nusproc.analysis.trust.validation import assess, observe
from nusproc.analysis.trust.view import usual_view
from nusproc.engines.shared.interface import Problem
from nusproc.engines.shared.job import plan_job
from nusproc.model import Schedule
from nusproc.processing.hypercomplex import multiply
from nusproc.sampling.generators import generate
from tests.analysis.lines import trial, with_data

pytestmark = pytest.mark.filterwarnings("error")


def verdict_on(job):
    return judged(job)[1]


def evidence_of(job):
    view = usual_view(job)
    records = [observe(task, task.solve(), view) for task in map(job.task, job.blocks())]
    return {key: np.concatenate([one[key] for one in records]) for key in records[0]}


@pytest.mark.parametrize(
    "choices",
    [
        {},
        {"engine": "ist"},
        {"engine": "zero"},
        {"planes": (1, 0.6, 0.3)},
        {"lines": np.arange(48)[:, None], "noise": 0.001},
        {"grid": (24, 32), "lines": 70, "columns": 32, "noise": 0.03},
        {"grid": (10, 12, 12), "lines": 120, "columns": 24, "peaks": 15},
    ],
    ids=["joint", "ist", "zero", "series", "extension", "3D", "4D"],
)
def test_the_predicted_error_is_within_a_factor_of_two(choices):
    case = trial(**choices)
    signal, trust, _ = judged(case.job)
    assert 0.5 < trust.predicted_error / true_error(case, signal) < 2
    assert not trust.warnings


def test_denser_sampling_is_predicted_to_be_better():
    errors = [verdict_on(trial(lines).job).predicted_error for lines in (10, 20, 48)]
    assert errors[0] > errors[1] > errors[2]


def test_scale_and_phase_hardly_change_the_verdict():
    job = trial().job
    plain = verdict_on(job)
    for factor in (1e-6j, 1e12 * np.exp(1j)):
        trust = verdict_on(with_data(job, multiply(job.data, 0, factor)))
        assert trust.predicted_error == pytest.approx(plain.predicted_error, rel=0.15)
        assert trust.noise == pytest.approx(plain.noise * abs(factor), rel=0.15)


def test_the_verdict_is_the_same_in_workers_and_refits_few_columns():
    job = trial(columns=400, peaks=80).job
    evidence, refitted = evidence_of(job), []

    def elsewhere(function, refits):
        refitted.extend(len(folds) * counted.sum() for _, folds, counted in refits)
        function, refits = pickle.loads(pickle.dumps((function, refits)))
        return map(function, refits)

    assert assess(job, evidence, elsewhere) == assess(job, evidence)
    assert 0 < sum(refitted) <= len(job.data) / 4


@pytest.mark.parametrize("lines", [24, Schedule.uniform((96,)).points], ids=["NUS", "complete"])
def test_the_noise_is_measured_even_where_no_column_is_empty(lines):
    assert verdict_on(trial(lines, 0.02, peaks=70).job).noise == pytest.approx(0.02, rel=0.3)


@pytest.mark.parametrize("engine", ["joint", "ist", "zero"])
def test_a_shuffled_schedule_is_called_a_mismatch(engine):
    trust = verdict_on(shuffled(trial(engine=engine).job))
    assert (trust.verdict, trust.predicted_error) == ("mismatch", 1)
    assert "does not seem to belong" in trust.warnings[0]


def test_a_solvent_line_at_the_carrier_does_not_hide_a_mismatch():
    job = shuffled(trial().job)
    data = job.data.copy()
    data[..., 0] += 50 * np.exp(-(((np.arange(len(data)) - 80) / 3) ** 2))[:, None, None]
    assert verdict_on(with_data(job, data)).verdict == "mismatch"


def test_too_few_points_for_the_peaks_draw_a_warning():
    trust = verdict_on(trial(8, peaks=120).job)
    assert trust.verdict == "poor"
    assert "too sparse" in trust.warnings[0]


def test_noise_alone_draws_no_warning():
    trust = verdict_on(trial(noise=0.3, peaks=60).job)
    assert trust.verdict in ("fair", "noisy")
    assert not trust.warnings


def test_data_without_signal_are_not_trusted():
    trust = verdict_on(trial(noise=1000).job)
    assert trust.verdict == "poor"
    assert "little but noise" in trust.warnings[0]


def test_there_is_nothing_to_predict_of_complete_empty_or_tiny_data():
    job = trial().job
    for other, word in [
        (trial(Schedule.uniform((96,)).points).job, "complete"),
        (with_data(job, 0 * job.data), "unknown"),
        (trial(np.array([[0], [5]])).job, "unknown"),
    ]:
        trust = verdict_on(other)
        assert (trust.predicted_error, trust.verdict, trust.warnings) == (None, word, ())


@pytest.mark.parametrize("engine", ["joint", "ist"])
@pytest.mark.parametrize("columns", [1, 2, 5, 13])
def test_few_columns_and_blank_ones_are_judged(columns, engine):
    points = generate("poisson-gap", (64,), 16, 0).points
    wave = np.exp((1.1j - 0.02) * points[:, 0])
    data = np.zeros((columns, 1, 16, 2))
    data[-1, 0] = np.c_[wave.real, wave.imag] + np.random.default_rng(0).normal(0, 0.003, (16, 2))
    trust = verdict_on(plan_job(data, points, (64,), engine))
    assert 0 < trust.predicted_error < 0.2
    assert not trust.warnings


def test_data_that_are_zero_after_the_first_line_get_a_finite_error():
    data = np.zeros((1, 1, 12, 4))
    data[0, 0, 0, 0] = 1
    job = plan_job(data, generate("random", (8, 8), 12, 0).points, (8, 8), "joint")
    assert 0 <= verdict_on(job).predicted_error <= 1


@pytest.mark.parametrize("grid", [(100,), (60, 70)])
def test_the_lines_stand_for_all_missing_points(grid):
    problem = Problem(generate("random", grid, 30, 0).points, grid)
    weights = holdout.grid_weights(grid)
    missing = weights.sum() - weights[*problem.points.T].sum()
    assert holdout.line_weights(problem).sum() == pytest.approx(missing, rel=1e-4)
    assert sorted(np.concatenate(holdout.interleaved_folds(30))) == list(range(1, 30))


def test_validation_does_not_load_scipy():
    code = "import sys, nusproc.analysis.trust.validation; print('scipy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


@pytest.mark.parametrize("name", ["ubiquitin-10", "dilute-20", "hsqc13c-10", "noesy-15"])
def test_real_cases_are_judged_rightly(reference, name):
    case = next(case_trials(name, "joint"))
    signal, trust, _ = judged(case.job)
    assert 0.5 < trust.predicted_error / true_error(case, signal) < 2
    assert not trust.warnings


def test_ubiquitin_at_four_percent_draws_a_warning(reference):
    for case in case_trials("ubiquitin-10", "joint", percent=4):
        assert "too sparse" in verdict_on(case.job).warnings[0]

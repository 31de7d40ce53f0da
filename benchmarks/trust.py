"""How well a run judges itself: its predicted error, its warnings, and its error bars.

python -m benchmarks.trust [errors] [process] [warnings] [bars] [--engine NAME]
"""

import argparse
import itertools
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.common import (
    REAL_3D,
    REAL_NUS,
    Rows,
    cases,
    load_case,
    measured,
    met,
    parse_parts,
    print_table,
    reference_dir,
    scorer,
)
from benchmarks.synthetic import Peaks
from benchmarks.thinned import process_rows
from nusproc.analysis.peaks import find_maxima, find_peaks, level_for
from nusproc.analysis.trust.holdout import window_weights
from nusproc.analysis.trust.uncertainty import Uncertainty
from nusproc.analysis.trust.validation import Trust, assess, observe
from nusproc.analysis.trust.view import usual_view
from nusproc.choices.method import Method
from nusproc.choices.settings.values import Settings
from nusproc.engines.shared.job import Job, plan_job
from nusproc.model import Array, Axis, Phase, Schedule, Spectrum
from nusproc.parallel.executor import one_blas_thread
from nusproc.parallel.machine import Machine
from nusproc.processing.transform import Step, Transform
from nusproc.sampling.generators import count_at, generate
from nusproc.workflows.process.prepare import prepare

# Columns, grid, peaks, percentage sampled and noise. The tallest peak's signal starts at 1.
SIMULATIONS = (
    (400, (128,), 100, 12, 0.005),
    (400, (128,), 100, 12, 0.03),
    (400, (128,), 100, 25, 0.005),
    (400, (128,), 100, 25, 0.03),
    (400, (128,), 100, 25, 0.1),
    (400, (128,), 100, 50, 0.03),
    (400, (128,), 100, 100, 0.03),
    (48, (32, 48), 100, 10, 0.05),
    (24, (12, 14, 16), 60, 6, 0.1),
)


@dataclass(frozen=True, eq=False)
class Trial:
    """A job, the spectrum that it should give, and the height of the least peak in that."""

    job: Job
    transform: Transform
    truth: Array
    level: float


def transform_for(grid: Sequence[int], phase: Phase | None = None) -> Transform:
    """Return the scorer's processing: a squared cosine and one zero fill."""
    return Transform(tuple(Step(2 * size, phase=phase or Phase()) for size in grid))


def case_trials(name: str, engine: str, percent: float | None = None) -> Iterator[Trial]:
    """Yield a scorer's case under each of its schedules, or under three of that percentage."""
    case = load_case(name)
    transform = transform_for(case.grid, case.phase)
    full = measured(case.truth, np.argwhere(np.ones(case.grid)))
    reference = transform(full.reshape(len(full), 1, *case.grid, -1))[:, 0]
    if percent:
        case = case.redrawn(count_at(percent, case.grid), 3)
    for points in case.schedules:
        job = case.job(points, engine, case.phase if case.half_dwell else None)
        yield Trial(job, transform, reference, scorer().peak_level(reference))


def simulated_trial(
    columns: int, grid: tuple[int, ...], count: int, percent: float, noise: float, engine: str
) -> Trial:
    """Return a trial whose truth is free of noise."""
    seed = round(percent + 1000 * noise)
    peaks, transform = Peaks.random(columns, grid, count, seed), transform_for(grid)
    schedule = Schedule.uniform(grid)
    if percent < 100:
        schedule = generate("poisson-gap", grid, count_at(percent, grid), seed)
    job = plan_job(peaks.measure(schedule.points, noise, seed), schedule.points, grid, engine)
    truth = transform(peaks.signal())[:, 0]
    sigma = noise * float(np.sqrt(window_weights(transform, grid).sum()))
    return Trial(job, transform, truth, level_for(sigma, truth.max()))


def shuffled(job: Job) -> Job:
    """Return the job with its lines in a random order against the schedule."""
    problem = job.problem
    data = job.data[:, :, np.random.default_rng(0).permutation(len(problem.points))]
    return plan_job(data, problem.points, problem.grid, job.engine.name, phases=problem.phases)


def judged(job: Job, view: Transform | None = None) -> tuple[Array, Trust, float]:
    """Return the signal, the verdict, and the processor time of that over the engine's."""
    tasks = [job.task(block) for block in job.blocks()]
    started = time.process_time()
    solutions = [task.solve() for task in tasks]
    solved = time.process_time()
    view = view or usual_view(job)
    records = [observe(*pair, view) for pair in zip(tasks, solutions, strict=True)]
    evidence = {key: np.concatenate([one[key] for one in records]) for key in records[0]}
    trust = assess(job, evidence, view=view)
    cost = (time.process_time() - solved) / (solved - started)
    return np.concatenate([solution.signal for solution in solutions]), trust, cost


def with_errors(job: Job, transform: Transform) -> tuple[Array, Array]:
    """Return the spectrum and its standard errors, each as (column, plane, *reversed axes)."""
    spread, spectra, errors = Uncertainty.plan(job, transform), [], []
    for task in map(job.task, job.blocks()):
        solution = task.solve()
        spectra.append(transform(solution.signal))
        errors.append(spread(task, solution))
    return np.concatenate(spectra), np.concatenate(errors)


def true_error(trial: Trial, signal: Array) -> float:
    """Return the scorer's `error`."""
    region = np.abs(trial.truth) > trial.level / 2
    difference = trial.transform(signal)[:, 0] - trial.truth
    missed, total = (np.square(x[region], dtype=float).sum() for x in (difference, trial.truth))
    return math.sqrt(missed / total)


def error_rows(engine: str) -> Rows:
    """Compare the predicted error with the true one under every schedule of every case."""
    predictions: dict[str, list[tuple[int, list[float]]]] = {}
    for name in cases() | cases(REAL_3D):
        runs = []
        for trial in case_trials(name, engine):
            signal, trust, cost = judged(trial.job)
            runs.append((true_error(trial, signal), trust.predicted_error or 0, cost))
        true, predicted, costs = np.transpose(runs)
        ratios, cost = predicted / true, float(costs.mean())
        data_set, percent = name.rsplit("-", 1)
        predictions.setdefault(data_set, []).append((int(percent), predicted.tolist()))
        figures = f"{true.mean():.4f}", f"{predicted.mean():.4f}"
        right = ratios.min() >= 0.8 and ratios.max() <= 1.3
        yield name, *figures, f"{ratios.min():.2f} to {ratios.max():.2f}", f"{cost:.2f}", met(right)
    pairs = [pair for levels in predictions.values() for pair in itertools.pairwise(sorted(levels))]
    ranked = sum(min(sparse) > max(dense) for (_, sparse), (_, dense) in pairs)
    count = len(pairs)
    yield "Levels ranked rightly", "", "", f"{ranked} of {count}", "", met(ranked == count)


def warning_rows(engine: str) -> Rows:
    """Show the verdicts on real NUS data, on too sparse sampling and on shuffled schedules."""

    def row(label: str, jobs: Sequence[Job], due: bool) -> Sequence[object]:
        trusts = [judged(job)[1] for job in jobs]
        errors = sorted({f"{trust.predicted_error:.3f}" for trust in trusts})
        warned = sum(bool(trust.warnings) for trust in trusts)
        verdicts = ", ".join(sorted({trust.verdict for trust in trusts}))
        right = met(warned == due * len(jobs))
        return label, ", ".join(errors), verdicts, f"{warned} of {len(jobs)}", right

    jobs = []
    for name in REAL_NUS:
        folder, settings = reference_dir() / "data/bruker" / name, Settings(method=Method(engine))
        with prepare([folder], settings, Machine(workers=1)) as prepared:
            jobs.append(replace(prepared.job, data=np.array(prepared.job.data)))
        yield row(name, jobs[-1:], False)
    yield row("ubiquitin at 4%", [one.job for one in case_trials("ubiquitin-10", engine, 4)], True)
    jobs += [next(case_trials(name, engine)).job for name in cases()]
    yield row("Every folder and case, shuffled", [shuffled(job) for job in jobs], True)


def tally(trial: Trial) -> Array:
    """Return (hits, total) of true and listed peaks covered, and of false and real ones flagged."""
    spectrum, errors = (values[:, 0] for values in with_errors(trial.job, trial.transform))
    covered = np.abs(spectrum - trial.truth) <= 1.96 * errors
    true = find_maxima(trial.truth, trial.level)
    # On these axes, a ppm is minus an index.
    axes = tuple(Axis("", size, size, 1, 0, centre=0) for size in spectrum.shape)
    peaks = find_peaks(Spectrum(spectrum, axes), errors, trial.level)
    listed = np.rint([[-shift for shift in peak.ppm[::-1]] for peak in peaks]).astype(int)
    flagged = np.array([peak.doubtful for peak in peaks])
    nearby = [trial.truth[*(slice(max(0, k - 1), k + 2) for k in index)] for index in listed]
    false = np.array([np.abs(values).max() < trial.level / 2 for values in nearby])
    marks = covered[*true.T], covered[*listed.T], flagged[false], flagged[~false]
    return np.array([(mark.sum(), len(mark)) for mark in marks])


def bar_rows(engine: str) -> Rows:
    """Show how often the 95% intervals hold the truth, and which peaks are flagged."""

    def row(label: str, counts: Array, least: float = 0, most: float = 1) -> Sequence[object]:
        shares = counts[:2, 0] / counts[:2, 1]
        cells = [f"{share:.1%} of {n}" for share, n in zip(shares, counts[:, 1], strict=False)]
        cells += [f"{flagged} of {n}" for flagged, n in counts[2:]]
        return label, *cells, met(least <= shares.min() and shares.max() <= most) if least else ""

    simulated = []
    for columns, grid, count, percent, noise in SIMULATIONS:
        simulated.append(tally(simulated_trial(columns, grid, count, percent, noise, engine)))
        yield row(f"{len(grid) + 1}D at {percent}%, noise {noise}", simulated[-1])
    for name in (name for name, case in cases().items() if "simulate" in case):
        simulated.append(tally(next(case_trials(name, engine))))
        yield row(name, simulated[-1])
    yield row("All simulations", np.sum(simulated, axis=0), 0.9, 0.99)
    for name in (name for name, case in cases().items() if "file" in case):
        yield row(name, np.sum([tally(one) for one in case_trials(name, engine)], axis=0), 0.85)
    for name in cases(REAL_3D):
        yield row(name, tally(next(case_trials(name, engine))), 0.92, 0.98)


TABLES = {
    "errors": (
        error_rows,
        ("Case", "True error", "Predicted", "Ratio", "Added time / engine's", "Target"),
    ),
    "process": (process_rows, ("Data", "True error", "Ratio", "True peaks covered", "Target")),
    "warnings": (warning_rows, ("Data", "Predicted error", "Verdict", "Warned", "Target")),
    "bars": (
        bar_rows,
        ("Data", "True peaks covered", "Listed covered", "False flagged", "Real flagged", "Target"),
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--engine", default="joint")
    args = parse_parts(parser, TABLES)
    with one_blas_thread():
        for name in args.parts:
            rows, header = TABLES[name]
            print_table(header, rows(args.engine), f"{name.capitalize()}, engine {args.engine}")


if __name__ == "__main__":
    main()

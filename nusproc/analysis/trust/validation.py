"""How far a reconstruction can be trusted, judged from the measured points alone.

The figure sought is the relative l2 error of the spectrum where it exceeds half the peak level.
By Parseval's theorem, the error of a whole column is that of its missing points, and a missing
point is predicted about as well as a held-out one nearby. Only a part of that error lies on peaks:
a fit of p parameters to M points owes p / M of its held-out error to those parameters, and the rest
is noise, which spreads evenly over the column.

A "miss" is the mean square of a held-out residual.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nusproc.analysis.trust import holdout
from nusproc.analysis.trust.coherence import coherence, strongest_tops
from nusproc.analysis.trust.evidence import Occupancy, observe
from nusproc.analysis.trust.holdout import mean_square, quantile
from nusproc.analysis.trust.probes import Mapper, Sample, probe
from nusproc.analysis.trust.uncertainty import noise_power
from nusproc.analysis.trust.verdict import Findings, Trust, judge
from nusproc.engines.shared.interface import Problem
from nusproc.engines.shared.job import Job
from nusproc.engines.shared.power import column_power
from nusproc.model import Array, Extension

__all__ = ["Trust", "assess", "observe"]

_FEWEST_LINES = 3
_LOUD = 4.0  # the power of a column that plainly holds signal, over that of the quiet ones
_STRONG_COLUMNS = 256
_NOISE_VALUES = 2048
# The closed form has seen the point that it predicts, and a refit faces a gap of twice the usual
# size. The truth lies between, on a logarithmic scale this far towards the refits.
_FAITH = 0.75


def assess(
    job: Job, evidence: dict[str, Array], run: Mapper = map, extensions: Sequence[Extension] = ()
) -> Trust:
    """Cross-validate the job. `run(function, items)` maps in order, perhaps over workers."""
    problem, power = job.problem, column_power(job.data)
    if problem.complete:
        return judge(Findings(problem, job.engine.name, _noise_of_complete(job, power)), extensions)
    quiet = _quiet(power, job)
    found = Findings(problem, job.engine.name, math.sqrt(quiet))
    if len(problem.points) < _FEWEST_LINES or not power.any():
        return judge(found)
    if job.engine.name == "zero":
        found = replace(found, error=_height_lost(job, power, quiet))
    else:
        found = _cross_validate(job, evidence, power, run)
    tops = strongest_tops(power)
    loud = int((power[tops] > _LOUD * quiet).sum())
    return judge(
        replace(found, coherence=coherence(job.data, problem, tops), loud=loud), extensions
    )


@dataclass(frozen=True, eq=False)
class _Misses:
    """The miss of every column, summed over the missing points, and the probes behind it.

    `floor` is the miss of a typical column at one point, and `variance` that of a quiet one.
    """

    columns: Array
    floor: float
    variance: float
    sample: Sample


def _cross_validate(job: Job, evidence: dict[str, Array], power: Array, run: Mapper) -> Findings:
    """Estimate the misses, and the part of them that lies on the peaks."""
    weights = holdout.line_weights(job.problem)
    misses = _estimate_misses(job, evidence, power, weights, run)
    peaks = Occupancy.above(misses.floor, job, evidence, power)
    held, sample = peaks.covered > 0, misses.sample
    # Misses that are no scatter of a fit but signal itself lie wholly on the peaks.
    signal = max(sample.shortfall(), sample.lost(misses.variance))
    if holdout.is_extension(job.problem):
        signal = sample.excess(misses.floor)
    missed = (signal * held + (1 - signal) * peaks.share) @ misses.columns
    amplified = peaks.share / (1 - np.minimum(peaks.load, 0.5))
    energy = evidence["energy"][held].sum()
    return Findings(
        job.problem,
        job.engine.name,
        noise=math.sqrt(misses.variance),
        error=min(1.0, math.sqrt(missed / energy)),
        from_noise=math.sqrt(misses.variance * weights.sum() * amplified.sum() / energy),
        load=float(np.average(peaks.load, weights=held * misses.columns + 1e-200)),
    )


def _estimate_misses(
    job: Job, evidence: dict[str, Array], power: Array, weights: Array, run: Mapper
) -> _Misses:
    """Expect a miss of every column and line, then let probes find the factor that corrects all.

    What is expected is the engine's closed form, or else a rough guess.
    """
    weights, folds, learning = _folds(job.problem, weights)
    expected = np.where(power[:, None] > 0, evidence["held_out"], 0)
    closed_form = len(folds) > 1 and bool(np.isfinite(expected).all() and expected.sum(0) @ weights)
    if closed_form:
        floor = quantile(np.minimum(power, expected.mean(axis=1)), 0.5)
    else:
        # Misses lie between the same in every column and in proportion to its power.
        expected = np.broadcast_to(np.sqrt(power)[:, None], expected.shape)
        floor = _quiet(power, job)
    peaks = Occupancy.above(floor, job, evidence, power)
    shares = peaks.share + 1e-9
    sample = probe(job, shares * (expected @ weights), folds, weights, peaks.effort, run)
    sample = replace(sample, weights=sample.weights * shares[sample.columns])

    ratio = sample.ratio(expected, robust=closed_form)
    if closed_form:
        unexplained = np.minimum(power, max(1, ratio) * expected.mean(axis=1))
        floor, variance = quantile(unexplained, 0.5), _quiet(unexplained, job)
    else:
        floor = variance = min(floor, quantile(sample.by_probe(sample.misses), 0.25))
    # With all lines the engine does better than without a fold, but noise stays as it is.
    ratio *= 1 - (1 - learning) * sample.excess(floor)
    if closed_form:
        ratio = max(1, ratio) ** _FAITH
    return _Misses(ratio * (expected @ weights), floor, variance, sample)


def _folds(problem: Problem, weights: Array) -> tuple[Array, list[Array], float]:
    """Return the lines' weights, the folds, and the misfit of all lines over that without a fold.

    Where sampling limits a reconstruction, its error falls about as the square of the lines. An
    extension has more lines to go by than its trial, but also further to go.
    """
    lines = len(problem.points)
    if holdout.is_extension(problem):
        tail = holdout.tail_fold(problem)
        return np.bincount(tail, minlength=lines) * weights.sum() / len(tail), [tail], 1.0
    folds = holdout.interleaved_folds(lines)
    return weights, folds, (1 - (lines - 1) / len(folds) / lines) ** 4


def _height_lost(job: Job, power: Array, quiet: float) -> float:
    """Return the error of plain zero filling: peaks lack the height of the missing points."""
    strong = np.flatnonzero(power >= min(2 * quiet, power.max()))
    strong = strong[np.argsort(-power[strong], kind="stable")[:_STRONG_COLUMNS]]
    envelope = mean_square(job.data[strong]).sum(axis=0)
    missing = holdout.line_weights(job.problem) @ envelope
    measured = holdout.grid_weights(job.problem.grid)[*job.problem.points.T] @ envelope
    return float(missing / (missing + measured))


def _noise_of_complete(job: Job, power: Array) -> float:
    """Return the noise between the peaks of some columns, from the quieter half of them."""
    order = np.argsort(power, kind="stable")[np.sort(power) > 0]
    _, planes, lines, components = job.data.shape
    step = max(1, len(order) // 2 // (1 + _NOISE_VALUES // (planes * lines)))
    shape = (planes, *job.problem.grid, components)
    found = [noise_power(job.data[k].reshape(shape)) for k in order[: len(order) // 2 + 1 : step]]
    return math.sqrt(quantile(np.array(found), 0.5))


def _quiet(power: Array, job: Job) -> float:
    """Return the mean power of the quietest columns, which chance has put a little too low."""
    spread = 2 / (9 * job.data[0].size)
    # The tenth percentile of chi-squared over its mean, by the cube-root approximation.
    return quantile(power, 0.1) / (1 - spread - 1.28 * spread**0.5) ** 3

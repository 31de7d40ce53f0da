"""Small simulated jobs with a known answer."""

import numpy as np

from benchmarks.synthetic import Peaks
from benchmarks.trust import Trial, transform_for
from nusproc.analysis.peaks import level_for
from nusproc.analysis.trust.holdout import window_weights
from nusproc.engines.shared.job import plan_job
from nusproc.sampling.generators import generate


def trial(lines=24, noise=0.01, engine="joint", grid=(96,), columns=160, peaks=30, planes=(1,)):
    """`lines` is a count or the points themselves. `planes` scales the members of a series."""
    truth = Peaks.random(columns, grid, peaks, seed=3)
    truth = Peaks(truth.heights * np.array(planes)[:, None], truth.waves)
    points = generate("poisson-gap", grid, lines, 1).points if np.isscalar(lines) else lines
    job = plan_job(truth.measure(points, noise), points, grid, engine)
    transform = transform_for(grid)
    spectrum = transform(truth.signal())[:, 0]
    sigma = noise * float(np.sqrt(window_weights(transform, grid).sum()))
    return Trial(job, transform, spectrum, level_for(sigma, spectrum.max()))


def with_data(job, data):
    return plan_job(data, job.problem.points, job.problem.grid, job.engine.name)

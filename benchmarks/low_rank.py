"""Accuracy and speed of the low-rank engines, beside the published figures.

    python -m benchmarks.low_rank [five-peaks] [equal-areas] [gb1] [3d] [speed]

Without a name, all parts run. Only `speed` is timed; it runs last, in one process.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from itertools import starmap
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.common import (
    Case,
    load_case,
    means,
    met,
    parse_parts,
    print_table,
    scorer,
    scorer_layout,
)
from benchmarks.low_rank_peaks import equal_areas, five_peaks
from nusproc.analysis.compare import compare
from nusproc.engines.shared.job import Job, Task
from nusproc.model import Array
from nusproc.parallel.executor import open_executor
from nusproc.processing.hypercomplex import to_components, to_signals
from tests.engines.literal_low_rank import LITERAL

PARTS = ("five-peaks", "equal-areas", "gb1", "3d", "speed")
# Engine, the literal method that it is timed against, and the least ratio.
RACES = [("lr", "lr", 3), ("lrmf", "lr", 10), ("sls", "sls", 3), ("slsmf", "sls", 10)]
RACES += [("eclr", "eclr", 3)]


def job_for(engine: str, case: Case, columns: slice) -> Job:
    """Plan for the first schedule with default settings on all columns, and keep these."""
    job = case.job(case.schedules[0], engine)
    return replace(job, data=job.data[columns])


def figures(result: Array, truth: Array, columns: slice = slice(None)) -> dict[str, float]:
    """Return the scorer's figures and the volume errors of a solution for these columns."""
    reference = scorer().spectrum(truth, False)
    found = scorer().spectrum(scorer_layout(result), False)
    return compare(found, reference[columns], scorer().peak_level(reference)).figures()


def solve(job: Job, run: Callable[..., Iterator[Any]]) -> tuple[Array, int]:
    """Return the job's solution, and how many columns hit the iteration limit."""
    parts = list(run(Task.solve, map(job.task, job.blocks())))
    return np.concatenate([part.signal for part in parts]), sum(part.unconverged for part in parts)


def gb1(run: Callable[..., Iterator[Any]]) -> None:
    """Print the figures of gb1-15: all columns, and the mean of its three schedules."""
    case = load_case("gb1-15")
    names = ["error", "r2", "weak_r2", "weak_volume_error", "false", "lost", "unconverged"]

    def mean(engine: str) -> dict[str, float]:
        solved = (solve(case.job(points, engine), run) for points in case.schedules)
        return means([figures(signal, case.truth) | {"unconverged": n} for signal, n in solved])

    def rows() -> Iterator[list[object]]:
        plain = mean("lr")
        for engine in ("lr", "lrmf", "eclr", "sls", "slsmf"):
            got = plain if engine == "lr" else mean(engine)
            if engine == "eclr":
                asked = "error and weak volume error below lr's"
                good = all(got[name] < plain[name] for name in ("error", "weak_volume_error"))
            elif engine.startswith("sls"):
                asked = "error 0.035, r2 0.9979, weak_r2 0.9877"
                good = got["error"] <= 0.035 and got["r2"] >= 0.9979 and got["weak_r2"] >= 0.9877
            else:
                asked, good = "error 0.06", got["error"] <= 0.06
            cells = [f"{got[name]:.{4 if k < 4 else 1}f}" for k, name in enumerate(names)]
            yield [engine, *cells, asked, met(good)]

    print_table(["Engine", *names, "Asked", "Target"], rows(), "gb1-15")


def block_hankel(run: Callable[..., Iterator[Any]]) -> None:
    """Print the error on every eighth plane of hnco-5."""
    case, planes = load_case("hnco-5"), slice(4, None, 8)

    def row(engine: str) -> list[object]:
        result, count = solve(job_for(engine, case, planes), run)
        return [engine, f"{figures(result, case.truth, planes)['error']:.4f}", count]

    rows = map(row, ("zero", "lrmf", "slsmf"))
    print_table(["Engine", "error", "unconverged"], rows, "hnco-5, every eighth plane")


def solve_literally(job: Job) -> Array:
    """Return what the engine's literal version makes of each column, with the job's settings."""
    points, method = job.problem.points, LITERAL[job.engine.name]
    columns = to_signals(job.data)[:, 0, :, 0]
    solved = np.array([method(y, points, job.problem.grid, job.plan.settings) for y in columns])
    solved[:, *points.T] = columns
    return to_components(solved[:, None, :, None])


def speed(every: int) -> None:
    """Print CPU time and error beside the literal methods', on the same columns and settings."""
    case = load_case("gb1-15")

    @cache
    def timed(engine: str, solver: Callable[[Job], Array], stride: int) -> tuple[float, float, int]:
        columns = slice(stride // 2, None, stride)
        job = job_for(engine, case, columns)
        start = time.process_time()
        result = solver(job)
        seconds = time.process_time() - start
        return seconds, figures(result, case.truth, columns)["error"], len(result)

    def row(engine: str, peer: str, least: int) -> list[object]:
        stride = every * (6 if peer == "eclr" else 1)  # its literal version is by far the slowest
        seconds, error, count = timed(engine, Job.solve, stride)
        slow, slow_error, _ = timed(peer, solve_literally, stride)
        good = slow / seconds >= least and (engine == peer or error <= 1.05 * slow_error)
        asked = f"{least} times" + ", error ratio 1.05" * (engine != peer)
        cells = f"{seconds:.2f}", f"{slow:.2f}", f"{slow / seconds:.1f}"
        return [engine, peer, count, *cells, f"{error / slow_error:.3f}", asked, met(good)]

    header = ["Engine", "Literal", "Columns", "CPU s", "Literal s", "Times as fast", "Error ratio"]
    title = "gb1-15, first schedule, evenly spaced columns, one worker"
    print_table([*header, "Asked", "Target"], starmap(row, RACES), title)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=100, help="schedules of each simulation")
    parser.add_argument("--workers", type=int, default=2, help="processes of the accuracy parts")
    parser.add_argument("--every", type=int, default=25, help="time one column in so many")
    options = parse_parts(parser, PARTS)
    with threadpool_limits(1):
        with open_executor(options.workers, None) as executor:
            if "five-peaks" in options.parts:
                five_peaks(executor.map, options.trials)
            if "equal-areas" in options.parts:
                equal_areas(executor.map, options.trials)
            if "gb1" in options.parts:
                gb1(executor.map)
            if "3d" in options.parts:
                block_hankel(executor.map)
        if "speed" in options.parts:
            speed(options.every)


if __name__ == "__main__":
    main()

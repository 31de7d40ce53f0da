"""The error that each kind of schedule gives on the scorer's cases, at the case's own count."""

from __future__ import annotations

import argparse

import numpy as np

from benchmarks.common import cases, load_case, measured, met, print_table, scorer, scorer_layout
from nusproc.engines.shared.job import plan_job
from nusproc.engines.table import DEFAULT_ENGINE
from nusproc.parallel.executor import one_blas_thread
from nusproc.sampling.generators import DEFAULT_KIND, KINDS, generate


def mean_errors(name: str, kinds: list[str], engine: str, trials: int) -> dict[str, float]:
    """Return the error of each kind, as a mean over the first seeds."""
    signal, truth, (given, *_) = load_case(name)
    grid, half_dwell = signal.shape[1 : 1 + given.shape[1]], cases()[name].get("half_dwell", False)
    reference = scorer().spectrum(truth, half_dwell)

    def error(kind: str, seed: int) -> float:
        points = generate(kind, grid, len(given), seed).points
        result = scorer_layout(plan_job(measured(signal, points), points, grid, engine).solve())
        return scorer().compare(scorer().spectrum(result, half_dwell), reference)["error"]

    return {kind: float(np.mean([error(kind, seed) for seed in range(trials)])) for kind in kinds}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="cases whose names start so (default: all)")
    parser.add_argument("--engine", default=DEFAULT_ENGINE)
    parser.add_argument("--trials", type=int, default=3, help="schedules of each kind")
    options = parser.parse_args()

    def row(name: str) -> list[str]:
        errors = mean_errors(name, list(KINDS), options.engine, options.trials)
        figures = (f"{error:.4f}" for error in errors.values())
        return [name, *figures, met(errors[DEFAULT_KIND] < errors["random"])]

    names = [name for name in cases() if name.startswith(tuple(options.names) or "")]
    title = f"Error of {options.engine}, mean of {options.trials} schedules"
    with one_blas_thread():
        print_table(["Case", *KINDS, "Default beats random"], map(row, names), title)


if __name__ == "__main__":
    main()

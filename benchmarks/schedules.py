"""The error that each kind of schedule gives on the scorer's cases, at the case's own count."""

import argparse

from benchmarks.common import cases, load_case, met, print_table
from nusproc.engines.table import DEFAULT_ENGINE
from nusproc.parallel.executor import one_blas_thread
from nusproc.sampling.generators import DEFAULT_KIND, KINDS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="cases whose names start so (default: all)")
    parser.add_argument("--engine", default=DEFAULT_ENGINE)
    parser.add_argument("--trials", type=int, default=3, help="schedules of each kind")
    options = parser.parse_args()

    def row(name: str) -> list[str]:
        case = load_case(name)
        drawn = {kind: case.redrawn(len(case.schedules[0]), options.trials, kind) for kind in KINDS}
        errors = {kind: one.figures(options.engine)["error"] for kind, one in drawn.items()}
        figures = (f"{error:.4f}" for error in errors.values())
        return [name, *figures, met(errors[DEFAULT_KIND] < errors["random"])]

    names = [name for name in cases() if name.startswith(tuple(options.names) or "")]
    title = f"Error of {options.engine}, mean of {options.trials} schedules"
    with one_blas_thread():
        print_table(["Case", *KINDS, "Default beats random"], map(row, names), title)


if __name__ == "__main__":
    main()

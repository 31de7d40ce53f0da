"""The default engine against the peers' scores, and against `ist` on other real experiments."""

import argparse
import warnings
from dataclasses import replace
from functools import cache

from benchmarks.common import (
    REAL_3D,
    Rows,
    cases,
    load_case,
    met,
    print_table,
    reference_dir,
    scorer,
)
from nusproc.engines.shared.job import plan_job
from nusproc.parallel.executor import one_blas_thread
from nusproc.parallel.machine import Machine
from nusproc.sampling.generators import count_at, generate
from nusproc.workflows.process.prepare import prepare

SPARSEST = ("gb1-8", "ubiquitin-10", "hsqc13c-10")
LOST_SHARE = 0.75
# Fully sampled experiments that are not among the cases.
FOLDERS = (
    "btrosy_15n",
    "sofast_15n",
    "hsqc13c_td900",
    "psp_hmbc_ea",
    "clipcosy_states",
    "ibuprofen_cosy_bigendian",
    "noesy_xwin",
)
FOLDER_PERCENT = 20


@cache
def figures(name: str) -> dict[str, float]:
    """Return the scorer's figures for a case, as means over its schedules."""
    case = load_case(name)
    return case.figures("joint", case.phase)


def best_peer(name: str, figure: str) -> float:
    """Return the lowest value that any peer has for a figure."""
    return min(peer[figure] for peer in cases()[name]["peers"].values())


def case_rows() -> Rows:
    """Yield each case's error beside its target."""
    for name, case in cases().items():
        got = figures(name)
        values = got["error"], case["target"], best_peer(name, "error")
        errors = (f"{error:.4f}" for error in values)
        counts = (f"{got[key]:.1f}" for key in ("false", "lost"))
        yield name, *errors, f"{got['weak_r2']:.4f}", *counts, met(got["error"] <= case["target"])


def real_3d_rows() -> Rows:
    """Yield the real HNCO's figures beside hmsIST's, and those of three other schedules."""
    text = "{error:.3f} / {false:.2g} / {lost:.2g}".format
    for name, case in cases(REAL_3D).items():
        got, loaded = figures(name), load_case(name)
        others = [
            generate("poisson-gap", loaded.grid, len(loaded.schedules[0]), seed).points
            for seed in (11, 12, 13)
        ]
        again = replace(loaded, schedules=others).figures("joint")
        good = got["error"] <= case["target"] and got["false"] <= case["most_false"]
        yield name, text(**got), text(**again), text(**case["peers"]["hmsIST"]), met(good)


def weak_peak_rows() -> Rows:
    """Yield the lost and false peaks of the sparsest cases together."""
    for figure, share in (("lost", LOST_SHARE), ("false", 1)):
        ours = sum(figures(name)[figure] for name in SPARSEST)
        peers = sum(best_peer(name, figure) for name in SPARSEST)
        limit = share * peers
        yield figure, f"{ours:.1f}", f"{peers:.1f}", f"{limit:.1f}", met(ours <= limit)


def folder_rows() -> Rows:
    """Yield the errors on experiments that are processed with no options, then thinned."""
    for name in FOLDERS:
        with prepare([reference_dir() / "data/bruker" / name], machine=Machine(workers=1)) as full:
            problem, reference = full.job.problem, full.spectrum().data
            grid = problem.span
            points = generate("poisson-gap", grid, count_at(FOLDER_PERCENT, grid), seed=1).points
            data = full.job.data[:, :, points[:, 0]]
            jobs = [
                plan_job(data, points, problem.grid, engine, phases=problem.phases)
                for engine in ("joint", "ist")
            ]
            ours, theirs = (scorer().compare(full.spectrum(job).data, reference) for job in jobs)
        errors = (f"{one['error']:.4f}" for one in (ours, theirs))
        counts = (f"{ours[key]} / {theirs[key]}" for key in ("false", "lost"))
        yield name, *errors, *counts, met(ours["error"] < theirs["error"])


TABLES = {
    "cases": (
        ("case", "error", "target", "best peer", "weak_r2", "false", "lost", ""),
        case_rows,
        "The scorer's cases",
    ),
    "3d": (
        ("case", "joint", "on three other schedules", "hmsIST", ""),
        real_3d_rows,
        "The real HNCO: error / false peaks / lost peaks",
    ),
    "weak": (
        ("peaks", "joint", "best peer of each case", "limit", ""),
        weak_peak_rows,
        f"Weak peaks: {', '.join(SPARSEST)} together",
    ),
    "folders": (
        ("experiment", "joint", "ist", "false: joint / ist", "lost: joint / ist", "below ist"),
        folder_rows,
        f"Errors on other experiments, thinned to {FOLDER_PERCENT}%",
    ),
}


def main() -> None:
    """Print the chosen tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=TABLES, action="append", help="default: all tables")
    # The scorer correlates weak peaks even where there are none; that figure is not shown.
    warnings.simplefilter("ignore", RuntimeWarning)
    with one_blas_thread():
        for name in parser.parse_args().only or TABLES:
            header, rows, title = TABLES[name]
            print_table(header, rows(), title)


if __name__ == "__main__":
    main()

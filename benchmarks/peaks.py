"""Peak lists of thinned real data, against the fully sampled spectra under the same settings."""

import argparse
import math
import os
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter

from benchmarks.common import (
    NUSPROC,
    REAL_3D,
    Rows,
    cases,
    met,
    parse_parts,
    print_table,
    reference_dir,
    run,
)
from nusproc.analysis.peaks import find_peaks, peak_level
from nusproc.analysis.peaks.saddles import find_saddles
from nusproc.choices.sampling import Sampling
from nusproc.choices.settings.file import load_settings
from nusproc.choices.settings.values import settings_from
from nusproc.formats.pipe import read_spectrum
from nusproc.model import LIKELY, Array, Spectrum
from nusproc.parallel.machine import Machine
from nusproc.workflows.process.run import Targets, process
from nusproc.workflows.undersample import undersample

# A case with the number of its schedule, or a folder with the percentage that is kept.
PARTS = {
    "fitted": (
        *(("gb1-8", 0), ("ubiquitin-20", 0), ("dilute-20", 0), ("hsqc13c-10", 0)),
        *(("noesy-15", 0), ("real-hnco-5", 0), ("bruker/btrosy_15n", 25)),
        *(("bruker/sofast_15n", 30), ("bruker/hsqc13c_td900", 25)),
    ),
    "aside": (
        *(("gb1-15", 1), ("ubiquitin-10", 1), ("real-hnco-3", 0), ("real-hnco-10", 0)),
        *(("bruker/ubq_hsqc_full", 25), ("varian/ghsqcad", 30), ("bruker/psp_hmbc_ea", 30)),
        ("varian/ztocsy", 30),
    ),
}
BINS = (0, 0.1, 0.3, 0.5, 0.7, LIKELY, 0.99, 1.01)


@dataclass(frozen=True)
class Scored:
    """For every maximum of a thinned spectrum: its probability, and what the full one has there.

    That is `signal` above half the peak level, a peak of its `own`, or one of the `tall_count`
    peaks above twice the level.
    """

    probability: Array
    signal: Array
    own: Array
    tall: Array
    tall_count: int


def all_cases() -> dict[str, Any]:
    """Return the scorer's 2D and 3D cases by name."""
    return cases() | cases(REAL_3D)


def thinned_case(
    case: dict[str, Any], number: int, folder: Path
) -> tuple[Path, Path, Path, tuple[int, ...]]:
    """Thin a case by one of its schedules. Return both data files, the schedule and the grid."""
    source = reference_dir() / "bench" / case["file"]
    thin, listed = folder / "nus.ft1", folder / "nuslist"
    np.savetxt(listed, case["schedules"][number], "%d")
    return source, thin, listed, undersample(source, thin, Sampling(listed)).schedule.grid


def make_spectra(name: str, number: int, folder: Path, **options: object) -> dict[str, Any]:
    """Write the thinned spectrum, its standard errors and the full one: thin, errors, full.ft.

    Return the summary of the thinned run.
    """
    if case := all_cases().get(name):
        source, thin, listed, grid = thinned_case(case, number, folder)
        late = [case.get("half_dwell", False)] * len(grid)
        options |= {"p0": [-90 * k for k in late], "p1": [180 * k for k in late]}
        options |= {"schedule": listed, "size": grid}
    else:
        source, thin = reference_dir() / "data" / name, folder / "nus"
        thinned = undersample(source, thin, Sampling(percent=number))
        if not source.is_dir():
            options |= {"schedule": thinned.schedule_path}
    saved, machine = folder / "settings.toml", Machine(workers=1)
    targets = Targets(folder / "thin.ft", settings=saved, uncertainty=folder / "errors.ft")
    outcome = process([thin], targets, settings_from({"validate": False} | options), machine)
    same = load_settings(saved, {})
    same = replace(same, read=replace(same.read, schedule=None))
    process([source], Targets(folder / "full.ft"), same, machine)
    return outcome.summary


def true_peaks(full: Array) -> tuple[Array, Array]:
    """Return the places of the peaks above half the level, and mark those above twice the level.

    Of the lower ones, those that rise under a quarter of the level above a flank are only noise.
    """
    size, level = np.abs(full), peak_level(full)
    places = np.argwhere((size == maximum_filter(size, 5)) & (size > level / 2))
    tall = size[*places.T] > 2 * level
    clear = size[*places.T] - find_saddles(full, places, level / 4) > level / 4
    return places[tall | clear], tall[tall | clear]


def score(thin: Spectrum, errors: Spectrum, full: Array) -> Scored:
    """Let each maximum, the tallest first, claim the nearest free peak within a line width."""
    peaks, axes = find_peaks(thin, errors), thin.axes
    steps = np.array([(axis.ppm_per_point, axis.width_hz / axis.size) for axis in axes]).T
    found = ([axis.ppm()[0] for axis in axes] - np.array([p.ppm[::-1] for p in peaks])) / steps[0]
    widths = np.median(np.array([peak.width_hz for peak in peaks[:30]]), axis=0)[::-1] / steps[1]
    true, tall = true_peaks(full)
    owned, free = np.full(len(peaks), -1), np.ones(len(true), bool)
    for k, (peak, place) in enumerate(zip(peaks, np.rint(found), strict=True)):
        distances = (np.abs(true - place) / np.maximum(2, widths)).max(axis=1)
        distances[~free | (full[*true.T] * peak.height < 0)] = math.inf
        if distances.min() <= 1:
            owned[k] = distances.argmin()
            free[owned[k]] = False
    signal = maximum_filter(np.abs(full), 3)[*np.rint(found).astype(int).T] > peak_level(full) / 2
    chances = np.array([peak.probability for peak in peaks])
    return Scored(chances, signal, owned >= 0, (owned >= 0) & tall[owned], int(tall.sum()))


def score_folder(folder: Path) -> Scored:
    """Score what `make_spectra` wrote."""
    thin, errors, full = (read_spectrum(folder / f"{k}.ft") for k in ("thin", "errors", "full"))
    return score(thin, errors, np.asarray(full.data))


def pooled(runs: list[Scored]) -> Scored:
    """Return the runs as one."""
    names = ("probability", "signal", "own", "tall")
    marks = {name: np.concatenate([getattr(one, name) for one in runs]) for name in names}
    return Scored(**marks, tall_count=sum(one.tall_count for one in runs))


def list_row(label: str, one: Scored) -> list[object]:
    """Say how much of the default list is true, and how much of the truth it holds."""
    listed = one.probability >= LIKELY
    own, found = one.own[listed].mean(), one.tall[listed].sum() / one.tall_count
    shares = [f"{one.signal[listed].mean():.1%}", f"{own:.1%}", f"{found:.1%} of {one.tall_count}"]
    return [label, len(listed), listed.sum(), *shares, met(own >= 0.97 and found >= 0.95)]


def reliability_rows(one: Scored) -> Rows:
    """Compare the stated probabilities with the share of maxima that are peaks of their own."""
    bins = np.digitize(one.probability, BINS) - 1
    for k in np.unique(bins):
        stated, real = one.probability[bins == k], one.own[bins == k]
        label = f"{BINS[k]} to {min(BINS[k + 1], 1)}"
        yield label, len(real), f"{stated.mean():.3f}", f"{real.mean():.3f}"


def cost_rows() -> Rows:
    """Compare whole runs on the real HNCO at 5%, without and with a peak table."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        _, thin, listed, grid = thinned_case(all_cases()["real-hnco-5"], 0, folder)
        command = [*NUSPROC, "process", thin, "--schedule", listed, "-o", folder / "a.ft3"]
        command += ["--size", ",".join(map(str, grid)), "--workers=1", "--overwrite"]
        plain = 0.0
        for label, more in ("process", []), ("with --peaks", ["--peaks", folder / "a.tab"]):
            before = sum(os.times()[2:4])
            megabytes = run([*command, *more]).megabytes
            seconds = sum(os.times()[2:4]) - before
            plain = plain or seconds
            ratio = seconds / plain
            yield label, f"{seconds:.1f}", f"{ratio:.2f}", f"{megabytes:.0f}", met(ratio <= 1.5)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--extend", default="auto", choices=("auto", "off"))
    parser.add_argument("--keep", type=Path, help="a folder for the spectra, which are then reused")
    args = parse_parts(parser, [*PARTS, "cost"])
    options = {} if args.extend == "auto" else {"extend": args.extend}
    header = ("Data", "Maxima", "Listed", "On signal", "Peak of its own", "Tall found", "Target")
    for part in args.parts:
        if part == "cost":
            print_table(("Run", "CPU seconds", "Ratio", "MB", "Target"), cost_rows(), "Cost in 3D")
            continue
        runs = {}
        for name, number in PARTS[part]:
            label = f"{Path(name).name} at {number}%" if "/" in name else name
            with tempfile.TemporaryDirectory() as scratch:
                folder = (args.keep or Path(scratch)) / f"{Path(name).name}_{number}_{args.extend}"
                if not (folder / "full.ft").exists():
                    folder.mkdir(parents=True)
                    make_spectra(name, number, folder, **options)
                runs[label] = score_folder(folder)
        runs["All"] = pooled([*runs.values()])
        print_table(header, map(list_row, runs, runs.values()), f"Peak lists: {part}")
        reliability = reliability_rows(runs["All"])
        print_table(("Probability", "Maxima", "Mean", "Real"), reliability, f"Reliability: {part}")


if __name__ == "__main__":
    main()

"""Automatic phasing of the real phase-sensitive folders, with their stored phases taken away.

The best phases come from another criterion than the method under test. Starting from the
operator's, they maximise the summed fourth power of the spectrum, under windows with no tails.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.optimize import minimize

from benchmarks.common import met, print_table, reference_dir
from nusproc.choices.method import Method
from nusproc.choices.settings.values import Settings
from nusproc.formats.experiment import open_experiment
from nusproc.model import Array, Axis, Experiment, Phase, Schedule, Stored, Topic, Window
from nusproc.parallel.machine import Machine
from nusproc.sampling.generators import generate
from nusproc.workflows.process.prepare import Prepared, prepare_experiment

TARGET = 0.97
WATER_PPM = (4.0, 5.5)
FOLDERS = (
    *("alh_noesy", "btrosy_15n", "clipcosy_states", "dqfcosy_aborted", "hsqc13c_td900"),
    *("noesy_xwin", "nus_hsqc13c_rot1", "psp_hsqc13c", "sofast_15n", "sofast_15n_bigendian"),
    *("ubq_hsqc_full", "ubq_hsqc_nus", "ghsqcad", "ztocsy"),
)
# This folder has no stored phases, and antiphase peaks have no maximum of that sum. The indirect
# phase follows from its initial delay; the direct one is model-labelled, from the cross peaks.
KNOWN = {"dqfcosy_aborted": (Phase(90, 0), Phase(90, 180))}


def folder(name: str) -> Path:
    """Return the Bruker or Varian folder of that name."""
    return next(reference_dir().glob(f"data/[bv]*/{name}"))


def unphased(experiment: Experiment) -> Experiment:
    """Return the experiment as if it had never been processed."""
    direct, indirect = (
        replace(a, stored=Stored()) for a in (experiment.direct, *experiment.indirect)
    )
    return replace(experiment, direct=direct, indirect=(indirect,))


def thinned(experiment: Experiment, percent: float, seed: int = 0) -> Experiment:
    """Return uniform 2D data as if measured with a Poisson-gap schedule."""
    grid = experiment.schedule.grid
    points = generate("poisson-gap", grid, round(grid[0] * percent / 100), seed).points
    rows = experiment.read(slice(None))[points[:, 0]]
    return replace(experiment, schedule=Schedule(points, grid), read=rows.__getitem__)


def run(experiment: Experiment, settings: Settings | None = None) -> Prepared:
    """Prepare with one worker."""
    settings = replace(settings or Settings(), method=Method(validate=False))
    return prepare_experiment(experiment, settings, Machine(workers=1))


def with_phases(settings: Settings, phases: tuple[Phase, ...]) -> Settings:
    """Return the settings with other phases, which are not to be checked."""
    direct, indirect = (
        replace(choices, p0=phase.p0, p1=phase.p1)
        for choices, phase in zip((settings.direct, *settings.indirect), phases, strict=True)
    )
    return replace(settings, direct=direct, indirect=(indirect,), phasing="stored")


def dry_columns(prepared: Prepared) -> Array:
    """Mark the columns away from water."""
    ppm = prepared.axes[-1].ppm()
    return (ppm < WATER_PPM[0]) | (ppm > WATER_PPM[1])


def echo_window(axis: Axis) -> Window:
    """Return a sine bell, skewed towards the start and broad enough to merge 1H multiplets."""
    return Window(0, 1, 1, axis.width_hz / axis.size, 25 if axis.label == "1H" else 0)


class Peaks:
    """The points of a spectrum that hold signal, with all four of their hypercomplex parts."""

    def __init__(self, experiment: Experiment, settings: Settings) -> None:
        direct, indirect = (
            replace(choices, p0=0, p1=0, magnitude=True, window=echo_window(axis))
            for axis, choices in zip(
                (experiment.direct, *experiment.indirect),
                (settings.direct, *settings.indirect),
                strict=True,
            )
        )
        prepared = run(
            experiment, replace(settings, direct=direct, indirect=(indirect,), baseline=None)
        )
        parts = prepared.transform.parts(prepared.job.solve())[:, :, 0]
        size = np.hypot.reduce(parts) * dry_columns(prepared)[:, None]
        column, row = np.nonzero(size > max(3 * np.median(size), 0.002 * size.max()))
        history = prepared.axes[-1].history
        assert history
        self.position = [
            (column + history.first_kept) / history.transform_size,
            row / size.shape[1],
        ]
        # A few very tall peaks must not have all the say.
        around = np.sqrt(maximum_filter(size, 15)[column, row] * size.max())
        self.values = parts[:, column, row].reshape(2, 2, -1).astype(float) / around
        self.weight = size[column, row].astype(float) ** 2

    def turns(self, phases: tuple[Phase, ...]) -> list[Array]:
        """Return the correction in radians at each point, for each axis."""
        return [np.radians(p.p0 + p.p1 * x) for p, x in zip(phases, self.position, strict=True)]

    def best(self, start: tuple[Phase, ...]) -> tuple[Phase, ...]:
        """Return the phases near `start` that make the peaks tallest. The indirect p1 stays."""

        def moved(step: Array) -> tuple[Phase, ...]:
            p0, p1, indirect = step.tolist()
            direct = Phase(start[0].p0 + p0 - p1 * middle, start[0].p1 + p1)
            return direct, Phase(start[1].p0 + indirect, start[1].p1)

        def cost(step: Array) -> float:
            x, y = (np.stack([np.cos(turn), -np.sin(turn)]) for turn in self.turns(moved(step)))
            return -float((np.einsum("yxp,xp,yp->p", self.values, x, y) ** 4).sum())

        middle = float(np.average(self.position[0], weights=self.weight))
        simplex = np.vstack([np.zeros(3), np.diag([5.0, 20, 5])])
        options = {"initial_simplex": simplex, "xatol": 0.3, "fatol": np.inf}
        return moved(minimize(cost, np.zeros(3), method="Nelder-Mead", options=options).x)

    def errors(self, found: tuple[Phase, ...], best: tuple[Phase, ...]) -> list[float]:
        """Return the root mean square difference in degrees at the peaks, but for the sign."""
        cosines = (
            np.average(np.cos(one - other), weights=self.weight)
            for one, other in zip(self.turns(found), self.turns(best), strict=True)
        )
        return [float(np.degrees(np.arccos(min(1, abs(cosine))))) for cosine in cosines]


def measure(name: str) -> Iterator[tuple[str, float, list[float], bool]]:
    """Yield the sampling, the correlation, the phase errors, and whether a doubt was raised."""
    with open_experiment(folder(name)) as experiment:
        stored = run(experiment, Settings(phasing="stored")).settings
        peaks = Peaks(experiment, stored)
        best = KNOWN.get(name) or peaks.best((stored.direct.phase, stored.indirect[0].phase))
        bare = unphased(experiment)
        for data in (bare, thinned(bare, 30)) if bare.schedule.complete else (bare,):
            automatic = run(data)
            chosen = automatic.settings
            ours, ideal = (
                one.spectrum().data[:, dry_columns(one)].ravel()
                for one in (automatic, run(data, with_phases(chosen, best)))
            )
            yield (
                f"{data.schedule.fraction:.0%}",
                abs(np.corrcoef(ours, ideal)[0, 1]),
                peaks.errors((chosen.direct.phase, chosen.indirect[0].phase), best),
                any(doubt.topic is Topic.PHASE for doubt in automatic.doubts),
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=FOLDERS)
    print_table(
        [
            "Folder",
            "Sampled",
            "Direct error",
            "Indirect error",
            "Correlation",
            "Doubted",
            str(TARGET),
        ],
        (
            [
                name,
                sampled,
                *(f"{e:.1f}°" for e in errors),
                f"{r:.3f}",
                "yes" * doubt,
                met(r >= TARGET),
            ]
            for name in parser.parse_args().names
            for sampled, r, errors, doubt in measure(name)
        ),
        "Automatic phasing",
    )


if __name__ == "__main__":
    main()

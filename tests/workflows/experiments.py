"""Small experiments in memory, with known phases."""

import numpy as np

from nusproc.choices.settings.values import settings_from
from nusproc.model import Axis, Experiment, Phase, Schedule, Stored
from nusproc.parallel.machine import Machine
from nusproc.sampling.generators import generate
from nusproc.workflows.process.prepare import prepare_experiment

NUCLEI = {"1H": (600.0, 4.7, 7200.0), "15N": (60.8, 118.0, 2000.0), "13C": (150.9, 60.0, 6000.0)}


def experiment(
    phases, labels=("1H", "15N"), grid=(64,), percent=100, peaks=None, signs=1, water=0.0,
    coupling_hz=0.0, noise=0.02, stored=None,
):  # fmt: skip
    """`phases` are the corrections that each axis needs. `peaks` are rows of ppm, direct first."""
    rng = np.random.default_rng(1)
    axes = [
        Axis(label, n, *np.array(NUCLEI[label])[[2, 0, 1]].tolist(), stored=Stored(kept))
        for label, n, kept in zip(labels, (384, *grid), stored or [None] * len(labels), strict=True)
    ]
    if peaks is None:
        peaks = np.column_stack(
            [rng.uniform(6.3, 10, 30)]
            + [
                a.carrier_ppm + a.width_hz / a.observe_mhz * rng.uniform(-0.45, 0.45, 30)
                for a in axes[1:]
            ]
        )
    schedule = Schedule.uniform(grid)
    if percent < 100:
        schedule = generate("poisson-gap", grid, round(np.prod(grid) * percent / 100), 0)

    def wave(k, ppm, index):
        axis, phase = axes[k], Phase(*phases[k])
        seconds = (index + phase.delay) / axis.width_hz
        hertz = (ppm - axis.carrier_ppm) * axis.observe_mhz
        envelope = np.exp(-30 * seconds) * (
            np.sin(np.pi * coupling_hz * seconds) * 1j if coupling_hz else 1
        )
        return envelope * np.exp(2j * np.pi * hertz * seconds - 1j * phase.at_carrier)

    rows = np.zeros((len(schedule), 1, 2 ** len(grid), 384), complex)
    heights = signs * rng.uniform(0.4, 1, len(peaks))
    for height, ppm in zip(heights, np.asarray(peaks), strict=True):
        parts = np.full((len(schedule), 1), height)
        for k, index in enumerate(schedule.points.T):
            signal = wave(k + 1, ppm[k + 1], index)[:, None]
            parts = np.hstack([parts * signal.real, parts * signal.imag])
        rows[:, 0] += parts[..., None] * wave(0, ppm[0], np.arange(384))
    rows += (
        water
        * (rng.normal(size=(*rows.shape[:3], 2)) @ [[1], [1j]])
        * wave(0, 4.71, np.arange(384))
    )
    rows += rng.normal(0, noise, (*rows.shape, 2)) @ [1, 1j]
    read = rows.astype(np.complex64).__getitem__
    return Experiment("test", "Bruker", axes[0], tuple(axes[1:]), schedule, read, solvent="H2O")


def prepared(data, **options):
    return prepare_experiment(data, settings_from(options), Machine(workers=1))


def value_at(spectrum, ppm):
    """Return the spectrum's value at a position given with the direct axis first."""
    index = [np.abs(a.ppm() - x).argmin() for a, x in zip(spectrum.axes, ppm[::-1], strict=True)]
    return spectrum.data[tuple(index)]

"""Samples with lifelike shifts, and the faults that an axis can have."""

from dataclasses import replace

import numpy as np

from nusproc.choices.choose import choose
from nusproc.choices.settings.values import settings_from
from nusproc.experiments.identify import identify
from nusproc.model import Axis, Experiment, Schedule, Topic
from nusproc.sampling.generators import generate

MHZ = {"1H": 600.0, "13C": 150.9, "15N": 60.8, "31P": 242.9}
PROTON = ("1H", 4.7, 12)
LINES = [0.9, 1.3, 2.1, 2.6, 3.7, 5.6, 7.3]
COSY = [(x, x) for x in LINES] + [(0.9, 1.3), (1.3, 0.9), (2.1, 3.7), (3.7, 2.1)]
HSQC = [
    *[(0.9, 14), (1.2, 23), (1.6, 31), (2.3, 38), (3.4, 56), (3.9, 69), (4.4, 74)],
    *[(5.3, 117), (6.8, 114), (7.2, 129), (7.6, 126), (8.1, 135)],
]
# N, CA and CB of G, A, S, T, V, L, D, K and E.
_RESIDUES = np.array(
    [
        *[(109.6, 45.4, 45.4), (123.3, 53.2, 19.0), (116.3, 58.7, 63.8), (115.4, 62.2, 69.7)],
        *[(121.1, 62.5, 32.7), (121.8, 55.7, 42.3), (120.7, 54.7, 40.9), (121.0, 57.0, 32.8)],
        (120.7, 57.3, 30.0),
    ]
)


def protein(seed=0, count=70):
    """Return the shifts of a folded protein, by the names of its atoms."""
    rng = np.random.default_rng(seed)
    n, ca, cb = rng.normal(_RESIDUES[rng.integers(9, size=count)], [3.6, 2, 1.5]).T
    h = rng.normal(8.25, 0.55, count)
    n += 2.5 * (h - 8.25)
    others = {"CO": (176, 2), "HA": (4.3, 0.45), "HB": (1.9, 0.6), "HM": (1.0, 0.3)}
    drawn = {name: rng.normal(*spread, count) for name, spread in others.items()}
    return {"H": h, "N": n, "CA": ca, "CB": cb, **drawn}


def peaks_of(shifts, *correlations):
    """Return rows of ppm for correlations such as "H N CA"."""
    return np.vstack([np.transpose([shifts[a] for a in one.split()]) for one in correlations])


def measured(peaks, *scales, percent=100, program="", solvent="H2O"):
    """Return States data. A scale is the nucleus, carrier and width in ppm of an indirect axis."""
    grid = (96,) if len(scales) == 1 else (32, 28)
    axes = [
        Axis(label, size, width * MHZ[label], MHZ[label], carrier, mode="states")
        for (label, carrier, width), size in zip((PROTON, *scales), (320, *grid), strict=True)
    ]
    schedule = Schedule.uniform(grid)
    if percent < 100:
        schedule = generate("poisson-gap", grid, len(schedule) * percent // 100, 0)
    rng, peaks = np.random.default_rng(2), np.asarray(peaks)

    def waves(k, index):
        hertz = (peaks[:, k] - axes[k].carrier_ppm) * axes[k].observe_mhz
        return np.exp((2j * np.pi * hertz - 30) * index[:, None] / axes[k].width_hz)

    parts = rng.uniform(0.5, 1, (1, 1, len(peaks)))
    for k, index in enumerate(schedule.points.T, 1):
        wave = waves(k, index)[:, None]
        parts = np.concatenate([parts * wave.real, parts * wave.imag], axis=1)
    rows = (parts @ waves(0, np.arange(320)).T)[:, None]
    rows = (rows + rng.normal(0, 0.05, (*rows.shape, 2)) @ [1, 1j]).astype(np.complex64)
    facts = {"pulse_program": program, "solvent": solvent}
    return Experiment(
        "test", "Bruker", axes[0], tuple(axes[1:]), schedule, rows.__getitem__, **facts
    )


def spoilt(data, k=1, negate=False, alternate=False):
    """Return the data with axis k mirrored or alternated, and nothing to record it."""
    rows = data.read(slice(None))
    sine = np.arange(rows.shape[2])[:, None] >> (k - 1) & 1
    odd = data.schedule.points[:, k - 1, None, None, None] % 2
    signs = np.float32(-1) ** (negate * sine + alternate * odd)
    return replace(data, read=(rows * signs).astype(np.complex64).__getitem__)


def chosen(data, **options):
    """Return the choices, with no phase fitted."""
    settings = settings_from({"phasing": "stored", **options})
    return choose(data, identify(data), settings)


def signs(choices, k=1):
    """Return whether axis k is negated, and whether it is alternated."""
    axis = choices.experiment.axes[k]
    return axis.negate, axis.alternate


def doubts(choices):
    return " ".join(doubt.text for doubt in choices.doubts if doubt.topic is Topic.AXES)

"""Folders in which simulated experiments take turns."""

import numpy as np

from tests.formats.spectrometer import (
    acquire,
    loaded,
    ppm_at,
    records_of,
    set_records,
    write_parameters,
    write_ser,
)

POINTS = 128
# Each peak's place, as a share of the width of the direct and of two indirect axes.
PLACES = np.c_[
    np.linspace(-0.4, 0.4, 7),
    [0.31, -0.12, 0.2, -0.38, 0.09, -0.27, 0.41],
    [-0.2, 0.36, 0.11, -0.33, 0.28, -0.08, 0.17],
]
SPARSE_2D = [0, 1, 2, 3, 21, 5, 7, 30, 8, 11, 13, 16, 4, 25]
SPARSE_3D = np.argwhere(np.random.default_rng(1).random((12, 14)) < 0.3)


def acquired(folder, modes, tds, peaks, schedule=None, **acqus):
    """Write one experiment with peaks of (place, height). Return its FIDs, and what is read."""
    write_parameters(folder, modes, tds, schedule, td=2 * POINTS, **acqus)
    axes = len(modes) + 1
    acquire(folder, [(ppm_at(folder, place[:axes]), height) for place, height in peaks], schedule)
    fids = np.fromfile(folder / "ser", "<i4").astype(float).view(complex).reshape(-1, POINTS)
    return fids, loaded(folder, interleaved=1)[1]


def interleave(folder, members, block=1, counted="acqu2", nus_td=True, program=None):
    """Replace the ser by one in which the members' FIDs take turns, `block` at a time."""
    turns = np.stack([fids.reshape(-1, block, POINTS) for fids in members], axis=1)
    write_ser(folder, turns.reshape(-1, POINTS))
    for path in folder.glob(f"{counted}*"):
        old = records_of(path)
        grid = int(old["NusTD"]) * (len(members) if nus_td else 1)
        set_records(path, TD=int(old["TD"]) * len(members), NusTD=grid)
    if program:
        (folder / "pulseprogram").write_text(program)
    return folder


def relaxing(folder, modes, tds, count=2, schedule=None, **acqus):
    """Return the FIDs of members whose peaks differ in height, and the planes that they make."""
    ratios = np.array([0.8, 0.7, -0.4, 0.6, 0.85, 0.3, 0.75])
    made = [
        acquired(folder, modes, tds, list(zip(PLACES, ratios**n, strict=True)), schedule, **acqus)
        for n in range(count)
    ]
    return [fids for fids, _ in made], np.concatenate([data for _, data in made], axis=1)

"""Compressed sensing by iteratively reweighted least squares.

Minimises the misfit plus sum (|s|^2 + smoothing^2)^(p/2) over the spectrum s, for 0 < p <= 1.
Each round solves the least-squares problem that touches this objective at the last spectrum.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from nusproc.engines.shared.fourier import rows as fourier_rows
from nusproc.engines.shared.fourier.model import by_row, energy, fit_weighted, tallest
from nusproc.engines.shared.fourier.rows import Rows
from nusproc.engines.shared.interface import (
    Chunk,
    Engine,
    Parameter,
    Plan,
    Problem,
    Settings,
    Solution,
)
from nusproc.model import Array, Columns

_SMOOTHING_DECAY = 0.5
_LEAST_RIDGE = 1e-6  # keeps single precision sufficient where there is no noise
_INNER_ITERATIONS = 40
_INNER_TOLERANCE = 1e-3


def plan(data: Columns, problem: Problem, settings: Settings) -> Plan:
    """Choose a smoothing term whose sum over the empty spectrum stays below one tall point."""
    shared = fourier_rows.plan(data, problem, settings)
    smoothing = settings["smoothing"] or 0.1 / math.prod(shared.settings["sizes"])
    return replace(shared, settings={**shared.settings, "smoothing": smoothing})


def solve(chunk: Chunk, problem: Problem, settings: Settings) -> Solution:
    """Complete each plane of each column with the spectrum of least lp norm."""
    return fourier_rows.solve_rows(chunk, problem, settings, lambda rows: _iterate(rows, settings))


def _iterate(rows: Rows, settings: Settings) -> tuple[Array, Array]:
    """Reweight while the smoothing falls to its last value, and until each row has settled."""
    model, exponent = rows.model, 1 - settings["p"] / 2
    result = model.spectrum(rows.values)
    duals, busy = np.zeros_like(rows.values), np.arange(len(result))
    smoothing = 1.0
    for _ in range(settings["iterations"]):
        smoothing = max(_SMOOTHING_DECAY * smoothing, settings["smoothing"])
        weights = model.power(result[busy])
        height = tallest(weights)
        weights /= by_row(height**2, weights)
        weights += smoothing**2
        weights **= exponent
        # For p = 1 this ridge makes the objective that of `ist` with a threshold at the noise.
        ridge = np.clip((rows.spectral_noise[busy] / height) ** (2 * exponent), _LEAST_RIDGE, 1)
        duals[busy], _ = fit_weighted(
            model,
            rows.values[busy],
            weights,
            ridge,
            _INNER_TOLERANCE,
            _INNER_ITERATIONS,
            duals[busy],
        )
        spectrum = model.scale(model.spectrum(duals[busy]), weights)
        moving = energy(spectrum - result[busy]) > settings["tolerance"] ** 2 * energy(spectrum)
        result[busy] = spectrum
        # A row whose every point has sunk far below the noise holds no signal.
        alive = height > 0.01 * rows.spectral_noise[busy]
        busy = busy[alive & (moving | (smoothing > settings["smoothing"]))]
        if not len(busy):
            break
    return result, np.isin(np.arange(len(result)), busy)


ENGINE = Engine(
    "irls",
    "Compressed sensing by reweighted least squares, with an lp norm",
    "K. Kazimierczuk and V. Yu. Orekhov, Angew. Chem. Int. Ed. 50, 5556-5559 (2011)",
    plan,
    solve,
    (
        Parameter(
            "p",
            float,
            1.0,
            "Exponent of the norm; low values favour sharp lines and harm broad ones",
            minimum=0,
            maximum=1,
            above_minimum=True,
        ),
        Parameter(
            "smoothing",
            float,
            None,
            "Last smoothing term, as a share of the column's tallest point",
            adaptive="0.1 over the number of points in the model spectrum",
            minimum=1e-8,
            maximum=1,
        ),
        Parameter("iterations", int, 100, "Most rounds of reweighting", minimum=1, maximum=1e6),
        fourier_rows.tolerance(0.01, "Relative change of the spectrum at which a column is done"),
        *fourier_rows.SHARED_PARAMETERS,
    ),
    uses_phase=True,
)

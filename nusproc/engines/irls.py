"""Compressed sensing by iteratively reweighted least squares.

Minimises the misfit plus sum (|s|^2 + smoothing^2)^(p/2) over the spectrum s, for 0 < p <= 1.
Each round solves the least-squares problem that touches this objective at the last spectrum.
"""

import math
from dataclasses import replace

import numpy as np

from nusproc.engines.shared.fourier.model import by_row, fit_weighted, tallest
from nusproc.engines.shared.fourier.rows import Rows, fourier_engine, plan, tolerance
from nusproc.engines.shared.interface import Parameter, Plan, Problem, Settings
from nusproc.engines.shared.power import energy
from nusproc.model import Array, Columns

_SMOOTHING_DECAY = 0.5
_LEAST_RIDGE = 1e-6  # keeps single precision sufficient where there is no noise
_INNER_ITERATIONS = 40
_INNER_TOLERANCE = 1e-3


def _plan(data: Columns, problem: Problem, settings: Settings) -> Plan:
    """Choose a smoothing term whose sum over the empty spectrum stays below one tall point."""
    shared = plan(data, problem, settings)
    smoothing = settings["smoothing"] or 0.1 / math.prod(shared.settings["sizes"])
    return replace(shared, settings={**shared.settings, "smoothing": smoothing})


def _iterate(rows: Rows, settings: Settings) -> tuple[Array, Array]:
    """Reweight while the smoothing falls to its last value, and until each row has settled."""
    model, values, exponent = rows.model, rows.values, 1 - settings["p"] / 2
    result = model.spectrum(values)
    duals, busy = np.zeros_like(values), np.arange(len(result))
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
            model, values[busy], weights, ridge, _INNER_TOLERANCE, _INNER_ITERATIONS, duals[busy]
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


ENGINE = fourier_engine(
    "irls",
    "Compressed sensing by reweighted least squares, with an lp norm",
    "K. Kazimierczuk and V. Yu. Orekhov, Angew. Chem. Int. Ed. 50, 5556-5559 (2011)",
    _iterate,
    Parameter(
        "p", float, 1.0, "Exponent of the norm; low values favour sharp lines and harm broad ones",
        minimum=0, maximum=1, above_minimum=True,
    ),
    Parameter(
        "smoothing", float, None, "Last smoothing term, as a share of the column's tallest point",
        "0.1 over the number of points in the model spectrum", minimum=1e-8, maximum=1,
    ),
    Parameter("iterations", int, 100, "Most rounds of reweighting", minimum=1, maximum=1e6),
    tolerance(0.01, "Relative change of the spectrum at which a column is done"),
    planner=_plan,
)  # fmt: skip

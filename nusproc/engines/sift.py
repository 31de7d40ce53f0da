"""SIFT: the spectrum that fits the measured points and is zero where it is known to be empty.

SIFT alternates between blanking the empty regions and restoring the measured points. The limit of
that is the least-squares spectrum of least norm inside the mask, which conjugate gradients reach
in far fewer steps. A ridge at the noise level keeps a wide mask from amplifying the noise.
"""

import numpy as np

from nusproc.engines.shared.fourier.model import fit_weighted
from nusproc.engines.shared.fourier.rows import Rows, fourier_engine, tolerance
from nusproc.engines.shared.interface import Parameter, Settings
from nusproc.engines.shared.power import energy
from nusproc.model import Array


def _fit(rows: Rows, settings: Settings) -> tuple[Array, Array]:
    """Return the most probable spectrum if each row's power is spread evenly over its mask."""
    model, mask = rows.model, rows.mask
    assert mask is not None
    for axis, size in enumerate(settings["sizes"], 1):
        points = mask.shape[axis]
        nearest = np.rint(points // 2 - np.fft.fftfreq(size) * points).astype(np.intp)
        mask = mask.take(nearest, axis, mode="wrap")
    weights = mask.astype(np.float32)
    share = weights.reshape(len(mask), -1).mean(axis=1)
    power = energy(rows.values) / np.count_nonzero(model.weights)
    ridge = share * (rows.noise**2 / power + settings["leakage"] ** 2)
    ridge[share == 0] = 1
    dual, unconverged = fit_weighted(
        model, rows.values, weights, ridge, settings["tolerance"], settings["iterations"]
    )
    return model.scale(model.spectrum(dual), weights), unconverged


ENGINE = fourier_engine(
    "sift",
    "Known empty regions, from a peak list or a reference spectrum",
    "Y. Matsuki, M. T. Eddy and J. Herzfeld, J. Am. Chem. Soc. 131, 4648-4656 (2009)",
    _fit,
    Parameter(
        "leakage", float, 0.1,
        "Share of a column's amplitude that may lie outside the mask, as tails of lines do",
        minimum=0.001, maximum=1,
    ),
    Parameter("iterations", int, 300, "Most iterations", minimum=1, maximum=1e6),
    tolerance(1e-3, "Relative residual at which a column is done"),
    needs_mask=True,
)  # fmt: skip

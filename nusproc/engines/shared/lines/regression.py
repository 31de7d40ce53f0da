"""The amplitudes of known resonances, and how well the data determine them."""

import numpy as np

from nusproc.engines.shared.lines.resonances import Resonances
from nusproc.model import Array

_LEAST_LEAK = 0.2  # of the noise: a weaker dispersive part is not worth its cost


def noise_share(signals: int, real: bool) -> float:
    """Return the part of a complex signal's noise variance that falls on an amplitude."""
    return 0.5 / signals if real else 1.0


def overlaps(atoms: Array, real: bool) -> Array:
    """Return the Gram matrix of each signal's atoms, or with `real` the one of all signals."""
    if real:
        return np.mean([part @ part.T for part in atoms.view(np.float32)], 0, float)[None]
    return np.array([part.conj() @ part.T for part in atoms], complex)


class Regression:
    """The posterior of the amplitudes, for fixed resonances and a noise variance.

    With `real`, a resonance has one real amplitude for all signals, and otherwise a complex one for
    each. A `leak` of that amplitude may then be dispersive, which is fitted but not reported. Data
    and residuals have their lines multiplied by the `weights`.
    """

    def __init__(
        self,
        resonances: Resonances,
        points: Array,
        noise: float,
        real: bool = False,
        weights: Array | float = 1.0,
        leak: float = 0.0,
    ) -> None:
        self.resonances, self.real = resonances, real
        self.share = noise_share(2 ** (points.shape[1] - 1), real)
        noise *= self.share
        if leak:
            resonances += resonances.dispersive(leak, _LEAST_LEAK * noise)
        self._ridge = noise / resonances.energy + 2e-6
        self._atoms = resonances.atoms(points, weights)
        self._gram = overlaps(self._atoms, real)
        self._factorise()

    def _factorise(self) -> None:
        self._inverse = np.linalg.inv(self._gram + np.diag(self._ridge))
        spread = np.einsum("srr->r", self._inverse).real / len(self._inverse)
        # How far each amplitude is set by the data rather than by its prior.
        freedom = np.maximum(1 - spread * self._ridge, 1e-6)
        own = slice(len(self.resonances))
        self.spread, self.freedom, self.all_freedom = spread[own], freedom[own], freedom.sum()
        self.atoms = self._atoms[:, own]
        self.gram, self.inverse = self._gram[:, own, own], self._inverse[:, own, own]

    def keep(self, chosen: Array) -> None:
        """Drop the resonances that are not marked."""
        self.resonances = self.resonances[chosen]
        chosen = np.pad(chosen, (0, len(self._ridge) - len(chosen)), constant_values=True)
        self._atoms, self._ridge = self._atoms[:, chosen], self._ridge[chosen]
        self._gram = self._gram[:, chosen][:, :, chosen]
        self._factorise()

    def fit(self, data: Array) -> tuple[Array, Array]:
        """Return the amplitudes (signal or 1, resonance, vector) and the residual."""
        products = (self._atoms @ data.conj()).conj()
        if self.real:
            products = products.real.mean(axis=0)
        amplitudes = (self._inverse @ products).astype(np.complex64)
        residual = data - self._atoms.swapaxes(1, 2) @ amplitudes
        return amplitudes[:, : len(self.resonances)], residual

    def leverage(self) -> Array:
        """Return the weight of each measured point in its own fit, as (signal, line)."""
        if self.real:
            parts = self._atoms.view(np.float32)
            both = (parts * (self._inverse.astype(np.float32) @ parts)).sum(axis=1)
            return self.share * (both[:, ::2] + both[:, 1::2])
        mixed = self._inverse.astype(np.complex64) @ self._atoms.conj()
        return (self._atoms * mixed).real.sum(axis=1)

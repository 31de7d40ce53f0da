"""A list of decaying exponentials with free poles, and the regression of data on them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nusproc.model import Array
from nusproc.processing.hypercomplex import signal_signs


@dataclass(frozen=True, eq=False)
class Resonances:
    """Frequencies in cycles and decay rates, both per increment and as (resonance, axis).

    `energy` is the prior variance of each one's amplitude, for an atom of norm 1.
    """

    frequency: Array
    rate: Array
    energy: Array

    def __len__(self) -> int:
        return len(self.energy)

    def __getitem__(self, chosen: Array | slice) -> Resonances:
        return Resonances(self.frequency[chosen], self.rate[chosen], self.energy[chosen])

    def __add__(self, other: Resonances) -> Resonances:
        return Resonances(
            np.concatenate([self.frequency, other.frequency]),
            np.concatenate([self.rate, other.rate]),
            np.concatenate([self.energy, other.energy]),
        )

    def atoms(self, points: Array) -> Array:
        """Return complex64 (signal, resonance, line), each of norm 1."""
        envelope = self._envelope(points)
        envelope /= np.linalg.norm(envelope, axis=1, keepdims=True)
        signs = signal_signs(points.shape[1])
        atoms = np.empty((len(signs), *envelope.shape), np.complex64)
        for part, sign in zip(atoms, signs, strict=True):
            turns = (self.frequency * sign) @ points.T
            angle = (turns - np.rint(turns)).astype(np.float32) * np.float32(2 * np.pi)
            np.multiply(np.cos(angle), envelope, out=part.real)
            np.multiply(np.sin(angle), envelope, out=part.imag)
        return atoms

    def synthesise(self, amplitudes: Array, points: Array, grid: tuple[int, ...]) -> Array:
        """Turn the amplitudes (signal, resonance, vector) into (vector, *grid, signal)."""
        signals, count, vectors = amplitudes.shape
        result = np.zeros((vectors, *grid, signals), np.complex64)
        if not count:
            return result
        starts = amplitudes / np.linalg.norm(self._envelope(points), axis=1)[:, None]
        poles = 2j * np.pi * self.frequency - self.rate
        waves = [_flush(np.exp(np.outer(np.arange(n), poles[:, k]))) for k, n in enumerate(grid)]
        for signal, signs in enumerate(signal_signs(len(grid))):
            *early, last = (
                w if sign > 0 else w.conj() for w, sign in zip(waves, signs, strict=True)
            )
            for vector, part in enumerate(starts[signal].T.astype(np.complex64)):
                for wave in early:
                    part = part[..., None, :] * wave
                result[vector, ..., signal] = (part.reshape(-1, count) @ last.T).reshape(grid)
        return result

    def _envelope(self, points: Array) -> Array:
        # Products of smaller values would be subnormal, which is very slow.
        return np.exp(-np.minimum(self.rate @ points.T, 18).astype(np.float32))


def _flush(waves: Array) -> Array:
    return np.where(np.abs(waves) < 1e-8, 0, waves).astype(np.complex64)


class Regression:
    """The posterior of the amplitudes, for fixed resonances and a noise variance."""

    def __init__(self, resonances: Resonances, points: Array, noise: float) -> None:
        self.resonances, self.noise = resonances, noise
        self.atoms = resonances.atoms(points)
        self.gram = np.array([part.conj() @ part.T for part in self.atoms], complex)
        self._factorise()

    def _factorise(self) -> None:
        ridge = self.noise / self.resonances.energy + 2e-6
        self.inverse = np.linalg.inv(self.gram + np.diag(ridge))
        self.spread = np.einsum("srr->r", self.inverse).real / len(self.inverse)
        # How far each amplitude is set by the data rather than by its prior.
        self.freedom = np.maximum(1 - self.spread * ridge, 1e-6)

    def keep(self, chosen: Array) -> None:
        """Drop all other resonances."""
        self.resonances, self.atoms = self.resonances[chosen], self.atoms[:, chosen]
        self.gram = self.gram[:, chosen][:, :, chosen]
        self._factorise()

    def correlate(self, data: Array) -> Array:
        """Return a^H y as (signal, resonance, vector)."""
        return (self.atoms @ data.conj()).conj()

    def fit(self, data: Array) -> tuple[Array, Array]:
        """Return the amplitudes (signal, resonance, vector) and the residual."""
        amplitudes = (self.inverse @ self.correlate(data)).astype(np.complex64)
        return amplitudes, data - self.atoms.swapaxes(1, 2) @ amplitudes

    def leverage(self) -> Array:
        """Return the weight of each measured point in its own fit, as (signal, line)."""
        pairs = zip(self.atoms, self.inverse.astype(np.complex64), strict=True)
        return np.array(
            [(atoms * (inverse @ atoms.conj())).real.sum(0) for atoms, inverse in pairs]
        )

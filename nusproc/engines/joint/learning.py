"""Sparse Bayesian learning of the atoms' variances, by groups of columns that inform each other.

Data are complex (group, vector, line), scaled so that each real part has noise of variance 1. The
vectors of a group are the planes of its columns.
"""

from dataclasses import dataclass

import numpy as np

from nusproc.engines.joint.covariance import Covariance, invert
from nusproc.engines.joint.dictionary import Dictionary
from nusproc.engines.joint.neighbours import principal_mixes
from nusproc.model import Array

_BLUR = 0.1  # the weight of the adjacent frequencies
_OVERSHOOT = 0.4  # each step is lengthened by this power of itself, which halves the rounds
_FIRST_LEAK, _LEAST_LEAK = 0.1, 0.01
_LEAST_NOISE = 1e-8  # of a group's power: what single precision resolves


@dataclass(frozen=True, eq=False)
class Model:
    """The prior of each group, which makes its reconstruction a linear map.

    `gamma` (group, atom) is the variance in phase, and `leak` times that is the variance in
    quadrature. `inverses` are those of the measured points' covariances.
    """

    dictionary: Dictionary
    gamma: Array
    leak: Array
    inverses: Array

    def apply(self, data: Array, groups: Array | slice = slice(None)) -> tuple[Array, Array]:
        """Return the mean amplitudes (group, vector, atom) under the priors of these groups.

        Also return each point less its prediction from the others.
        """
        inverses = self.inverses[groups]
        weights = _real(data) @ inverses
        amplitudes = self.dictionary.correlate(_complex(weights)).astype(np.complex64)
        amplitudes.real *= self.gamma[groups, None]
        amplitudes.imag *= (self.gamma[groups] * self.leak[groups, None])[:, None]
        return amplitudes, _held_out(weights, inverses)

    def evidence(self, data: Array) -> Array:
        """Return twice the log likelihood of each group's average vector, less a constant."""
        vectors = _real(data)
        misfit = (vectors @ self.inverses * vectors).sum(axis=2).mean(axis=1)
        return np.linalg.slogdet(self.inverses)[1] - misfit


def learn(
    data: Array, dictionary: Dictionary, kinship: Array, rounds: int, phased: bool, mixes: int = 3
) -> Model:
    """Raise the evidence by MacKay's fixed point, pooled over groups with the weights `kinship`.

    The vectors of a group are condensed to so many `mixes`. With `phased`, amplitudes are expected
    to be nearly real, and each group learns how nearly.
    """
    covariance, vectors = Covariance(dictionary), _real(data)
    power = np.square(vectors).mean(axis=(1, 2)) + 1e-3
    noise = 1 + _LEAST_NOISE * power
    vectors = principal_mixes(vectors, mixes) @ vectors / np.sqrt(vectors.shape[1])
    # A strong neighbour tells where its peaks are, but must not impose their height.
    pooling = (kinship * np.sqrt(power[:, None] / power)).astype(np.float32)
    kinship = kinship.astype(np.float32)

    leak = np.full(len(data), _FIRST_LEAK if phased else 1, np.float32)
    families = dictionary.families
    even = dictionary.spread([1 / (family.size * len(families)) for family in families])
    gamma = np.outer(2 * power / (1 + leak), even).astype(np.float32)
    for remaining in reversed(range(rounds)):
        inverses = invert(covariance.matrices(gamma, leak, noise))
        q = dictionary.correlate(_complex(vectors @ inverses, np.complex64)).view(np.float32)
        squares = np.einsum("gva,gva->ga", q, q)
        # For the parts in phase and in quadrature: what the data ask for, and what they determine.
        variances = gamma, gamma * leak[:, None]
        asked = [squares[:, part::2] * variance for part, variance in enumerate(variances)]
        given = [s * v for s, v in zip(covariance.sensitivities(inverses), variances, strict=True)]

        update = dictionary.blur(pooling @ ((asked[0] + asked[1]) * gamma), _BLUR)
        update /= dictionary.blur(kinship @ np.maximum(given[0] + given[1], 1e-20), _BLUR)
        if remaining:
            update *= np.clip(update / gamma, 1 / 3, 3) ** np.float32(_OVERSHOOT)
        gamma = np.maximum(update, 1e-9, out=update)
        if phased:
            totals = np.maximum([kinship @ part.sum(axis=1) for part in (*asked, *given)], 1e-9)
            leak = np.clip(leak * totals[1] / totals[3] * totals[2] / totals[0], _LEAST_LEAK, 1)
    return Model(dictionary, gamma, leak, invert(covariance.matrices(gamma, leak, noise)))


def _held_out(weights: Array, inverses: Array) -> Array:
    """Solve for the leave-one-out residuals, leaving out a point's cosine and sine together."""
    lines = weights.shape[-1] // 2
    diagonal = np.einsum("gii->gi", inverses)[:, None]
    cc, ss = diagonal[..., :lines], diagonal[..., lines:]
    cs = np.einsum("gii->gi", inverses[:, lines:, :lines])[:, None]
    cos, sin = weights[..., :lines], weights[..., lines:]
    return (ss * cos - cs * sin + 1j * (cc * sin - cs * cos)) / (cc * ss - cs * cs)


def _real(vectors: Array) -> Array:
    return np.concatenate([vectors.real, vectors.imag], axis=-1)


def _complex(vectors: Array, dtype: type = np.complex128) -> Array:
    lines = vectors.shape[-1] // 2
    result: Array = np.empty((*vectors.shape[:-1], lines), dtype)
    result.real, result.imag = vectors[..., :lines], vectors[..., lines:]
    return result

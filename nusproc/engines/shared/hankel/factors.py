"""Leading singular vectors and low-rank factors, from products with the matrices alone."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nusproc.engines.shared.hankel.matrices import Hankel, Matrices
from nusproc.model import Array

_COLD_PASSES = 3


class Triplets(NamedTuple):
    """H is about left.T @ diag(values) @ right, with unit vectors and falling values."""

    left: Array
    values: Array
    right: Array


@lru_cache(maxsize=8)
def probes(rank: int, columns: int, dtype: np.dtype) -> Array:
    """Return (rank, column): random vectors of about unit length, the same on every call."""
    parts = np.random.default_rng(0).normal(0, (2 * columns) ** -0.5, (rank, columns, 2))
    return (parts[..., 0] + 1j * parts[..., 1]).astype(dtype)


def refine(matrices: Matrices, right: Array) -> Triplets:
    """Return the leading triplets after one pass of subspace iteration from the guess `right`.

    The matrices change little between two steps of a solver, so one pass a step keeps up with
    them. The result is the exact SVD when `right` spans all columns. Trailing zero vectors stay so.
    """
    basis = _left_basis(matrices, right)
    projected = matrices.right_of(basis)
    precise = projected.astype(complex, copy=False)  # the Gram matrix squares the dynamic range
    squares, vectors = np.linalg.eigh(precise @ precise.conj().mT)
    floor = squares[:, -1:] * np.finfo(float).eps + 1e-30
    values = np.sqrt(np.maximum(squares[:, ::-1], floor)).astype(right.real.dtype)
    turn = vectors[:, :, ::-1].astype(right.dtype).mT
    return Triplets(turn @ basis, values, (turn.conj() / values[:, :, None]) @ projected)


def leading(hankel: Hankel, signal: Array, ranks: Array) -> Triplets:
    """Return `ranks` (trace) leading triplets of the signals' matrices, with no guess to go by."""
    matrices, most = hankel.of(signal), int(ranks.max())
    wanted = np.arange(most) < ranks[:, None]
    right = probes(most, hankel.shape[1], signal.dtype) * wanted[:, :, None]
    for _ in range(_COLD_PASSES - 1):
        right = matrices.right_of(_left_basis(matrices, right))
    return refine(matrices, right)


def _left_basis(matrices: Matrices, right: Array) -> Array:
    return np.linalg.qr(matrices.left_of(right).mT).Q.mT * right.any(axis=2, keepdims=True)


def alternate(matrices: Matrices, right: Array, ridge: float) -> tuple[Array, Array]:
    """Minimise |H - left.T @ right|^2 + ridge (|left|^2 + |right|^2) over left, then right.

    Repeated, these Eqs. 12 and 14 of the subspace paper lower the singular values by `ridge`.
    """
    left = matrices.left_of(_ridge_solve(right, ridge))
    return left, matrices.right_of(_ridge_solve(left, ridge))


def _ridge_solve(factor: Array, ridge: float) -> Array:
    gram = factor @ factor.conj().mT
    gram += ridge * np.eye(factor.shape[1], dtype=gram.dtype)
    return np.linalg.inv(gram) @ factor

import numpy as np
import pytest
from numpy.testing import assert_allclose

from nusproc.engines.shared.hankel.factors import alternate, leading, probes, refine
from nusproc.engines.shared.hankel.matrices import Hankel
from tests.engines.literal_low_rank import Model

GRIDS = [(23,), (13, 8), (7, 11)]


def random(*shape, seed=0):
    parts = np.random.default_rng(seed).normal(size=(2, *shape))
    return parts[0] + 1j * parts[1]


def operators(grid):
    model = Model([1], np.zeros((1, len(grid)), int), grid, {"lead": 0, "width": 0.4})
    return Hankel(grid, tuple(round(0.4 * size) for size in grid)), model


@pytest.mark.parametrize("grid", GRIDS)
def test_products_equal_those_of_the_whole_matrix(grid):
    hankel, model = operators(grid)
    rows, columns = hankel.shape
    signal, left, right = random(2, *grid), random(2, 3, rows), random(2, 3, columns)
    whole = np.array([model.r(trace.ravel()) for trace in signal])
    assert_allclose(hankel.of(signal).left_of(right), right.conj() @ whole.mT)
    assert_allclose(hankel.of(signal).right_of(left), left.conj() @ whole)


@pytest.mark.parametrize("grid", GRIDS)
def test_folding_is_the_adjoint(grid):
    hankel, model = operators(grid)
    left, right = random(2, 3, hankel.shape[0]), random(2, 3, hankel.shape[1], seed=1)
    expected = [model.rt(matrix).reshape(grid) for matrix in left.mT @ right]
    assert_allclose(hankel.fold(left, right), expected)
    assert_allclose(hankel.counts.ravel(), model.rtr)


@pytest.mark.parametrize("grid", GRIDS)
def test_refining_a_full_basis_gives_the_svd(grid):
    hankel, model = operators(grid)
    signal, columns = random(1, *grid), hankel.shape[1]
    whole = model.r(signal.ravel())
    left, values, right = refine(hankel.of(signal), random(1, columns, columns))
    assert_allclose(values[0], np.linalg.svd(whole, compute_uv=False))
    assert_allclose((left[0].T * values[0]) @ right[0], whole)


def test_each_trace_gets_as_many_triplets_as_it_asks_for():
    times = np.arange(40)
    signal = np.tile(np.exp(1j * np.outer([0.5, 1.5, 2.5], times)).T @ [4, 2, 1], (2, 1))
    values = leading(Hankel((40,), (16,)), signal, np.array([2, 5])).values
    assert (values > 1e-3).sum(axis=1).tolist() == [2, 3]


def test_alternating_factors_threshold_the_singular_values():
    hankel, model = operators((23,))
    signal = random(1, 23)
    u, sigma, vh = np.linalg.svd(model.r(signal[0]), full_matrices=False)
    threshold = sigma[3:5].mean()
    right = probes(9, 9, signal.dtype)[None]
    for _ in range(500):
        left, right = alternate(hankel.of(signal), right, threshold)
    assert_allclose(left[0].T @ right[0], (u * np.maximum(sigma - threshold, 0)) @ vh, atol=1e-6)

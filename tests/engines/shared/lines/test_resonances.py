import numpy as np
import pytest

from nusproc.engines.shared.lines.resonances import Regression, Resonances
from nusproc.engines.shared.lines.search import chance_level, search


def noise(*shape):
    return np.random.default_rng(0).normal(size=(*shape, 2)).view(complex)[..., 0]


def test_resonances_on_the_grid_equal_their_atoms_at_the_measured_points():
    rng, grid = np.random.default_rng(3), (5, 6, 7)
    points = rng.integers(0, grid, (30, 3))
    found = Resonances(rng.uniform(-0.5, 0.5, (4, 3)), rng.uniform(0, 0.3, (4, 3)), np.ones(4))
    amplitudes = noise(4, 4, 2)
    expected = found.atoms(points).swapaxes(1, 2) @ amplitudes
    got = found.synthesise(amplitudes, points, grid)[:, *points.T]
    np.testing.assert_allclose(got.T, expected, atol=1e-5)


def test_leverages_add_up_to_the_degrees_of_freedom():
    rng = np.random.default_rng(4)
    found = Resonances(rng.uniform(-0.5, 0.5, (6, 2)), np.full((6, 2), 0.05), np.full(6, 2.0))
    regression = Regression(found, rng.integers(0, 20, (40, 2)), 1.0)
    assert regression.leverage().sum(axis=1).mean() == pytest.approx(regression.freedom.sum(), 1e-4)


def test_the_search_finds_a_frequency_between_its_grid_points():
    points = np.unique(np.random.default_rng(5).integers(0, 32, (200, 2)), axis=0)
    line = Resonances(np.array([[0.123, 0.789]]), np.full((1, 2), 0.03), np.ones(1))
    residual = 20 * line.atoms(points).swapaxes(1, 2) + noise(2, len(points), 1) / np.sqrt(2)
    threshold = chance_level(2, np.array([32, 32]), 0.1)
    frequencies, _, strengths = search(residual, points, line.rate[0], threshold)
    np.testing.assert_allclose(frequencies[0], line.frequency[0], atol=0.002)
    assert strengths[0] == pytest.approx(400, rel=0.2)

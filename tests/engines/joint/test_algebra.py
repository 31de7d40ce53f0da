"""The fast products of `joint`, against matrices written out in full."""

import numpy as np
import pytest

from nusproc.engines.joint.covariance import Covariance, determined, invert
from nusproc.engines.joint.dictionary import Dictionary
from nusproc.engines.joint.learning import learn

SPAN, LENGTH = 100, 130


def make_dictionary(lines, half_dwells=0):
    times = np.sort(np.random.default_rng(lines).choice(SPAN, lines, replace=False))
    return Dictionary(times, SPAN, LENGTH, (0, 4, 30), half_dwells)


def written_out(dictionary, times):
    rates = dictionary.spread([family.rate for family in dictionary.families])
    delayed = times + dictionary.half_dwells / 2
    return np.exp(1j * np.outer(dictionary.frequencies, delayed) - np.outer(rates, times))


def real_atoms(dictionary):
    atoms = written_out(dictionary, dictionary.times)
    return [np.concatenate([a.real, a.imag], axis=1) for a in (atoms, 1j * atoms)]


def noise(*shape):
    return np.random.default_rng(0).normal(size=(*shape, 2)).view(complex)[..., 0]


@pytest.mark.parametrize("half_dwells", [0, 1, 2])
@pytest.mark.parametrize("lines", [9, 80])
def test_products_with_the_dictionary_equal_those_with_its_matrix(lines, half_dwells):
    dictionary = make_dictionary(lines, half_dwells)
    vectors, amplitudes = noise(2, 3, lines), noise(2, dictionary.size)
    expected = vectors @ written_out(dictionary, dictionary.times).conj().T
    np.testing.assert_allclose(dictionary.correlate(vectors), expected, atol=1e-9)
    expected = amplitudes @ written_out(dictionary, np.arange(LENGTH))
    np.testing.assert_allclose(dictionary.synthesise(amplitudes), expected, atol=1e-3)


@pytest.mark.parametrize("half_dwells", [0, 1, 2])
def test_covariance_and_sensitivities_equal_their_definitions(half_dwells):
    dictionary = make_dictionary(11, half_dwells)
    gamma = np.random.default_rng(1).exponential(size=(2, dictionary.size)) ** 4
    leak, variance = np.array([0.05, 0.98]), np.array([1.0, 3.0])
    covariance, (in_phase, quadrature) = Covariance(dictionary), real_atoms(dictionary)
    matrices = covariance.matrices(gamma, leak, variance)
    for matrix, prior, share, level in zip(matrices, gamma, leak, variance, strict=True):
        expected = in_phase.T * prior @ in_phase + share * quadrature.T * prior @ quadrature
        np.testing.assert_allclose(matrix, expected + level * np.eye(22), atol=1e-7)
    inverses = np.linalg.inv(matrices)
    parts = [(atoms @ inverses * atoms).sum(axis=2) for atoms in (in_phase, quadrature)]
    expected = parts[0] + leak[:, None] * parts[1]
    np.testing.assert_allclose(covariance.sensitivities(inverses, leak), expected, rtol=1e-5)
    expected = [(gamma * parts[0]).sum(axis=1), leak * (gamma * parts[1]).sum(axis=1)]
    np.testing.assert_allclose(determined(matrices, inverses, leak, variance), expected, rtol=1e-6)


@pytest.mark.parametrize("size", [1, 7, 33, 90])
def test_stacked_inversion_agrees_with_lapack(size):
    roots = np.random.default_rng(2).normal(size=(3, size, 2 * size))
    matrices = roots @ roots.swapaxes(1, 2)
    np.testing.assert_allclose(invert(matrices), np.linalg.inv(matrices), atol=1e-10)


def test_learning_raises_the_evidence():
    dictionary = make_dictionary(20)
    data = 30 * np.exp((0.7j - 0.02) * dictionary.times) + noise(1, 2, 20)
    models = (learn(data, dictionary, np.eye(1), rounds, True) for rounds in (1, 3, 9))
    assert (np.diff([model.evidence(data)[0] for model in models]) > 1).all()


def test_held_out_residuals_equal_predictions_from_the_other_points():
    dictionary = make_dictionary(12)
    data = 10 * np.exp((0.7j - 0.02) * dictionary.times) + noise(1, 1, 12)
    model = learn(data, dictionary, np.eye(1), 5, phased=True)
    matrix, values = np.linalg.inv(model.inverses[0]), np.r_[data.real.ravel(), data.imag.ravel()]
    for line, got in enumerate(model.apply(data)[1].ravel()):
        out = np.arange(24) % 12 == line
        predicted = matrix[out][:, ~out] @ np.linalg.solve(matrix[~out][:, ~out], values[~out])
        np.testing.assert_allclose([got.real, got.imag], values[out] - predicted, atol=1e-8)

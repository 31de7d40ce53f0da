import numpy as np
import pytest

from nusproc.engines.shared.fourier.model import FourierModel, fit_weighted
from nusproc.sampling.generators import generate


@pytest.mark.parametrize("delays", [(None, None), (0.0, 0.0), (0.5, None), (0.0, 0.5)])
def test_model_rows_are_orthonormal(delays):
    model = FourierModel(generate("random", (6, 9), 20).points, [13, 18], list(delays))
    gram = model.values(model.spectrum(np.eye(80, dtype=np.float32)))
    np.testing.assert_allclose(gram, np.diag(model.weights > 0), atol=1e-5)


def test_conjugate_gradients_match_the_dense_solution():
    rng = np.random.default_rng(0)
    model = FourierModel(generate("random", (20,), 7).points, [40], [0.5])
    matrix = model.spectrum(np.eye(14, dtype=np.float32))
    values, weights = rng.normal(size=(2, 14)), rng.uniform(size=(2, 40))
    ridge = np.array([0.01, 0.3])
    dual, unconverged = fit_weighted(model, values, weights, ridge, 1e-5, 50)
    for row in range(2):
        system = matrix * weights[row] @ matrix.T + ridge[row] * np.eye(14)
        np.testing.assert_allclose(dual[row], np.linalg.solve(system, values[row]), atol=1e-3)
    assert not unconverged.any()

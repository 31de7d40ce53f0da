import tracemalloc

import numpy as np
import pytest

from nusproc.processing.transform import Step, Transform


@pytest.mark.parametrize(
    ("columns", "grid", "size", "predicted"),
    [(512, (128,), 512, 0), (16, (48, 64), 160, 48), (1, (24, 24, 24), 80, 0)],
)
def test_the_workspace_is_foreseen_within_a_factor_of_two(columns, grid, size, predicted):
    shape = (columns, 1, *grid, 2 ** len(grid))
    signal = np.random.default_rng(0).normal(3, 1, shape).astype(np.float32)
    transform = Transform((Step(size, predicted=predicted),) * len(grid), baseline=2)
    tracemalloc.start()
    result = transform(signal)
    used = tracemalloc.get_traced_memory()[1] - result.nbytes
    tracemalloc.stop()
    assert 0.95 * used < transform.workspace(columns, 1, grid) < 2 * used

import numpy as np

from nusproc.sampling.generators import generate
from nusproc.sampling.thinning import nearest_lines


def test_a_sparse_pilot_is_thinned_to_the_exact_count_near_the_wanted_points():
    pilot, wanted = generate("random", (128,), 64, 1), generate("poisson-gap", (128,), 20, 2)
    kept = pilot.points[nearest_lines(pilot, wanted)]
    assert len(np.unique(kept)) == 20
    assert np.abs(kept - wanted.points).mean() < 4

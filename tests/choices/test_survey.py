from dataclasses import replace

import numpy as np

from nusproc.choices.survey import Survey
from nusproc.model import series_axis
from tests.workflows.experiments import experiment


def test_a_growing_solvent_line_does_not_make_the_weakest_plane_the_strongest():
    one = experiment([(0, 0)] * 2)
    rows = one.read(slice(None))
    water = 30 * np.abs(rows).max() * np.exp(-np.arange(rows.shape[-1]) / 100)
    planes = np.concatenate([0.5 * rows + 0.3 * water, rows + 0.1 * water, 0.1 * rows + water], 1)
    assert Survey(replace(one, read=planes.__getitem__, series=series_axis(3))).strongest == 1

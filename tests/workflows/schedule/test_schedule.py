import numpy as np

from nusproc.parallel.machine import Machine
from nusproc.sampling.generators import generate
from nusproc.sampling.scores import score
from nusproc.workflows.schedule.choice import Recipe, best_recipe, trial_error
from nusproc.workflows.schedule.pilot import Level, nearest_lines, recommend


def test_best_of_many_has_the_least_trial_error():
    best = best_recipe(Recipe("random", seed=3, best_of=4), (48,), 12, Machine())
    errors = {seed: trial_error(generate("random", (48,), 12, seed), 2) for seed in range(3, 7)}
    assert errors[best.seed] == min(errors.values()) < max(errors.values())


def test_best_of_many_in_3d_has_lower_artefacts_than_most():
    best = best_recipe(Recipe(best_of=12), (24, 24), 60, Machine()).schedule((24, 24), 60)
    others = [score(generate("poisson-gap", (24, 24), 60, seed)).sidelobe for seed in range(12)]
    assert score(best).sidelobe < np.median(others)


def test_a_level_is_recommended_only_if_all_above_it_do_too():
    figures = [(0.04, 0), (0.07, 0), (0.04, 9), (0.04, 2), (0.02, 0)]
    levels = [Level(k, k, error, lost, 0) for k, (error, lost) in enumerate(figures)]
    assert recommend(levels, 0.05, peaks=100) is levels[3]
    assert recommend(levels, 0.05, peaks=1000) is levels[2]
    assert recommend(levels, 0.01, peaks=100) is None


def test_a_sparse_pilot_is_thinned_to_the_exact_count_near_the_wanted_points():
    pilot, wanted = generate("random", (128,), 64, 1), generate("poisson-gap", (128,), 20, 2)
    kept = pilot.points[nearest_lines(pilot, wanted)]
    assert len(np.unique(kept)) == 20
    assert np.abs(kept - wanted.points).mean() < 4

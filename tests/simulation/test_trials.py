import numpy as np

from nusproc.parallel.machine import Machine
from nusproc.sampling.generators import Recipe, generate
from nusproc.sampling.scores import score
from nusproc.simulation.trials import best_recipe, trial_error


def test_best_of_many_has_the_least_trial_error():
    best = best_recipe(Recipe("random", seed=3, best_of=4), (48,), 12, Machine().tell)
    errors = {seed: trial_error(generate("random", (48,), 12, seed), 2) for seed in range(3, 7)}
    assert errors[best.seed] == min(errors.values()) < max(errors.values())


def test_best_of_many_in_3d_has_lower_artefacts_than_most():
    best = best_recipe(Recipe(best_of=12), (24, 24), 60, Machine().tell).schedule((24, 24), 60)
    others = [score(generate("poisson-gap", (24, 24), 60, seed)).sidelobe for seed in range(12)]
    assert score(best).sidelobe < np.median(others)

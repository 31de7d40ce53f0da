import numpy as np
import pytest

from tests.formats.spectrometer import loaded, write_varian

ECHOES = {"1 0 1 0 0 -1 0 1": 1, "1 0 -1 0 0 -1 0 -1": -1}
PAIRS = {"array": "phase", "phase": (1, 2), "ni": 24}


def pair(angles, sign):
    """Return (increment, FID): echo and antiecho with this relative sign, or States for 0."""
    if sign:
        return np.stack([np.exp(1j * angles), sign * np.exp(-1j * angles)], 1)
    return np.stack([np.cos(angles), np.sin(angles)], 1)


def fids(*signs, size=24):
    """Six peaks with noise. The first axis runs fastest, and so do its two FIDs."""
    random, time, total = np.random.default_rng(1), np.arange(128), 0
    for direct in (-2.5, -1.7, -0.9, 1.1, 1.2, 2.4):
        weights = np.ones((1, 1))
        for sign in signs:
            weights = np.kron(pair(random.uniform(-3, 3) * np.arange(size), sign), weights)
        total = total + weights.reshape(-1, 1) * np.exp((1j * direct - 0.03) * time)
    return total + random.normal(0, 0.1, (*total.shape, 2)) @ [1, 1j]


@pytest.mark.parametrize("coefficients", ECHOES)
def test_without_coefficients_echoes_are_combined_as_with_them(tmp_path, coefficients):
    data, known = fids(ECHOES[coefficients]), PAIRS | {"seqfil": "gHSQCAD"}
    stated = loaded(write_varian(tmp_path / "a", data, f1coef=coefficients, **known))
    found = loaded(write_varian(tmp_path / "b", data, f1coef="", **known))
    assert (found[0].indirect[0].mode, found[0].doubts) == ("echo-antiecho", ())
    assert np.array_equal(found[1], stated[1])


def test_the_direction_of_an_unknown_sequence_is_doubted(tmp_path):
    experiment = loaded(write_varian(tmp_path, fids(1), seqfil="mine", **PAIRS))[0]
    assert "--negate" in experiment.doubts[0].text


@pytest.mark.parametrize("signs", [(0, 0), (0, -1), (1, 0), (1, 1)])
def test_each_axis_of_a_3d_is_judged_by_itself(tmp_path, signs):
    loops = {"array": "phase2,phase", "phase": (1, 2), "phase2": (1, 2), "ni": 10, "ni2": 10}
    experiment = loaded(write_varian(tmp_path, fids(*signs, size=10), **loops))[0]
    modes = ["echo-antiecho" if sign else "states" for sign in signs]
    assert [axis.mode for axis in experiment.indirect] == modes


def test_coefficients_that_the_data_contradict_are_doubted_but_not_the_user(tmp_path):
    write_varian(tmp_path, fids(1), f1coef="1 0 0 0 0 0 -1 0", **PAIRS)
    assert "--modes echo-antiecho" in loaded(tmp_path)[0].doubts[0].text
    experiment = loaded(tmp_path, modes=("states",))[0]
    assert (experiment.indirect[0].mode, experiment.doubts) == ("states", ())

import json

import numpy as np
import pytest

import nusproc as api
from nusproc.errors import DataError
from nusproc.formats.series import open_inputs
from nusproc.model import ReadOptions
from tests.formats.interleaved.members import (
    PLACES,
    SPARSE_2D,
    SPARSE_3D,
    acquired,
    interleave,
    relaxing,
)
from tests.formats.spectrometer import STATES, STATES_TPPI, loaded, said, write_ser, write_varian

HALVES = ("sum", "difference")


def ipap(folder, tds, schedule, split, turned):
    """Return the FIDs of both members, and the two halves. Axis 0 is the direct one."""
    shift, modes = 0.037 * np.eye(3)[split], [STATES_TPPI] * len(tds)
    (high, upper), (low, lower) = (
        acquired(folder, modes, tds, [(p + side, 1) for p in PLACES], schedule, PULPROG="<ipap>")
        for side in (shift, -shift)
    )
    anti = high - low + 1  # as no measured FID is all zeros
    if turned and split:
        pairs = anti.reshape(-1, 2, 2 ** (split - 1), anti.shape[-1])
        anti = np.stack([pairs[:, 1], -pairs[:, 0]], axis=1).reshape(anti.shape)
    elif turned:
        anti = -1j * anti
    return [high + low, anti], 2 * np.concatenate([upper, lower], axis=1)


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize(
    ("tds", "schedule", "split"),
    [([64], None, 1), ([64], None, 0), ([64], SPARSE_2D, 1), ([24, 28], SPARSE_3D, 2)],
)
def test_sum_and_difference_are_the_halves_of_the_doublets(tmp_path, tds, schedule, split, turned):
    members, halves = ipap(tmp_path, tds, schedule, split, turned)
    experiment, data = loaded(interleave(tmp_path, members), combine=HALVES)
    np.testing.assert_allclose(data, halves, atol=8)
    assert said(experiment, "90 degrees") == turned
    assert not experiment.doubts


def test_equal_members_are_not_turned(tmp_path):
    (fids,), planes = relaxing(tmp_path, [STATES], [64], 1)
    noise = np.random.default_rng(0).normal(0, 1e4, fids.shape)
    experiment, data = loaded(interleave(tmp_path, [fids, fids + noise]))
    assert experiment.planes == 2
    np.testing.assert_allclose(data[:, 1:], planes, atol=1e5)


def test_one_combination_is_no_series(tmp_path):
    members, halves = ipap(tmp_path, [64], None, 1, True)
    experiment, data = loaded(interleave(tmp_path, members, 2), combine=("difference",))
    assert experiment.series is None
    np.testing.assert_allclose(data, halves[:, 1:], atol=8)


def test_two_folders_can_be_the_members(tmp_path):
    folders = [tmp_path / "in", tmp_path / "anti"]
    for k, folder in enumerate(folders):
        members, halves = ipap(folder, [64], None, 1, True)
        write_ser(folder, members[k])
    with open_inputs(folders, ReadOptions(combine=HALVES)) as experiment:
        np.testing.assert_allclose(experiment.read(slice(None)), halves, atol=8)
    with pytest.raises(DataError, match="--combine needs two members"):
        loaded(folders[0], combine=HALVES)


@pytest.mark.parametrize(("array", "block"), [("phase,IPAP", 1), ("IPAP,phase", 2)])
def test_a_varian_array_gives_the_same(tmp_path, array, block):
    members, _ = ipap(tmp_path / "bruker", [64], None, 1, True)
    high = (members[0] + np.stack([-members[1][1::2], members[1][::2]], 1).reshape(64, -1)) / 2
    fids = np.stack([m.reshape(-1, block, m.shape[-1]) for m in members], 1).reshape(128, -1)
    both = write_varian(tmp_path / "a.fid", fids, ni=32, array=array, phase=(1, 2), IPAP=(0, 1))
    half = write_varian(tmp_path / "b.fid", 2 * high, ni=32, array="phase", phase=(1, 2))
    data, expected = loaded(both, combine=HALVES, interleaved=2)[1], loaded(half)[1]
    assert min(np.abs(data[:, k] - expected[:, 0]).max() for k in (0, 1)) < 8


def test_the_options_reach_the_api_the_settings_file_info_and_undersample(tmp_path, nusproc):
    members, planes = relaxing(tmp_path / "noe", [STATES], [64])
    folder, saved = interleave(tmp_path / "noe", members, 2), tmp_path / "saved.toml"
    saved.write_text('interleaved = 2\ninterleaved-order = "outside"\ncombine = ["sum"]\n')
    fixed = {"direct_p0": 0, "direct_p1": 0, "p0": [0], "p1": [0], "baseline": "off"}
    fixed |= {"zero_fill": 64, "window": "cos2"}
    both = api.process(folder, extend=[32], **fixed).data
    summed = api.process(folder, settings=saved, extend=[32], **fixed).data
    np.testing.assert_allclose(summed, both.sum(axis=0), atol=1e-4 * summed.max())
    described = nusproc("info", folder, "--json", "--interleaved", "1")
    assert json.loads(described.stdout)["planes"] == 1
    nusproc("undersample", folder, "--percent", "50", "-o", tmp_path / "half")
    thinned, data = loaded(tmp_path / "half")
    assert thinned.schedule.grid == (32,)
    np.testing.assert_array_equal(data, planes[thinned.schedule.points[:, 0]])


def test_a_few_members_are_zero_filled_as_one_of_them_would_be(tmp_path):
    members, _ = relaxing(tmp_path, [STATES], [64])
    folder = interleave(tmp_path, members, 2)
    both, summed = (api.process(folder, extend=[32], combine=one) for one in (None, "sum"))
    assert both.data.shape == (2, *summed.data.shape)

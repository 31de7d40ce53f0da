"""A receiver's constant is removed, and a peak at the carrier is not."""

from dataclasses import replace

import numpy as np
import pytest

from tests.workflows.experiments import experiment, prepared

FIXED = {"direct_p0": 0, "p0": [0], "solvent": "off", "direct_range": "4:6"}
SOUND = experiment([(0, 0)] * 2)
ROWS = SOUND.read(slice(None))
LINES = np.arange(64)[:, None, None, None]


def left_over(added, prone=False, **options):
    """Return the share of what was added that stays, and the run."""
    rows = (ROWS + added).astype(np.complex64)
    run = prepared(replace(SOUND, read=rows.__getitem__, offset_prone=prone), **FIXED, **options)
    left = run.experiment.read(slice(None)) - ROWS
    return np.linalg.norm(left) / np.linalg.norm(rows - ROWS), run


@pytest.mark.parametrize("signs", [1, (-1) ** LINES])
def test_a_steady_offset_is_removed_from_any_data(signs):
    share, run = left_over((2 + 1j) * signs)
    assert share < 0.002
    assert any("DC offset" in note for note in run.notes)
    assert left_over((2 + 1j) * signs, dc_offset="off")[0] == 1


def test_a_drifting_offset_is_removed_where_the_receiver_can_have_one():
    assert left_over(1j + LINES / 20, prone=True)[0] < 0.005
    assert left_over(1j + LINES / 20, dc_offset="on")[0] < 0.005


@pytest.mark.parametrize(("decay", "prone"), [(0, False), (2, True)])
def test_a_peak_at_the_carrier_stays(decay, prone):
    wave = np.cos(0.9 * LINES - np.array([[0], [np.pi / 2]]))
    share, run = left_over(wave * np.exp(-decay * np.arange(384) / 384), prone)
    assert share == 1
    assert not run.settings.dc_offset

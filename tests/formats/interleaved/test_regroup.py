import numpy as np
import pytest

from nusproc.formats.disk.output import Outputs
from nusproc.formats.experiment import open_experiment
from nusproc.formats.pipe import write_experiment
from nusproc.model import ReadOptions
from tests.formats.interleaved.members import interleave, relaxing
from tests.formats.spectrometer import STATES, loaded, write_varian


@pytest.mark.parametrize(
    ("tds", "counted", "block"),
    [([64], "acqu2", 1), ([64], "acqu2", 2), ([24, 28], "acqu3", 24), ([24, 28], "acqu2", 2)],
)
def test_members_that_were_converted_as_one_experiment_are_parted(tmp_path, tds, counted, block):
    folder, converted = tmp_path / "bruker", tmp_path / "both.fid"
    members, planes = relaxing(folder, [STATES] * len(tds), tds)
    interleave(folder, members, block, counted)
    with open_experiment(folder, ReadOptions(interleaved=1)) as whole, Outputs(False) as outputs:
        write_experiment(outputs, converted, whole, True)
    np.testing.assert_array_equal(loaded(converted)[1], planes)


def test_varian_increments_that_take_turns_are_parted(tmp_path):
    members, _ = relaxing(tmp_path / "bruker", [STATES], [64])
    fids = np.stack([m.reshape(32, 2, -1) for m in members], 1).reshape(128, -1)
    both = write_varian(tmp_path / "a.fid", fids, ni=64, array="phase", phase=(1, 2))
    second = write_varian(tmp_path / "b.fid", members[1], ni=32, array="phase", phase=(1, 2))
    np.testing.assert_array_equal(loaded(both)[1][:, 1:], loaded(second)[1])

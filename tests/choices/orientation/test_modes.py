"""A wrong FnMODE or a stale MC2 is found from the peaks, and the folder is read again."""

import re
import shutil

import numpy as np
import pytest
from click.testing import CliRunner

from nusproc.cli.simulate import command
from nusproc.formats.series import open_inputs
from nusproc.model import ReadOptions
from tests.choices.orientation.samples import COSY, HSQC, chosen, doubts

FNMODE = {"qf": 1, "tppi": 3, "states": 4, "states-tppi": 5, "echo-antiecho": 6}
HOMONUCLEAR = (COSY, "--nuclei=1H,1H", "--carrier=4,4", "--width=10,10")
HETERONUCLEAR = (HSQC, "--nuclei=1H,13C", "--carrier=4,80", "--width=10,165")


def simulated(folder, mode, peaks, *options):
    listed = folder.with_suffix(".csv")
    listed.write_text("x_ppm,y_ppm\n" + "".join(f"{x},{y}\n" for x, y in peaks))
    words = ["-o", folder, "--peaks", listed, "--modes", mode, "--size=96", "--points=320"]
    done = CliRunner().invoke(command, [*map(str, words), *options])
    assert done.exit_code == 0, done.output
    return folder


def mislabelled(folder, mode, stale_mc2=False):
    """Return a copy that records another mode: in FnMODE, or else in MC2 alone."""
    copy = shutil.copytree(folder, folder.with_name("mislabelled"))
    values = {"FnMODE": 0 if stale_mc2 else FNMODE[mode], "MC2": FNMODE[mode] - 1}
    for path in (*copy.glob("acqu2*"), copy / "pdata/1/proc2s"):
        text = path.read_text()
        for name, value in values.items():
            text = re.sub(rf"(##\${name}=).*", rf"\1 {value}", text)
        path.write_text(text)
    return copy


def read_and_chosen(*folders, modes=None):
    with open_inputs(folders, ReadOptions(modes=modes)) as data:
        choices = chosen(data, **({"modes": list(modes)} if modes else {}))
        return choices, choices.experiment.read(slice(None))


@pytest.mark.parametrize(
    ("sample", "true", "recorded", "options"),
    [
        (HOMONUCLEAR, "tppi", "qf", ()),
        (HOMONUCLEAR, "tppi", "states-tppi", ()),
        (HOMONUCLEAR, "states", "tppi", ()),
        (HOMONUCLEAR, "states-tppi", "qf", ()),
        (HOMONUCLEAR, "qf", "echo-antiecho", ()),
        (HOMONUCLEAR, "states-tppi", "echo-antiecho", ("--percent=40",)),
        (HETERONUCLEAR, "echo-antiecho", "states-tppi", ("--percent=40",)),
        (HETERONUCLEAR, "qf", "tppi", ()),
        (HETERONUCLEAR, "qf", "states", ()),
    ],
)
def test_the_true_mode_is_found(tmp_path, sample, true, recorded, options):
    folder = simulated(tmp_path / "sound", true, *sample, *options)
    sound, rows = read_and_chosen(folder)
    assert sound.experiment.indirect[0].mode == true
    assert not doubts(sound)
    found, found_rows = read_and_chosen(mislabelled(folder, recorded, stale_mc2=not options))
    assert found.axes == sound.axes
    np.testing.assert_array_equal(found_rows, rows)
    assert f"read as {true} instead" in " ".join(found.notes) + doubts(found)


def test_every_member_of_a_series_is_read_again(tmp_path):
    folder = mislabelled(simulated(tmp_path / "sound", "tppi", *HOMONUCLEAR), "qf")
    found = read_and_chosen(folder, folder)[0].experiment
    assert (found.planes, found.indirect[0].mode) == (2, "tppi")


def test_the_users_mode_is_kept_with_a_warning(tmp_path):
    folder = simulated(tmp_path / "sound", "echo-antiecho", *HOMONUCLEAR)
    choices, _ = read_and_chosen(folder, modes=("states",))
    assert choices.experiment.indirect[0].mode == "states"
    assert "Your --modes was kept; try echo-antiecho" in doubts(choices)

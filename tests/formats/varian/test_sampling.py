import shutil
from pathlib import Path

import pytest

from nusproc.errors import DataError
from tests.formats.spectrometer import loaded, numbered, numbers_by_point, said, write_varian

STATES = {"array": "phase", "phase": (1, 2)}
BOTH = {"array": "phase2,phase", "phase": (1, 2), "phase2": (1, 2)}


def folder(path, fids, schedule, name="sampling.sch", **parameters):
    write_varian(path, numbered(fids), **parameters)
    (path / name).write_text("".join(f"{line}\n" for line in schedule))
    return path


@pytest.mark.parametrize(
    ("sizes", "grid", "point", "line"),
    [
        ({"ni": 3, "nimax": 8, "ni2": 2, "ni2max": 2, "SPARSE": "y"}, (8, 2), (7, 1), 4),
        ({"ni": 2, "ni2": 3, "ni2max": 8, "SPARSE": "y"}, (2, 8), (1, 7), 3),
        ({"ni": 8, "ni2": 2, "CSdensity": 37.5, "sampling": "sparse"}, (8, 2), (7, 1), 4),
        ({"ni": 2, "ni2": 8, "sampling": "sparse"}, (2, 8), (0, 2), 4),
    ],
)
def test_one_of_two_dimensions_may_be_sparse(tmp_path, sizes, grid, point, line):
    experiment, numbers = numbers_by_point(folder(tmp_path, 24, [0, 7, 2], **BOTH, **sizes))
    assert (experiment.schedule.grid, len(experiment.schedule)) == (grid, 6)
    assert numbers[point][0][0] == 4 * line + 1


def test_the_spectrometers_schedule_counts_from_zero(tmp_path):
    path = folder(tmp_path, 6, [1, 4, 7], ni=3, nimax=8, **STATES)
    assert loaded(path)[0].schedule.points.ravel().tolist() == [1, 4, 7]
    assert loaded(path, index_base=1)[0].schedule.points.ravel().tolist() == [0, 3, 6]


def test_ni_may_take_only_the_start_of_a_schedule(tmp_path):
    experiment = loaded(folder(tmp_path, 6, [0, 15, 3, 9, 1], ni=3, nimax=16, **STATES))[0]
    assert experiment.schedule.points.ravel().tolist() == [0, 15, 3]
    assert not experiment.unfinished


def test_a_run_may_stop_before_the_end_of_its_schedule(tmp_path):
    path = folder(tmp_path, 6, [0, 15, 3, 9, 1], ni=16, sampling="sparse", **STATES)
    experiment = loaded(path)[0]
    assert (len(experiment.schedule), experiment.unfinished) == (3, True)


def test_sparse_means_nothing_while_nimax_is_not_above_ni(tmp_path):
    path = write_varian(tmp_path, numbered(8), ni=4, nimax=2, SPARSE="y", **STATES)
    assert loaded(path)[0].schedule.complete
    (path / "sampling.sch").write_text("0\n9\n")
    experiment = loaded(path)[0]
    assert experiment.schedule.complete
    assert said(experiment, "read as uniform")
    (path / "sampling.sch").write_text("0\n9\n4\n2\n")
    assert loaded(path)[0].schedule.grid == (10,)


def test_sparse_without_any_grid_is_doubted(tmp_path):
    experiment = loaded(write_varian(tmp_path, numbered(8), ni=4, SPARSE="y", **STATES))[0]
    assert "--schedule" in experiment.doubts[0].text


def test_the_samplers_schedule_is_found_in_a_folder_and_a_zip(tmp_path):
    path = folder(tmp_path / "a", 6, [0, 5, 2], "my.hdr_3", ni=3, nimax=8, SPARSE="y", **STATES)
    for source in (path, Path(shutil.make_archive(path, "zip", path))):
        assert loaded(source)[0].schedule.points.ravel().tolist() == [0, 5, 2]
    shutil.copy(path / "my.hdr_3", path / "other.hdr_3")
    with pytest.raises(DataError, match="several schedules"):
        loaded(path)

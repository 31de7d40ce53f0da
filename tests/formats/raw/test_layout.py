import pytest

from nusproc.errors import DataError
from tests.formats.spectrometer import (
    QF,
    STATES,
    loaded,
    numbered,
    numbers_by_point,
    said,
    set_records,
    write_parameters,
    write_ser,
)


@pytest.mark.parametrize("zeros", [0, 9])
@pytest.mark.parametrize("status", [7, 16])
def test_a_stopped_uniform_run_is_used_as_far_as_it_is_complete(uniform, zeros, status):
    set_records(write_ser(uniform, numbered(7, zeros)) / "acqu2s", TD=status)
    experiment = loaded(uniform)[0]
    assert (experiment.schedule.grid, experiment.schedule.complete) == ((3,), True)
    assert experiment.unfinished
    assert said(experiment, "3 of 8")


def test_a_running_acquisition_may_be_ahead_of_its_status_file(uniform):
    set_records(write_ser(uniform, numbered(12, 4)) / "acqu2s", TD=2)
    assert len(loaded(uniform)[0].schedule) == 6


@pytest.mark.parametrize("zeros", [0, 3])
@pytest.mark.parametrize("status", [7, 10])
def test_a_stopped_nus_run_is_used_as_far_as_it_is_complete(nus, zeros, status):
    set_records(write_ser(nus, numbered(7, zeros)) / "acqu2s", TD=status)
    experiment, numbers = numbers_by_point(nus)
    assert list(numbers) == [(0,), (9,), (2,)]
    assert experiment.unfinished
    assert said(experiment, "3 of 5")


def test_a_stopped_3d_keeps_whole_planes_or_the_part_of_the_grid_that_it_reached(tmp_path):
    write_ser(write_parameters(tmp_path / "a", [STATES] * 2, [6, 8]), numbered(34, 14))
    schedule = loaded(tmp_path / "a")[0].schedule
    assert (schedule.grid, schedule.complete) == ((3, 2), True)
    lines = [[0, 0], [7, 1], [3, 2], [1, 12], [2, 15]]
    write_ser(write_parameters(tmp_path / "b", [STATES] * 2, [16, 32], lines), numbered(13, 7))
    assert loaded(tmp_path / "b")[0].schedule.grid == (8, 3)


def test_a_stopped_series_keeps_its_complete_planes(tmp_path):
    write_ser(write_parameters(tmp_path, [STATES, QF], [8, 4]), numbered(19, 13))
    experiment = loaded(tmp_path)[0]
    assert (experiment.planes, len(experiment.schedule), experiment.unfinished) == (2, 4, True)


@pytest.mark.parametrize("name", ["uniform", "nus"])
def test_a_ser_cut_inside_a_fid_is_refused_and_the_remedy_works(request, name):
    ser = request.getfixturevalue(name) / "ser"
    ser.write_bytes(ser.read_bytes()[: 7 * 1024 + 100])
    with pytest.raises(DataError, match=r"ser is truncated.*--count 3"):
        loaded(ser)
    experiment = loaded(ser, count=3)[0]
    assert (len(experiment.schedule), experiment.unfinished) == (3, False)


def test_size_extends_or_cuts_uniform_data(uniform):
    longer, shorter = (loaded(uniform, size=(size,))[0].schedule for size in (12, 5))
    assert [(len(s), s.grid) for s in (longer, shorter)] == [(8, (12,)), (5, (5,))]


@pytest.mark.parametrize("content", [b"", bytes(16 * 1024)], ids=["empty", "zeros"])
def test_a_run_that_has_not_begun_is_refused(uniform, content):
    (uniform / "ser").write_bytes(content)
    with pytest.raises(DataError, match="no complete increment"):
        loaded(uniform)

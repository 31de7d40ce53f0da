import pytest

from nusproc.errors import DataError
from tests.formats.spectrometer import (
    STATES,
    loaded,
    numbered,
    numbers_by_point,
    write_parameters,
    write_ser,
)


@pytest.mark.parametrize(
    ("aqseq", "expected"),
    [
        (0, {(0, 0): [1, 2, 3, 4], (1, 0): [5, 6, 7, 8], (0, 1): [13, 14, 15, 16]}),
        (1, {(0, 0): [1, 3, 2, 4], (0, 1): [5, 7, 6, 8], (1, 0): [9, 11, 10, 12]}),
    ],
)
def test_with_fntype_1_the_fids_of_a_point_are_adjacent(tmp_path, aqseq, expected):
    folder = write_parameters(tmp_path, [STATES, STATES], [6, 4], FnTYPE=1, AQSEQ=aqseq)
    experiment, found = numbers_by_point(write_ser(folder, numbered(24)))
    assert experiment.schedule.grid == (3, 2)
    assert {point: found[point][0] for point in expected} == expected


def test_a_stopped_run_by_points_keeps_its_whole_planes(tmp_path):
    folder = write_parameters(tmp_path, [STATES, STATES], [6, 8], FnTYPE=1)
    experiment, found = numbers_by_point(write_ser(folder, numbered(30, zeros=18)))
    assert experiment.schedule.grid == (3, 2)
    assert found[2, 1] == [[21, 22, 23, 24]]


def test_projections_are_refused(tmp_path):
    folder = write_parameters(tmp_path, [STATES, STATES], [6, 4], FnTYPE=3)
    with pytest.raises(DataError, match="FnTYPE is 3, so this is projection"):
        loaded(write_ser(folder, numbered(24)))

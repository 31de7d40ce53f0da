import shutil

import numpy as np
import pytest

from nusproc.errors import DataError
from tests.formats.spectrometer import (
    ECHO_ANTIECHO,
    QF,
    STATES,
    acquire,
    loaded,
    numbered,
    numbers_by_point,
    ppm_at,
    said,
    set_records,
    write_parameters,
    write_ser,
)


def test_in_nus_the_first_columns_pair_is_adjacent_unless_reversed(tmp_path):
    write_ser(
        write_parameters(tmp_path, [STATES] * 3, [8] * 3, [[0, 0, 0], [3, 1, 2]]), numbered(16)
    )
    assert numbers_by_point(tmp_path)[1][3, 1, 2] == [[9, 10, 11, 12, 13, 14, 15, 16]]
    reversed_ = numbers_by_point(tmp_path, reverse_components=True)[1]
    assert reversed_[3, 1, 2] == [[9, 13, 11, 15, 10, 14, 12, 16]]


def test_with_aqseq_312_the_columns_are_swapped_if_only_that_fits(tmp_path):
    write_ser(
        write_parameters(tmp_path, [STATES] * 2, [8, 64], [[0, 0], [30, 2]], AQSEQ=1), numbered(8)
    )
    experiment, numbers = numbers_by_point(tmp_path)
    assert numbers[2, 30] == [[5, 7, 6, 8]]
    assert said(experiment, "--column-order")


def test_a_schedule_may_list_the_series_too(tmp_path):
    schedule = [[0, 0], [0, 1], [5, 1], [5, 0]]
    write_ser(write_parameters(tmp_path, [STATES, QF], [16, 2], schedule), numbered(8))
    assert numbers_by_point(tmp_path)[1] == {(0,): [[1, 2], [3, 4]], (5,): [[7, 8], [5, 6]]}
    (tmp_path / "nuslist").write_text("0 0\n0 1\n5 1\n6 0\n")
    with pytest.raises(DataError, match="different increments"):
        loaded(tmp_path)


def test_a_schedule_of_another_length_is_refused(nus, tmp_path):
    for text in ("0\n1\n2\n", "0\n1\n2\n3\n4\n5\n6\n"):
        (tmp_path / "other").write_text(text)
        with pytest.raises(DataError, match="other does not match the data"):
            loaded(nus, schedule=tmp_path / "other")
    set_records(nus / "acqus", NusAMOUNT=31.25)
    shutil.copy(tmp_path / "other", nus / "nuslist")
    with pytest.raises(DataError, match=r"nuslist does not match.*--count 5"):
        loaded(nus)
    assert len(loaded(nus, count=5)[0].schedule) == 5


def test_a_schedule_for_fully_sampled_data_points_to_undersample(uniform, tmp_path):
    (tmp_path / "some").write_text("0\n1\n5\n")
    with pytest.raises(DataError, match="undersample"):
        loaded(uniform, schedule=tmp_path / "some")


@pytest.mark.parametrize("listed", [True, False])
def test_data_already_sorted_onto_the_grid_are_recognised(uniform, listed):
    write_ser(uniform, numbered(16) * np.isin(np.arange(16) // 2, [0, 1, 5])[:, None])
    if listed:
        (uniform / "nuslist").write_text("0\n5\n1\n")
    experiment, numbers = numbers_by_point(uniform)
    assert numbers == {(0,): [[1, 2]], (1,): [[3, 4]], (5,): [[11, 12]]}
    assert (experiment.schedule.grid, experiment.unfinished) == ((8,), False)


@pytest.mark.parametrize(
    "lists",
    [
        {"nuslist": "0 0\n1 4\n3 2\n5 5\n0 7\n"},
        {"vclist": "0\n0\n1\n4\n3\n2\n5\n5\n0\n7\n"},
        {"vclist": "0\n1\n3\n5\n0\n", "vplist": "0\n4\n2\n5\n7\n"},
    ],
)
def test_home_made_nus_is_known_by_a_list_that_fits(tmp_path, lists):
    write_ser(write_parameters(tmp_path, [STATES] * 2, [4, 5]), numbered(20))
    with pytest.raises(DataError, match=r"home-made NUS.*--schedule"):
        loaded(tmp_path)
    for name, text in lists.items():
        (tmp_path / name).write_text(text)
    experiment, numbers = numbers_by_point(tmp_path)
    assert (experiment.schedule.grid, numbers[3, 2]) == ((6, 8), [[9, 10, 11, 12]])


def test_a_leftover_nuslist_of_another_length_is_ignored(uniform):
    (uniform / "nuslist").write_text("0\n1\n5\n")
    experiment = loaded(uniform)[0]
    assert experiment.schedule.complete
    assert said(experiment, "nuslist was ignored")


@pytest.mark.parametrize("followed", [True, False])
def test_the_data_show_whether_an_unmarked_list_of_their_length_was_followed(tmp_path, followed):
    lines = np.r_[0, 1 + np.random.default_rng(2).permutation(95)[:23]]
    np.savetxt(write_parameters(tmp_path, [ECHO_ANTIECHO], [48]) / "nuslist", lines, fmt="%d")
    peaks = [(ppm_at(tmp_path, at), 1) for at in ((0.1, 0.31), (-0.2, -0.13))]
    acquire(tmp_path, peaks, lines if followed else None)
    assert loaded(tmp_path)[0].schedule.complete != followed


def test_a_grid_beyond_the_limit_is_refused(nus):
    set_records(nus / "acqu2s", NusTD=2**30)
    with pytest.raises(DataError, match="over the limit"):
        loaded(nus)


def test_topspins_own_schedule_counts_from_0_even_without_a_0(tmp_path):
    folder = write_ser(write_parameters(tmp_path, [STATES], [32], [1, 9, 2]), numbered(6))
    assert numbers_by_point(folder)[1] == {(1,): [[1, 2]], (9,): [[3, 4]], (2,): [[5, 6]]}
    assert list(numbers_by_point(folder, index_base=1)[1]) == [(0,), (8,), (1,)]


@pytest.mark.parametrize("options", [{}, {"column_order": (1, 0)}])
def test_the_column_of_the_series_may_come_first(tmp_path, options):
    lines = [(plane, increment) for increment in (0, 7, 3) for plane in range(2)]
    folder = write_ser(write_parameters(tmp_path, [STATES, QF], [16, 2], lines), numbered(12))
    experiment, found = numbers_by_point(folder, **options)
    assert found == {(0,): [[1, 2], [3, 4]], (7,): [[5, 6], [7, 8]], (3,): [[9, 10], [11, 12]]}
    assert said(experiment, "Column 1 of nuslist was taken as the series")

"""`nusproc ist`, with flags as users' scripts spell them."""

import click
import numpy as np
import pytest

from nusproc.cli import ist
from nusproc.errors import DataError, UsageError
from tests.cli import drop_ins
from tests.cli.drop_ins import every, ones
from tests.formats.pipe import data as pipe

run = drop_ins.run


def test_ist_fills_the_grid_and_applies_no_window(run):
    data, points = pipe.interferogram((48,)), pipe.schedule_for((44,), 20)
    flags = "-dim 1 -xN 48 -sched nuslist -itr 250 -ref 0 -user 1 -i_mult 0.98 -verb 0"
    _, result, said = run(ist, flags, pipe.unexpanded(data, points), points, (1, 2), engine="joint")
    assert pipe.error(result, data) < 0.1
    assert said.count("Note:") == 1


@pytest.mark.parametrize(
    ("flags", "base", "size", "first"),
    [
        ("-xN 12", 1, 12, 1),
        ("-xN 12 -ref 1", 1, 12, 0),
        ("-xN 20 -autoN 1", 0, 10, 0),
        ("-autoN 1 -autoRef 1", 2, 10, 0),
    ],
)
def test_ist_places_points_where_isthms_does(run, flags, base, size, first):
    points = np.array([[0], [5], [2], [9]])
    _, result, _ = run(ist, f"-vlist nuslist {flags}", ones(4), points + base, (1, 2))
    assert result.shape[2] == size
    assert np.flatnonzero(result[0, 0, :, 0]).tolist() == sorted(points[:, 0] + first)


def test_ist_leaves_xc_on_the_first_point_in_2d_only(run):
    _, result, said = run(ist, "-sched nuslist -xN 3 -xc 0.5", ones(3), every(3), (1, 2))
    assert (result[0, 0, :, 0].tolist(), said) == ([0.5, 1, 1], "")
    points = pipe.schedule_for((3, 4), 5)
    sent = pipe.unexpanded(ones(3, 4), points)
    _, result, said = run(ist, "-dim 2 -sched nuslist -autoN 1 -xc 0.5", sent, points, (1, 3, 2))
    assert result[0, 0, 0, 0, 0, 0] == 1
    assert "-xc" in said


@pytest.mark.parametrize("grid", [(5, 4), (5, 4, 3)])
@pytest.mark.parametrize("swap", [0, 1])
def test_ist_turns_its_3d_and_4d_layout_into_ordinary_planes(run, grid, swap):
    data, points = pipe.interferogram(grid), pipe.schedule_for(grid, 7)
    sent = pipe.unexpanded(data, points)
    if swap:
        sent = sent[:, :, [0, 2, 1, 3] if len(grid) == 2 else [0, 4, 2, 6, 1, 5, 3, 7]]
    flags = f"-dim {len(grid)} -incr 1 -autoN 1 -user 1 -vlist nuslist -swap {swap}"
    header, result, _ = run(ist, flags, sent, points, (1, 3, 2), {256: 0})
    np.testing.assert_array_equal(result, pipe.expanded(data, points))
    assert header[[24, 25, 99, 219, 106, 256]].tolist() == [1, 3, 5, 8, 0, 2]


@pytest.mark.parametrize(
    ("flags", "kind", "words"),
    [
        ("", UsageError, "give -xN"),
        ("-dim 2 -autoN 1", DataError, "-dim counts"),
        ("-xN 8", DataError, "off the grid"),
        ("-xN 12 -alt_neg 1", click.NoSuchOption, "-alt_neg"),
    ],
)
def test_ist_refuses_what_it_cannot_honour(run, flags, kind, words):
    with pytest.raises(kind, match=words):
        run(ist, f"-sched nuslist {flags}", ones(4), np.array([[0], [5], [2], [9]]), (1, 2))


def test_ist_does_not_guess_a_base_for_each_column(run):
    points = pipe.schedule_for((3, 4), 5)
    sent, shifted = pipe.unexpanded(ones(3, 4), points), points + np.array([0, 1])
    with pytest.raises(DataError, match="Give -ref"):
        run(ist, "-dim 2 -sched nuslist -autoN 1 -autoRef 1", sent, shifted, (1, 3, 2))

"""`nusproc smile` and `nusproc ist`, with flags as users' scripts spell them."""

import click
import nmrglue as ng
import numpy as np
import pytest

from nusproc.cli import ist, smile
from nusproc.errors import DataError, UsageError
from tests.formats.pipe import data as pipe


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command in this process; return the header's words, the data and what it said."""
    monkeypatch.chdir(tmp_path)

    def filtered(module, flags, data, points, order=None, words=None, engine="zero"):
        (tmp_path / "in.ft1").write_bytes(pipe.encode(data, order, words))
        pipe.save_schedule(tmp_path, points)
        own = f"-in in.ft1 -out out.ft1 --overwrite --workers 1 --no-validate --engine {engine}"
        module.command.main(f"{own} {flags}".split(), standalone_mode=False)
        return *pipe.decode((tmp_path / "out.ft1").read_bytes()), capsys.readouterr().err

    return filtered


def ones(*grid):
    return np.ones((2, 1, *(n for size in grid for n in (size, 2))), np.float32)


def every(size):
    return np.arange(size)[:, None]


def sine(size, first=0.5):
    weights = np.sin(np.pi * (0.5 + 0.48 * np.arange(size) / (size - 1)))
    weights[0] *= first
    return weights


def test_smile_returns_half_as_many_points_again_with_window_and_signs(run):
    points = pipe.schedule_for((48,), 24)
    truth = pipe.interferogram((72,)) * np.float32([1, -1] * 36)[:, None]
    flags = "-nDim 2 -sample nuslist -maxIter 300 -nSigma 4 -nThread 1 -xP0 0 -xAlt -report 2"
    sent = pipe.expanded(truth[:, :, :48], points)
    header, result, said = run(smile, flags, sent, points, (1, 2), engine="joint")
    assert pipe.error(result, truth * sine(72)[:, None]) < 0.1
    np.testing.assert_allclose(
        header[[99, 428, 414, 420, 421, 422, 423]], [72, 72, 1, 0.5, 0.98, 1, -0.5]
    )
    assert said.count("Note:") == 1
    assert "-nSigma -maxIter -report" in said


@pytest.mark.parametrize(
    ("flags", "function", "values"),
    [
        ("", "sp", {"off": 0.5, "end": 0.98, "c": 0.5}),
        ("-xP0 -90 -xP1 180", "sp", {"off": 0.5, "end": 0.98, "c": 1}),
        ("-xApod SP -xq1 0.4 -XQ2 1 -xQ3 2", "sp", {"off": 0.4, "end": 1, "pow": 2, "c": 0.5}),
        ("-xApod EM -xQ1 20", "em", {"lb": 20, "c": 0.5}),
        ("-xApod GM -xQ1 5 -xQ2 20 -xQ3 0.25", "gm", {"g1": 5, "g2": 20, "g3": 0.25, "c": 0.5}),
    ],
)
def test_smile_windows_are_nmrpipes(run, flags, function, values):
    header, result, _ = run(smile, f"-sample nuslist -xT 32 {flags}", ones(32), every(32), (1, 2))
    fields, data = ng.pipe.read(pipe.encode(ones(32), (1, 2)))
    fields, expected = getattr(ng.pipe_proc, function)(fields, data, **values)
    np.testing.assert_allclose(result[0, 0, :, 0], expected[0].real, rtol=2e-3, atol=1e-6)
    recorded = [fields[f"FDF1{name}"] for name in ("APODCODE", "APODQ1", "APODQ2", "APODQ3", "C1")]
    np.testing.assert_allclose(header[[414, 420, 421, 422, 423]], recorded, rtol=1e-6)


def test_smile_broadens_on_top_of_the_sine(run):
    _, result, _ = run(smile, "-sample nuslist -xT 32 -xELB 10", ones(32), every(32))
    decay = np.exp(-np.pi * 10 * np.arange(32) / 1000)
    np.testing.assert_allclose(result[0, 0, :, 1], sine(32) * decay, rtol=1e-5)


def test_smile_flags_count_from_the_first_indirect_axis(run):
    points = pipe.schedule_for((6, 4), 9)
    sent = pipe.expanded(ones(6, 4), points)
    flags = "-nDim 3 -sample nuslist -sampleReverse -off 0 1 -sampleCount 9 -xT 6 -yP1 180 -yNeg"
    _, result, _ = run(smile, flags, sent, points[:, ::-1] + np.array([0, 1]), (1, 3, 2))
    weights = np.outer(sine(6), sine(6, 1)[:4])[:, None, :, None]
    assert result.shape == (2, 1, 6, 2, 6, 2)
    np.testing.assert_allclose(result[..., :4, :], sent * weights, rtol=1e-5)


def test_smile_counts_from_zero_and_takes_a_shuffled_full_schedule_as_expanded(run):
    data = pipe.interferogram((8,))
    for points in (np.array([[1], [4], [6]]), pipe.schedule_for((8,), 8)):
        sent = pipe.expanded(data, points)
        _, result, _ = run(smile, "-sample nuslist -xT 8 -sampleCount Auto", sent, points)
        np.testing.assert_allclose(result, sent * sine(8)[:, None], rtol=1e-5)


def test_smile_leaves_the_axis_of_a_series_alone(run):
    data, points = ones(8)[..., None, None] * np.float32([[1], [2], [3]]), every(8)
    flags = "-nDim 3 -pseudoND -sample nuslist -scaling 2.5 -xT 8"
    _, result, said = run(smile, flags, data, points, (1, 3, 2))
    np.testing.assert_allclose(result, data * sine(8)[:, None, None, None], rtol=1e-5)
    assert "scale of their input" in said


@pytest.mark.parametrize(
    ("flags", "kind", "words"),
    [
        ("-xEA", UsageError, "random quadrature"),
        ("-yAlt", UsageError, "x is the first indirect"),
        ("-xApod GM -xQ1 5", UsageError, "-xQ2"),
        ("-xApod EM -xQ1 -1e9", UsageError, "without bound"),
        ("-xApsod SP", click.NoSuchOption, "-xApsod"),
        ("-xP0 nan", click.BadParameter, "not finite"),
        ("-nDim 3", DataError, "Correct -nDim"),
        ("-pseudoND", DataError, "left for the series"),
        ("-xT 6", DataError, "off the grid"),
        ("-off 1", DataError, "below the offset"),
        ("-sampleCount 9", DataError, "has 8 lines"),
    ],
)
def test_smile_refuses_what_it_cannot_honour(run, tmp_path, flags, kind, words):
    with pytest.raises(kind, match=words):
        run(smile, f"-sample nuslist {flags}", ones(8), every(8))
    assert not (tmp_path / "out.ft1").exists()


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


def test_a_remedy_is_given_in_the_flags_of_the_command(run):
    with pytest.raises(DataError, match="Here, --count is -sampleCount"):
        run(smile, "-sample nuslist", ones(5), every(8), (1, 2))

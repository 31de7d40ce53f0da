import pickle
import tracemalloc
from itertools import permutations

import nmrglue as ng
import numpy as np
import pytest

from nusproc.errors import DataError
from nusproc.formats.disk.output import Outputs
from nusproc.formats.pipe import read_experiment, write_experiment
from nusproc.model import Quadrature, ReadOptions
from tests.formats.pipe import data as pipe

ORDERS = [order for count in (2, 3, 4) for order in permutations(pipe.BLOCKS[:count])]
GRID = (5, 4, 3)


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape).astype(np.float32)


def fids(grid, parts=2):
    return noise(7, parts, *(n for size in grid for n in (size, 2)))


def read(folder, data, points=None, order=None, words=None, **options):
    (folder / "in.fid").write_bytes(pipe.encode(data, order, words))
    if points is not None:
        options["schedule"] = pipe.save_schedule(folder, points, "list")
    return read_experiment(folder / "in.fid", ReadOptions(**options))


def assert_holds(experiment, data, points):
    rows = pipe.lines_of(data, points).transpose(2, 0, 3, 1)
    expected = rows[0] + 1j * rows[1] if len(rows) == 2 else rows[0]
    np.testing.assert_array_equal(experiment.schedule.points, points)
    np.testing.assert_array_equal(experiment.read(slice(None))[:, 0], expected)
    np.testing.assert_array_equal(experiment.read(slice(1, 3))[:, 0], expected[1:3])


@pytest.mark.parametrize("order", ORDERS, ids=str)
def test_expanded_data_are_read_in_any_axis_order(tmp_path, order):
    grid = GRID[: len(order) - 1]
    points = pipe.schedule_for(grid, 4)
    for parts in (1, 2):
        data = fids(grid, parts)
        experiment = read(tmp_path, pipe.expanded(data, points), points, order)
        assert experiment.schedule.grid == grid
        assert ["--alternate" in note for note in experiment.notes] == [True]
        assert [axis.label for axis in experiment.indirect] == ["15N", "13C", "1H"][: len(grid)]
        assert_holds(experiment, data, points)


@pytest.mark.parametrize("axes", [1, 2, 3])
@pytest.mark.parametrize("transposed", [False, True])
def test_unexpanded_data_follow_the_schedule(tmp_path, axes, transposed):
    data, points = fids(GRID[:axes]), pipe.schedule_for(GRID[:axes], 4)
    order = ((1, 2) if axes == 1 else (1, 3, 2)) if transposed else None
    experiment = read(tmp_path, pipe.unexpanded(data, points), points, order)
    assert experiment.schedule.grid == GRID[:axes]
    assert_holds(experiment, data, points)
    assert_holds(pickle.loads(pickle.dumps(experiment)), data, points)


def test_3d_lines_may_follow_each_other_in_a_2d_file(tmp_path):
    data, points = fids((5, 4)), pipe.schedule_for((5, 4), 6)
    rows = pipe.lines_of(data, points).transpose(1, 2, 0, 3).reshape(7, 2, 12, 2)
    experiment = read(tmp_path, rows, points)
    assert_holds(experiment, data, points)
    assert any("no width or frequency" in doubt.text for doubt in experiment.doubts)


def test_columns_components_and_base_can_be_overridden(tmp_path):
    data, points = fids((5, 4)), pipe.schedule_for((5, 4), 6)
    stored = pipe.unexpanded(data, points)[:, :, [0, 2, 1, 3]]
    options = {"column_order": (1, 0), "index_base": 1, "reverse_components": True}
    assert_holds(read(tmp_path, stored, points[:, ::-1] + 1, **options), data, points)


@pytest.mark.parametrize("count", [2, 3])
def test_count_keeps_the_leading_lines_whatever_else_would_fit(tmp_path, count):
    for grid in [(40,), (5, 4)]:
        data, points = fids(grid), np.unique(pipe.schedule_for(grid, 12), axis=0)
        for stored in (pipe.unexpanded(data, points), pipe.expanded(data, points)):
            assert_holds(read(tmp_path, stored, points, count=count), data, points[:count])


def test_repeated_lines_are_averaged(tmp_path):
    data = fids((4,), 1)
    experiment = read(tmp_path, data, np.array([[0], [9], [0], [5]]))
    assert experiment.schedule.points.ravel().tolist() == [0, 9, 5]
    mean = data[:, 0, [0, 2]].mean(axis=1).T
    np.testing.assert_allclose(experiment.read(slice(0, 1))[0, 0], mean, rtol=1e-6)


def test_gaps_are_found_without_a_schedule(tmp_path):
    data, points = fids((5, 4)), pipe.schedule_for((5, 4), 6)
    experiment = read(tmp_path, pipe.expanded(data, points))
    assert_holds(experiment, data, points[np.lexsort(points.T)])
    assert "14 of 20" in experiment.notes[0]


@pytest.mark.parametrize(("increments", "size"), [([0, 1, 4], 8), ([0, 1, 2], 3)])
def test_trailing_zeros_shorten_uniform_data_only(tmp_path, increments, size):
    stored = pipe.expanded(fids((8,)), np.array(increments)[:, None])
    assert read(tmp_path, stored).schedule.grid == (size,)


@pytest.mark.parametrize("layout", [pipe.expanded, pipe.unexpanded])
def test_a_stopped_run_gives_its_complete_lines(tmp_path, layout):
    data, points = fids((9, 8)), pipe.schedule_for((9, 8), 10)
    stopped = pipe.expanded(data, points[:7])
    assert points[6].all()
    stopped[:, :, points[6, 0], :, points[6, 1], 1] = 0
    experiment = read(tmp_path, layout(stopped, points), points)
    assert_holds(experiment, data, points[:6])
    assert "first 6 of 10" in experiment.notes[-2]


@pytest.mark.parametrize(
    ("change", "remedy"),
    [
        (lambda points: points[:, ::-1], "order 2,1"),
        (lambda points: points[:-2], "2 increments that it does not list"),
        (lambda points: points + np.array([0, 9]), "at least 6 x 15"),
        (lambda points: points[:, :1], "1 column"),
    ],
)
def test_a_schedule_of_other_data_is_refused_with_the_likely_cure(tmp_path, change, remedy):
    points = pipe.schedule_for((6, 6), 9)
    with pytest.raises(DataError, match=remedy):
        read(tmp_path, pipe.expanded(fids((6, 6)), points), change(points))


def test_a_wrong_guess_at_the_index_base_is_caught(tmp_path):
    points = np.array([[1], [4], [6]])
    with pytest.raises(DataError, match="counting from 0"):
        read(tmp_path, pipe.expanded(fids((8,)), points), points)


def test_a_schedule_beside_the_data_serves_unless_they_have_no_gaps(tmp_path):
    data, points = fids((9,)), pipe.schedule_for((9,), 4)
    pipe.save_schedule(tmp_path, points)
    assert_holds(read(tmp_path, pipe.unexpanded(data, points)), data, points)
    assert read(tmp_path, data).schedule.complete
    with pytest.raises(DataError, match="without gaps"):
        read(tmp_path, data, points)


@pytest.mark.parametrize("inner", [False, True])
def test_a_real_axis_is_a_series(tmp_path, inner):
    data, points = noise(7, 2, 9, 2, 3, 1), pipe.schedule_for((9,), 4)
    stored = pipe.unexpanded(data, points)
    experiment = read(tmp_path, stored.transpose(0, 1, 4, 5, 2, 3) if inner else stored, points)
    assert (experiment.planes, experiment.schedule.grid) == (3, (9,))
    expected = (stored[:, 0] + 1j * stored[:, 1])[..., 0].transpose(1, 3, 2, 0)
    np.testing.assert_array_equal(experiment.read(slice(None)), expected)


@pytest.mark.parametrize(
    ("parts", "words", "expected"),
    [
        (2, {475: 2}, ("states-tppi", Quadrature.COMPLEX, True, False)),
        (2, {475: 16}, ("states", Quadrature.COMPLEX, False, True)),
        (2, {475: 18}, ("states-tppi", Quadrature.COMPLEX, True, True)),
        (1, {256: 1}, ("tppi", Quadrature.REAL, False, False)),
        (1, {256: 1, 475: 1}, ("qseq", Quadrature.REAL, True, False)),
        (1, {256: 0}, ("qf", Quadrature.SHARED, False, False)),
    ],
)
def test_the_header_names_the_mode_and_keeps_it(tmp_path, parts, words, expected):
    experiment = read(tmp_path, noise(7, 2, 6, parts), words=words)
    (axis,) = experiment.indirect
    assert (axis.mode, axis.quadrature, axis.alternate, axis.negate) == expected
    with Outputs() as outputs:
        write_experiment(outputs, tmp_path / "out.fid", experiment)
    assert read_experiment(tmp_path / "out.fid").indirect == experiment.indirect


def test_uncombined_echo_antiecho_pairs_are_combined_on_request(tmp_path):
    data = fids((4,))
    first, second = (data[:, 0] + 1j * data[:, 1]).transpose(2, 1, 0)
    lines = read(tmp_path, data, modes=("echo-antiecho",)).read(slice(None))[:, 0]
    np.testing.assert_allclose(lines[:, 0], first - second, atol=1e-6)
    np.testing.assert_allclose(lines[:, 1], 1j * (first + second), atol=1e-6)


def test_the_padding_of_a_fid_is_dropped(tmp_path):
    experiment = read(tmp_path, fids((4,)), words={220: 0, 95: 5, 40: 1.5})
    assert (experiment.direct.size, experiment.direct.group_delay) == (5, 1.5)
    assert experiment.read(slice(None)).shape == (4, 1, 2, 5)


def test_memory_follows_the_measured_points(tmp_path):
    points = pipe.schedule_for((32, 32), 20)
    data = pipe.expanded(np.ones((1600, 1, 32, 2, 32, 2), np.float32), points)
    (tmp_path / "in.ft1").write_bytes(pipe.encode(data, (1, 3, 2)))
    pipe.save_schedule(tmp_path, points)
    tracemalloc.start()
    read_experiment(tmp_path / "in.ft1")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < data.nbytes / 2


@pytest.mark.parametrize("axes", [1, 2, 3])
@pytest.mark.parametrize("expand", [False, True])
def test_written_experiments_have_the_standard_layout(tmp_path, axes, expand):
    data, points = fids(GRID[:axes]), pipe.schedule_for(GRID[:axes], 4)
    experiment = read(tmp_path, pipe.expanded(data, points), points, words={220: 0})
    with Outputs() as outputs:
        write_experiment(outputs, tmp_path / "out.fid", experiment, expand)
    expected = (pipe.expanded if expand else pipe.unexpanded)(data, points)
    np.testing.assert_array_equal(pipe.decode((tmp_path / "out.fid").read_bytes())[1], expected)
    assert ng.pipe.read(str(tmp_path / "out.fid"))[1].size == expected.size // 2
    back = read_experiment(tmp_path / "out.fid", ReadOptions(schedule=tmp_path / "list"))
    assert (back.direct, back.indirect) == (experiment.direct, experiment.indirect)


@pytest.mark.parametrize("expand", [False, True])
def test_a_written_series_reads_back(tmp_path, expand):
    data, points = noise(7, 2, 5, 2, 4, 2, 3, 1), pipe.schedule_for((5, 4), 6)
    experiment = read(tmp_path, pipe.expanded(data, points), points)
    with Outputs() as outputs:
        write_experiment(outputs, tmp_path / "fid/%03d.fid", experiment, expand)
    back = read_experiment(tmp_path / "fid/%03d.fid", ReadOptions(schedule=tmp_path / "list"))
    assert back.series == experiment.series
    np.testing.assert_array_equal(back.read(slice(None)), experiment.read(slice(None)))


def test_a_rewritten_fid_is_nmrpipes_own_conversion(reference, tmp_path):
    original = reference / "data/pipe/sofast_15n/test.fid"
    experiment = read_experiment(original)
    assert (experiment.direct.group_delay, experiment.indirect[0].mode) == (76, "states-tppi")
    with Outputs() as outputs:
        write_experiment(outputs, tmp_path / "a.fid", experiment)
    ours, theirs = np.fromfile(tmp_path / "a.fid", "f4"), np.fromfile(original, "f4")
    ours[[247, 248, 250, 251, 252]] = 0  # the range of the values, which bruk2pipe leaves unset
    np.testing.assert_allclose(ours[:512], theirs[:512], rtol=1e-6)
    np.testing.assert_array_equal(ours[512:], theirs[512:])


def test_real_unexpanded_data_need_their_schedule(reference, tmp_path):
    path = reference / "data/pipe/hdac_nus/test.ft1"
    experiment = read_experiment(path)
    assert (len(experiment.schedule), experiment.direct.size) == (24, 408)
    np.testing.assert_array_equal(
        experiment.read(slice(None)).reshape(48, 408), ng.pipe.read(str(path))[1]
    )
    (tmp_path / "alone.ft1").write_bytes(path.read_bytes())
    with pytest.raises(DataError, match="grid of 192"):
        read_experiment(tmp_path / "alone.ft1")
    options = ReadOptions(size=(24,))
    assert read_experiment(tmp_path / "alone.ft1", options).schedule.complete

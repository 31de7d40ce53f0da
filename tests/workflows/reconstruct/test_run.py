import json
from itertools import permutations

import numpy as np
import pytest

from nusproc.choices.method import Method
from nusproc.errors import DataError, UsageError
from nusproc.formats.pipe import completed
from nusproc.model import Phase, ReadOptions
from nusproc.parallel.machine import Machine
from nusproc.workflows.reconstruct import run as workflow
from nusproc.workflows.reconstruct.ends import Ends
from nusproc.workflows.reconstruct.request import AxisLists, Request
from tests.formats.pipe import data as pipe

ORDERS = [order for count in (2, 3, 4) for order in permutations(pipe.BLOCKS[:count])]


@pytest.fixture
def run(tmp_path):
    """Filter a file in this process, and return the header's words, the data and the summary."""

    def filtered(data, points, order=None, words=None, engine="joint", lists=None, **read):
        (tmp_path / "in.ft1").write_bytes(pipe.encode(data, order, words))
        schedule = None if points is None else pipe.save_schedule(tmp_path, points)
        request = Request("reconstruct", ReadOptions(schedule, **read), AxisLists(**lists or {}))
        ends = Ends(tmp_path / "in.ft1", tmp_path / "out.ft1", tmp_path / "run.json", True)
        workflow.reconstruct(ends, request, Method(engine, validate=False), Machine(workers=1))
        return *pipe.decode(ends.output.read_bytes()), json.loads(ends.summary.read_text())

    return filtered


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape).astype(np.float32)


@pytest.mark.parametrize("order", ORDERS, ids=str)
def test_data_come_back_in_the_order_received(run, order, monkeypatch):
    monkeypatch.setattr(completed, "_PIECE_VALUES", 100)
    grid = (5, 4, 3)[: len(order) - 1]
    points = pipe.schedule_for(grid, 4)
    for parts in (1, 2):
        sent = pipe.expanded(noise(7, parts, *(n for size in grid for n in (size, 2))), points)
        header, result, _ = run(sent, points, order, {475: 18, 476: 2}, "zero")
        assert tuple(header[24 : 24 + len(order)]) == order
        np.testing.assert_array_equal(result, sent)


@pytest.mark.parametrize("order", list(permutations((2, 1, 3))), ids=str)
def test_a_series_comes_back_in_the_order_received(run, order):
    data, points = noise(7, 2, 9, 2, 3, 1), pipe.schedule_for((9,), 4)
    _, result, _ = run(pipe.unexpanded(data, points), points, order, engine="zero")
    np.testing.assert_array_equal(result, pipe.expanded(data, points))


@pytest.mark.parametrize(
    ("grid", "count", "order", "returned"),
    [
        ((48,), 20, (1, 2), (1, 2)),
        ((48,), 20, (2, 1), (2, 1)),
        ((12, 10), 40, (1, 3, 2), (1, 3, 2)),
        ((6, 6, 5), 60, (1, 3, 2), (1, 3, 4, 2)),
        ((6, 6, 5), 60, (2, 1, 3), (2, 1, 3, 4)),
    ],
)
def test_gaps_are_filled_and_measured_points_keep_every_bit(run, grid, count, order, returned):
    data, points = pipe.interferogram(grid, 3), pipe.schedule_for(grid, count)
    header, result, _ = run(pipe.unexpanded(data, points), points, order, {475: 2})
    assert tuple(header[24 : 24 + len(returned)]) == returned
    assert pipe.lines_of(result, points).tobytes() == pipe.lines_of(data, points).tobytes()
    assert pipe.error(result, data) < 0.15


def test_the_header_tells_later_stages_the_new_length_and_nothing_else_changes(run):
    data, points = pipe.interferogram((48,)), pipe.schedule_for((48,), 20)
    words = {475: 2, 109: 56, 413: 1, 257: 341, 40: 76, 45: 1}
    header, _, _ = run(pipe.unexpanded(data, points), points, (1, 2), words, "zero", size=(64,))
    sent = pipe.decode(pipe.encode(pipe.unexpanded(data, points), (1, 2), words))[0]
    changed = {int(k): float(header[k]) for k in np.flatnonzero(header != sent)}
    for word in (57, 247, 248, 250, 251, 252):  # a file's framing and range
        changed.pop(word)
    assert changed == {45: 0, 99: 64, 428: 64, 387: 64, 80: 33, 249: 1000 - 1000 * 31 / 64}


def test_engines_see_plain_signals_with_the_phases_given(run, monkeypatch):
    jobs = []
    make_job = workflow.make_job
    monkeypatch.setattr(workflow, "make_job", lambda *a: jobs.append(make_job(*a)) or jobs[-1])
    plain, points = pipe.interferogram((8,)), np.arange(6)[:, None]
    recorded = plain * np.float32([1, -1]) * np.float32([1, -1] * 4)[:, None]
    sent = pipe.expanded(recorded, points)
    run(sent, points, words={475: 18}, engine="zero")
    run(sent, points, engine="zero", lists={"alternate": [True], "negate": [True], "p1": [180]})
    assert [job.problem.phases for job in jobs] == [None, (Phase(0, 180),)]
    for job in jobs:
        np.testing.assert_array_equal(job.data, plain[:, :, :6])


def test_uniform_data_are_extended_without_a_schedule(run):
    data = pipe.interferogram((48,))
    _, result, summary = run(data[:, :, :32], None, size=(48,))
    np.testing.assert_array_equal(result[:, :, :32], data[:, :, :32])
    assert pipe.error(result[:, :, 32:], data[:, :, 32:]) < 0.2
    assert "uniformly sampled" in summary["notes"][0]
    assert summary["schedule"]["fraction"] == 1


@pytest.mark.parametrize("size", [None, (64,)])
def test_a_forgotten_schedule_is_not_mistaken_for_uniform_data(run, size):
    with pytest.raises(UsageError, match="schedule"):
        run(pipe.interferogram((16,)), None, size=size)


def test_a_series_keeps_its_ratios(run):
    data, points = pipe.interferogram((48,)), pipe.schedule_for((48,), 16)
    series = np.multiply.outer(data, np.float32([1, 0.5, 0.125]))[..., None]
    _, result, _ = run(pipe.unexpanded(series, points), points, (1, 3, 2))
    assert pipe.error(8 * result[..., 2, 0], result[..., 0, 0]) < 1e-3
    assert pipe.error(result, series) < 0.15


def test_a_complex_axis_can_be_left_out_of_the_schedule(run):
    data, points = noise(3, 1, 4, 2, 9, 2), pipe.schedule_for((9,), 4)
    sent = np.zeros_like(data)
    sent[:, :, :, :, points[:, 0]] = data[:, :, :, :, points[:, 0]]
    _, result, _ = run(sent, points, engine="zero", modes=("series", "auto"))
    np.testing.assert_array_equal(result, sent)


@pytest.mark.parametrize("order", [(2, 1), (1, 2)])
@pytest.mark.parametrize("kind", ["qf", "tppi"])
def test_axes_with_one_fid_an_increment_are_reconstructed(run, kind, order):
    data, points = pipe.interferogram((64,)), pipe.schedule_for((64,), 36)
    data = data.swapaxes(1, 3) if kind == "qf" else data[..., :1]
    words = {256: kind == "tppi"}
    _, result, summary = run(pipe.unexpanded(data, points), points, order, words)
    assert summary["axes"][1]["mode"] == kind
    np.testing.assert_array_equal(result[:, :, points[:, 0]], pipe.unexpanded(data, points))
    assert pipe.error(result, data) < 0.2


def test_the_zeros_of_a_stopped_run_are_reconstructed_too(run):
    data, points = pipe.interferogram((48,)), pipe.schedule_for((48,), 30)
    _, result, summary = run(pipe.expanded(data, points[:20]), points)
    assert pipe.error(result, data) < 0.15
    assert (summary["schedule"]["count"], summary["warnings"]) == (20, [])


def test_zeros_scattered_through_the_schedule_give_a_warning(run):
    data, points = pipe.interferogram((48,)), pipe.schedule_for((48,), 30)
    *_, summary = run(pipe.expanded(data, points[::2]), points, engine="zero")
    assert "15 of the schedule's 30 lines" in summary["warnings"][0]


def test_a_direct_dimension_in_the_time_domain_is_refused(run):
    data, points = noise(7, 2, 9, 2), pipe.schedule_for((9,), 4)
    with pytest.raises(DataError, match="direct dimension is still in the time domain"):
        run(pipe.unexpanded(data, points), points, words={220: 0})


def test_a_list_needs_a_value_for_each_axis(run):
    points = pipe.schedule_for((5, 4), 6)
    with pytest.raises(UsageError, match="--p0 needs 2"):
        run(pipe.expanded(noise(3, 1, 5, 2, 4, 2), points), points, lists={"p0": [90]})


@pytest.mark.parametrize("elsewhere", [False, True])
def test_an_interrupted_3d_run_resumes(tmp_path, elsewhere):
    points = pipe.schedule_for((64, 64), 9)
    sent = pipe.unexpanded(np.ones((300, 1, 64, 2, 64, 2), np.float32), points)
    (tmp_path / "in.ft1").write_bytes(pipe.encode(sent, (1, 3, 2)))
    request = Request("reconstruct", ReadOptions(pipe.save_schedule(tmp_path, points)), AxisLists())
    job = Ends(tmp_path / "in.ft1", tmp_path / "out.ft1"), request, Method("zero", validate=False)
    (tmp_path / "scratch").mkdir()
    scratch = tmp_path / "scratch" if elsewhere else None

    def interrupt(stage, done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        workflow.reconstruct(*job, Machine(1, scratch=scratch, progress=interrupt))
    assert [left.parent for left in tmp_path.rglob("*.resume")] == [scratch or tmp_path]
    summary = workflow.reconstruct(*job, Machine(1, scratch=scratch))
    assert "Resumed an earlier run: 1 of" in summary["notes"][-1]
    assert pipe.decode((tmp_path / "out.ft1").read_bytes())[1].sum() == sent.sum()
    assert not list(tmp_path.rglob("*.resume"))

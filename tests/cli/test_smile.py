"""`nusproc smile`, with flags as users' scripts spell them."""

import click
import nmrglue as ng
import numpy as np
import pytest

from nusproc.cli import smile
from nusproc.errors import DataError, UsageError
from tests.cli import drop_ins
from tests.cli.drop_ins import every, ones
from tests.formats.pipe import data as pipe

run = drop_ins.run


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


def test_a_remedy_is_given_in_the_flags_of_the_command(run):
    with pytest.raises(DataError, match="Here, --count is -sampleCount"):
        run(smile, "-sample nuslist", ones(5), every(8), (1, 2))

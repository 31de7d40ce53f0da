"""Whatever a header holds, reading ends in data or in one message, without a large allocation."""

import io
import tracemalloc
import warnings
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nusproc.choices.method import Method
from nusproc.errors import DataError, NusprocError
from nusproc.formats.pipe import describe, is_pipe, read_experiment, read_spectrum
from nusproc.formats.pipe.header import Dimension, Header, parse_header
from nusproc.formats.pipe.source import open_stream
from nusproc.model import ReadOptions
from nusproc.parallel.machine import Machine
from nusproc.workflows.reconstruct.ends import Ends
from nusproc.workflows.reconstruct.request import AxisLists, Request
from nusproc.workflows.reconstruct.run import reconstruct
from tests.formats.pipe import data as pipe

MEANINGFUL = [9, 24, 25, 26, 27, 40, 41, 57, 96, 98, 106, 109, 157, 221, 256, 257, 413, 414, 415]
MEANINGFUL += [*pipe.SIZES, *(word for words in pipe.WORDS.values() for word in words.values())]
VALUES = [0, 1, 2, 3, 4, 5, 16, -1, 0.5, 1e-42, 4096, 1e7, 2**31, 3e38, -3e38, np.inf, np.nan]


@st.composite
def dimensions(draw):
    blocks = draw(st.permutations(range(4)))[: draw(st.integers(1, 4))]
    return tuple(
        Dimension(block, draw(st.integers(1, 200)), draw(st.booleans())) for block in blocks
    )


@given(dimensions(), st.booleans())
def test_any_layout_survives_its_header_in_either_byte_order(stored, swapped):
    words = Header.blank(stored).words
    header, dtype = parse_header((words.byteswap() if swapped else words).tobytes(), "test")
    assert (header.dimensions(), dtype.isnative) == (stored, not swapped)


@given(st.binary(max_size=3000))
def test_other_bytes_are_refused(raw):
    with pytest.raises(DataError):
        open_stream(io.BytesIO(raw))


@given(st.integers(0, 2048 + 4 * 144 - 1))
def test_a_stream_cut_anywhere_is_refused(length):
    raw = pipe.encode(np.ones((3, 1, 4, 2, 3, 2)))[:length]
    with pytest.raises(DataError, match=r"empty|header"):
        list(open_stream(io.BytesIO(raw)).planes())


@pytest.mark.parametrize("sizes", [(1e9, 4, 4), (4, 1e9, 4), (2e6, 6e4, 6e4), (4, 3e38, 4)])
def test_absurd_sizes_are_refused_from_the_header_alone(sizes):
    words = dict(zip(pipe.SIZES, sizes, strict=False))
    with pytest.raises(DataError, match="over the limit"):
        open_stream(io.BytesIO(pipe.encode(np.ones((3, 1, 4, 2, 3, 2)), words=words)[:2048]))


def damaged_streams(count):
    rng = np.random.default_rng(7)
    for _ in range(count):
        grid = (6, 4, 3)[: rng.integers(1, 4)]
        points = pipe.schedule_for(grid, 4)
        layout = (pipe.expanded, pipe.unexpanded)[rng.integers(2)]
        data = layout(pipe.interferogram(grid, 3), points)
        order = tuple(rng.permutation(pipe.BLOCKS[: data.ndim // 2]))
        spectrum = dict.fromkeys(pipe.WORDS["ft"].values(), 1) if rng.random() < 0.3 else {}
        words = {rng.choice(MEANINGFUL): rng.choice(VALUES) for _ in range(rng.integers(1, 4))}
        raw = bytearray(pipe.encode(data, order, spectrum | words))
        for place in rng.integers(12, 2048, rng.choice([0, 0, 30])):
            raw[place] = rng.integers(256)
        yield bytes(raw), points


def test_damaged_headers_give_data_or_one_message(tmp_path):
    path, outcomes = tmp_path / "in.ft1", []
    request = Request("reconstruct", ReadOptions(tmp_path / "nuslist"), AxisLists())
    ends, method = Ends(path, tmp_path / "out.ft1", None, True), Method("zero", validate=False)
    readers = [
        lambda: describe(path),
        lambda: read_spectrum(path).axes[0].ppm(),
        lambda: read_experiment(path).read(slice(None)),
        lambda: list(open_stream(io.BytesIO(path.read_bytes())).planes()),
        lambda: reconstruct(ends, request, method, Machine(1)),
    ]
    tracemalloc.start()
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        for raw, points in damaged_streams(150):
            path.write_bytes(raw)
            pipe.save_schedule(tmp_path, points)
            assert is_pipe(path)
            for reader in readers:
                outcomes.append(False)
                with suppress(NusprocError):
                    reader()
                    outcomes[-1] = True
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 64 << 20
    assert 0.2 < np.mean(outcomes) < 0.9

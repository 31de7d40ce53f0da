import numpy as np
import pytest

from nusproc.errors import DataError
from tests.formats.spectrometer import (
    QF,
    STATES,
    loaded,
    numbered,
    numbers_by_point,
    set_records,
    write_parameters,
    write_ser,
)


@pytest.mark.parametrize("kind", [0, 1, 2])
@pytest.mark.parametrize("order", [0, 1])
def test_every_type_and_byte_order_gives_the_same_values_without_padding(tmp_path, kind, order):
    fids = np.random.default_rng(1).integers(-(2**20), 2**20, (4, 215, 2)) @ [1, 1j]
    write_ser(write_parameters(tmp_path, [STATES], [4], td=430, DTYPA=kind, BYTORDA=order), fids)
    data = loaded(tmp_path)[1]
    assert data.dtype == np.complex64
    assert np.array_equal(data.reshape(4, 215), fids)


def test_a_ser_without_padding_is_read(uniform):
    (uniform / "ser").write_bytes(numbered(16).astype(complex).view(float).astype("<i4").tobytes())
    assert numbers_by_point(uniform)[1][7,] == [[15, 16]]


def test_a_growing_ser_is_not_mistaken_for_one_without_padding(uniform):
    assert numbers_by_point(write_ser(uniform, numbered(4)))[1] == {(0,): [[1, 2]], (1,): [[3, 4]]}


@pytest.mark.parametrize(("aqseq", "expected"), [(0, [15, 16, 21, 22]), (1, [11, 15, 12, 16])])
def test_aqseq_says_which_loop_is_inner(tmp_path, aqseq, expected):
    write_ser(write_parameters(tmp_path, [STATES] * 2, [6, 4], AQSEQ=aqseq), numbered(24))
    assert numbers_by_point(tmp_path)[1][1, 1] == [expected]


@pytest.mark.parametrize(
    ("modes", "tds", "aqseq", "expected"),
    [
        ([STATES, QF], [4, 3], 0, [[3, 4], [7, 8], [11, 12]]),
        ([STATES, QF], [4, 3], 1, [[7, 10], [8, 11], [9, 12]]),
        ([QF, STATES], [3, 4], 0, [[7, 10], [8, 11], [9, 12]]),
    ],
)
@pytest.mark.parametrize("schedule", [None, [0, 1]])
def test_a_qf_axis_beside_another_is_a_series(tmp_path, modes, tds, aqseq, expected, schedule):
    write_ser(write_parameters(tmp_path, modes, tds, schedule, AQSEQ=aqseq), numbered(12))
    experiment, numbers = numbers_by_point(tmp_path)
    assert (experiment.planes, numbers[1,]) == (3, expected)


def test_gain_counts_scans_receiver_and_exponent(uniform):
    set_records(uniform / "acqus", NS=8, RG=100, NC=-2)
    assert loaded(uniform)[0].gain == 3200


@pytest.mark.parametrize(
    ("name", "message"),
    [("ser", "no ser file"), ("nuslist", "nuslist, is missing"), ("acqus", "acqus: .* not exist")],
)
def test_a_missing_file_is_named(nus, name, message):
    (nus / name).unlink()
    with pytest.raises(DataError, match=message):
        loaded(nus)


@pytest.mark.parametrize(("start", "delay"), [(0, 0), (68, 68)])
def test_a_stated_delay_that_the_fids_lack_is_not_removed(tmp_path, start, delay):
    write_parameters(tmp_path, [STATES], [8], td=1024, GRPDLY=68)
    time = np.arange(512) - start
    noise = np.random.default_rng(0).normal(0, 300, (8, 512))
    experiment, _ = loaded(
        write_ser(tmp_path, 1e3 * np.exp((1j - 0.005) * time) * (time >= 0) + noise)
    )
    assert experiment.direct.group_delay == delay
    assert any("start at once" in note for note in experiment.notes) == (not delay)

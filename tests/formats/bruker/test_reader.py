import pickle
import shutil
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from nusproc.errors import DataError, NotMultidimensional, UsageError
from nusproc.formats.experiment import open_experiment
from nusproc.model import Phase, Window
from tests.formats.spectrometer import (
    ECHO_ANTIECHO,
    QF,
    STATES,
    TPPI,
    acquire,
    loaded,
    numbered,
    numbers_by_point,
    ppm_at,
    set_records,
    write_parameters,
    write_records,
    write_ser,
)

SCHEDULE = [0, 9, 2, 15, 4]


@pytest.fixture
def uniform(tmp_path):
    return write_ser(write_parameters(tmp_path / "full", [STATES], [16]), numbered(16))


@pytest.fixture
def nus(tmp_path):
    return write_ser(write_parameters(tmp_path / "nus", [STATES], [32], SCHEDULE), numbered(10))


def said(experiment, text):
    return any(text in note for note in experiment.notes)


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


def test_echo_and_antiecho_are_combined(nus):
    set_records(nus / "acqu2s", FnMODE=ECHO_ANTIECHO)
    assert loaded(nus)[1][1, 0, :, 0].tolist() == [3 - 4, 1j * (3 + 4)]


@pytest.mark.parametrize(("aqseq", "expected"), [(0, [15, 16, 21, 22]), (1, [11, 15, 12, 16])])
def test_aqseq_says_which_loop_is_inner(tmp_path, aqseq, expected):
    write_ser(write_parameters(tmp_path, [STATES] * 2, [6, 4], AQSEQ=aqseq), numbered(24))
    assert numbers_by_point(tmp_path)[1][1, 1] == [expected]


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


def test_a_schedule_may_list_the_series_too(tmp_path):
    schedule = [[0, 0], [0, 1], [5, 1], [5, 0]]
    write_ser(write_parameters(tmp_path, [STATES, QF], [16, 2], schedule), numbered(8))
    assert numbers_by_point(tmp_path)[1] == {(0,): [[1, 2], [3, 4]], (5,): [[7, 8], [5, 6]]}
    (tmp_path / "nuslist").write_text("0 0\n0 1\n5 1\n6 0\n")
    with pytest.raises(DataError, match="different increments"):
        loaded(tmp_path)


def test_modes_override_any_axis(tmp_path):
    write_ser(write_parameters(tmp_path, [STATES] * 2, [4, 6]), numbered(24))
    experiment = loaded(tmp_path, modes=("states-tppi", "series"))[0]
    assert (experiment.planes, experiment.indirect[0].alternate) == (6, True)
    for modes in (("states",), ("states", "sates")):
        with pytest.raises(UsageError, match="mode"):
            loaded(tmp_path, modes=modes)


@pytest.mark.parametrize("schedule", [None, [0, 1, 2, 3], [[0, 0], [0, 1], [0, 2], [0, 3]]])
def test_a_plane_of_a_3d_is_a_2d(tmp_path, schedule):
    write_ser(write_parameters(tmp_path, [STATES] * 2, [1, 8], schedule), numbered(8))
    experiment = loaded(tmp_path)[0]
    assert ([axis.label for axis in experiment.indirect], experiment.series) == (["13C"], None)


def test_without_fnmode_mc2_decides_then_the_pulse_program_then_the_user(uniform):
    set_records(uniform / "acqu2s", FnMODE=0)
    with pytest.raises(DataError, match=r"FnMODE is 0.*--modes"):
        loaded(uniform)
    for program, mode in (
        ("noesygptp", "tppi"),
        ("invietgpsi", "echo-antiecho"),
        ("cosyqf45", "qf"),
    ):
        set_records(uniform / "acqus", PULPROG=f"<{program}>")
        assert loaded(uniform)[0].indirect[0].mode == mode
    write_records(uniform / "pdata/1/proc2s", MC2=4)
    assert loaded(uniform)[0].indirect[0].mode == "states-tppi"


@pytest.mark.parametrize(
    "acqus",
    [{"PARMODE": 0}, *({"PULPROG": f"<{name}>"} for name in ("t1ir", "ledbpgp2s", "19F_cest.cw"))],
)
def test_1d_data_and_their_series_are_not_multidimensional(tmp_path, acqus):
    write_ser(write_parameters(tmp_path, [QF], [8], **acqus), numbered(8))
    with pytest.raises(NotMultidimensional):
        loaded(tmp_path)


def test_a_stale_width_in_hz_is_ignored(uniform):
    width = loaded(uniform)[0].indirect[0].width_hz
    set_records(uniform / "acqu2s", SW_h=2000)
    experiment = loaded(uniform)[0]
    assert experiment.indirect[0].width_hz == width
    assert said(experiment, "stale")


@pytest.mark.parametrize(("sf", "carrier"), [(60.81 * (1 - 2e-6), 120), (150.9, 118), ("x", 118)])
def test_the_users_referencing_counts_where_it_is_plausible(uniform, sf, carrier):
    write_records(uniform / "pdata/1/proc2s", SF=sf)
    assert loaded(uniform)[0].indirect[0].carrier_ppm == pytest.approx(carrier, abs=1e-3)


def test_stored_processing_is_translated(uniform):
    write_records(uniform / "pdata/1/proc2s", PHC0=90, PHC1=-180, WDW=4, SSB=3, PH_mod=1)
    write_records(uniform / "pdata/1/procs", PHC0=5, WDW=1, LB=3, PH_mod=2)
    experiment = loaded(uniform)[0]
    indirect, direct = experiment.indirect[0].stored, experiment.direct.stored
    assert (indirect.phase, indirect.window) == (Phase(-90, 180), Window(1 / 3, 1, 2))
    assert (direct.magnitude, direct.window) == (True, Window(power=0, exponential_hz=3))


def test_a_lorentz_to_gauss_window_is_tallest_where_topspin_puts_it(uniform):
    from nusproc.processing.windows import window_weights

    write_records(uniform / "pdata/1/procs", WDW=2, LB=-50, GB=0.25)
    axis = loaded(uniform)[0].direct
    assert window_weights(axis.stored.window, axis.size, axis.width_hz).argmax() == axis.size / 4


def test_gain_counts_scans_receiver_and_exponent(uniform):
    set_records(uniform / "acqus", NS=8, RG=100, NC=-2)
    assert loaded(uniform)[0].gain == 3200


def test_sequential_sampling_of_the_direct_axis_leaves_no_mirror_peak(tmp_path):
    signal = [1e6 * np.exp((1.1j - 0.02) * (np.arange(256) + delay)) for delay in (0, 0.5)]
    write_parameters(tmp_path, [TPPI], [2], td=512, AQ_mod=2)
    write_ser(tmp_path, [signal[0].real + 1j * signal[1].imag] * 2)
    assert np.abs(loaded(tmp_path)[1][0, 0, 0] - signal[0])[8:].max() < 2e4


def test_repeated_lines_are_averaged_in_any_slice(nus):
    (nus / "nuslist").write_text("0\n9\n0\n15\n0\n")
    experiment, data = loaded(nus)
    assert data[:, 0, 0, 0].real.tolist() == [5, 3, 7]
    assert said(experiment, "2 repeated")
    assert np.array_equal(pickle.loads(pickle.dumps(experiment.read))(slice(1, 3)), data[1:])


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


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300])
def test_values_that_are_not_finite_are_refused(tmp_path, value):
    fids = numbered(8)
    fids[5, 3] = value
    write_ser(write_parameters(tmp_path, [STATES], [8], DTYPA=2), fids)
    with pytest.raises(DataError, match="FID 6 holds NaN"):
        loaded(tmp_path)


@pytest.mark.parametrize(
    ("name", "message"),
    [("ser", "no ser file"), ("nuslist", "nuslist, is missing"), ("acqus", "acqus: .* not exist")],
)
def test_a_missing_file_is_named(nus, name, message):
    (nus / name).unlink()
    with pytest.raises(DataError, match=message):
        loaded(nus)


@pytest.mark.parametrize("content", [b"", bytes(16 * 1024)], ids=["empty", "zeros"])
def test_a_run_that_has_not_begun_is_refused(uniform, content):
    (uniform / "ser").write_bytes(content)
    with pytest.raises(DataError, match="no complete increment"):
        loaded(uniform)


@pytest.mark.parametrize(
    ("name", "records"),
    [
        ("acqus", {"TD": 2**31}),
        ("acqus", {"PARMODE": 7}),
        ("acqu2s", {"TD": 2**31}),
        ("acqu2s", {"TD": 0}),
        ("acqu2s", {"SW": "nan"}),
        ("acqus", {"SFO1": 0}),
        ("acqus", {"DTYPA": 5}),
        ("acqus", {"GRPDLY": 1e9}),
        ("acqus", {"TD": 60_000}),
    ],
)
def test_impossible_parameters_are_refused(uniform, name, records):
    set_records(uniform / name, **records)
    with pytest.raises(DataError, match="full"):
        loaded(uniform)


def test_a_grid_beyond_the_limit_is_refused(nus):
    set_records(nus / "acqu2s", NusTD=2**30)
    with pytest.raises(DataError, match="over the limit"):
        loaded(nus)


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\r\n", "\r", "\n\n"])
def test_parameter_files_as_people_save_them_read_like_clean_ones(nus, encoding, newline):
    clean = loaded(nus)[0]
    for path in nus.glob("acqu*"):
        text = path.read_text().replace("a comment", "Müller").replace("= ", "=\t")
        path.write_bytes(text.strip().replace("\n", newline).encode(encoding))
    experiment = loaded(nus)[0]
    assert (experiment.direct, experiment.indirect) == (clean.direct, clean.indirect)


def test_an_acqus_cut_off_inside_a_string_is_refused(nus):
    text = (nus / "acqus").read_text()
    (nus / "acqus").write_text(text[: text.index("<1H") + 2])
    with pytest.raises(DataError, match="acqus: the file is cut off"):
        loaded(nus)


def test_the_folder_is_found_from_inside_and_from_above(nus, tmp_path):
    (nus / "pdata/1").mkdir(parents=True)
    for path in (nus / "ser", nus / "pdata/1", tmp_path):
        assert len(loaded(path)[0].schedule) == 5
    shutil.copytree(nus, tmp_path / "twin")
    with pytest.raises(DataError, match=r"2 experiments.*batch"):
        loaded(tmp_path)


def test_a_slice_of_lines_takes_the_memory_of_that_slice(tmp_path):
    write_ser(write_parameters(tmp_path, [STATES], [512], td=4096), numbered(512, points=2048))
    tracemalloc.start()
    with open_experiment(tmp_path) as experiment:
        experiment.read(slice(100, 104))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (tmp_path / "ser").stat().st_size / 3


def test_reading_a_modern_folder_loads_no_heavy_library(sample_data):
    code = (
        "import sys; from nusproc.formats.experiment import open_experiment\n"
        "with open_experiment(sys.argv[1]) as e: e.read(slice(None))\n"
        "assert not {'nmrglue', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, sample_data / "hsqc_nus"], check=True)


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

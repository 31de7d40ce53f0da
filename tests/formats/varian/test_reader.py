import numpy as np
import pytest

from nusproc.errors import DataError, NotMultidimensional
from nusproc.model import Phase
from tests.formats.spectrometer import loaded, numbered, numbers_by_point, write_varian

STATES = {"array": "phase", "phase": (1, 2)}


@pytest.mark.parametrize(("kind", "traces"), [("f4", 1), ("i4", 2), ("i2", 4)])
def test_fids_are_conjugated_and_the_sine_part_negated(tmp_path, kind, traces):
    write_varian(tmp_path, numbered(8) * (1 + 2j), kind, traces, ni=4, **STATES)
    assert loaded(tmp_path)[1][3, 0, :, 0].tolist() == [7 - 14j, -8 + 16j]


@pytest.mark.parametrize(
    ("array", "expected"),
    [("phase,phase2", [21, -23, -22, 24]), ("phase2,phase", [21, -22, -23, 24])],
)
def test_the_last_name_in_array_runs_fastest(tmp_path, array, expected):
    write_varian(tmp_path, numbered(24), ni=3, ni2=2, array=array, phase=(1, 2), phase2=(1, 2))
    experiment, numbers = numbers_by_point(tmp_path)
    assert numbers[2, 1] == [expected]
    assert [axis.label for axis in experiment.indirect] == ["13C", "15N"]


def test_another_array_makes_a_series(tmp_path):
    delays = (0.1, 0.2, 0.3)
    write_varian(
        tmp_path, numbered(12), ni=2, array="phase,(d5,d6)", phase=(1, 2), d5=delays, d6=delays
    )
    assert numbers_by_point(tmp_path)[1][1,] == [[7, -10], [8, -11], [9, -12]]


@pytest.mark.parametrize(
    ("coefficients", "negate"), [("", True), ("1 0 0 1", True), ("1 0 0 -1", False)]
)
def test_without_a_phase_array_the_data_are_magnitude(tmp_path, coefficients, negate):
    axis = loaded(write_varian(tmp_path, numbered(4), ni=4, f1coef=coefficients))[0].indirect[0]
    assert (axis.mode, axis.negate) == ("qf", negate)


def test_referencing_and_a_half_dwell_phase_are_translated(tmp_path):
    stored = {"reffrq1": 60.79, "rfl1": 500, "rfp1": 6794.2, "rp1": 90, "lp1": -180}
    axis = loaded(write_varian(tmp_path, numbered(4), ni=2, **STATES, **stored))[0].indirect[0]
    assert (axis.label, axis.stored.phase) == ("15N", Phase(-90, 180))
    assert axis.carrier_ppm == pytest.approx(120, abs=0.02)


@pytest.mark.parametrize("schedule", ["0 0\n5 1\n2 7\n", "0 0\n0.0025 0.000333\n0.001 0.002333\n"])
@pytest.mark.parametrize(
    "sizes", [{"ni": 3, "ni2": 1, "nimax": 8, "ni2max": 9}, {"ni": 8, "ni2": 9}]
)
def test_sampling_sch_places_the_fids(tmp_path, schedule, sizes):
    write_varian(tmp_path, numbered(12), array="phase2,phase", phase=(1, 2), phase2=(1, 2), **sizes)
    (tmp_path / "sampling.sch").write_text(schedule)
    experiment, numbers = numbers_by_point(tmp_path)
    assert (experiment.schedule.grid, numbers[2, 7]) == ((8, 9), [[9, -10, -11, 12]])


def test_a_missing_or_mismatched_schedule_is_refused(tmp_path):
    write_varian(tmp_path, numbered(6), ni=3, nimax=16, sampling="sparse", **STATES)
    with pytest.raises(DataError, match=r"sampling\.sch, is missing"):
        loaded(tmp_path)
    for lines, given in ((2, None), (5, tmp_path / "sampling.sch")):
        np.savetxt(tmp_path / "sampling.sch", np.arange(lines), fmt="%d")
        with pytest.raises(DataError, match="does not match the data"):
            loaded(tmp_path, schedule=given)


def test_a_leftover_schedule_is_ignored(tmp_path):
    write_varian(tmp_path, numbered(6), ni=3, sampling="standard", **STATES)
    (tmp_path / "sampling.sch").write_text("0\n4\n9\n")
    assert loaded(tmp_path)[0].schedule.complete


def test_a_stopped_run_is_used_and_a_truncated_file_refused(tmp_path):
    experiment = loaded(write_varian(tmp_path, numbered(7), ni=8, **STATES))[0]
    assert (experiment.schedule.grid, experiment.unfinished) == ((3,), True)
    (tmp_path / "fid").write_bytes((tmp_path / "fid").read_bytes()[:-10])
    with pytest.raises(DataError, match=r"truncated.*--count 3"):
        loaded(tmp_path)


def test_entries_appended_by_hand_are_read_and_win(tmp_path):
    procpar = write_varian(tmp_path, numbered(4), ni=2, **STATES) / "procpar"
    added = 'f1coef \n1 "1 0 -1 0 0 -1 0 -1"\n0\nsw1\n1 2500\nsolvent 2 2\n1 "d2o"\n'
    procpar.write_text(procpar.read_text() + added)
    experiment = loaded(tmp_path)[0]
    axis = experiment.indirect[0]
    assert (axis.mode, axis.width_hz, experiment.solvent) == ("echo-antiecho", 2500, "d2o")


@pytest.mark.parametrize(("celem", "planes", "lines"), [(24, 1, 4), (8, 3, 1)])
def test_a_member_copied_out_of_a_series_is_told_from_a_stopped_run(tmp_path, celem, planes, lines):
    series = {"array": "phase,ncyc", "phase": (1, 2), "ncyc": (0, 4, 8), "arraydim": 24}
    experiment = loaded(write_varian(tmp_path, numbered(8), ni=4, celem=celem, **series))[0]
    assert (experiment.planes, len(experiment.schedule)) == (planes, lines)


def test_arrayed_1d_data_are_not_multidimensional(tmp_path):
    with pytest.raises(NotMultidimensional):
        loaded(write_varian(tmp_path, numbered(3), ni=1, array="d2", d2=(1, 2, 3)))


def test_a_procpar_cut_off_inside_a_string_is_refused(tmp_path):
    procpar = write_varian(tmp_path, numbered(4), ni=2, **STATES) / "procpar"
    procpar.write_text(procpar.read_text().partition("C13")[0])
    with pytest.raises(DataError, match="cut off at 'dn'"):
        loaded(tmp_path)

import pytest

from nusproc.errors import DataError, NotMultidimensional, UsageError
from tests.formats.spectrometer import (
    QF,
    STATES,
    loaded,
    numbered,
    set_records,
    write_parameters,
    write_records,
    write_ser,
)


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
    ("loops", "mode"),
    [
        ("d11 mc #0 to 2 F1EA(igrad EA, id0)", "echo-antiecho"),
        ("d11 mc #0 to 2 F1PH(ip1, id0) ; not F1EA", "states-tppi"),
        ("d11 ip3\nlo to 3 times 2\nd12 id0\nlo to 4 times l3", "states-tppi"),
        ("d11 wr #0 if #0 ip1 id0 zd\nlo to 3 times td1", "tppi"),
        ("d11 wr #0 if #0 id0 zd\nlo to 3 times td1", "qf"),
    ],
)
def test_an_unrecorded_mode_is_guessed_from_the_loops_with_a_doubt(uniform, loops, mode):
    set_records(uniform / "acqu2s", FnMODE=0)
    (uniform / "pulseprogram").write_text(loops)
    experiment = loaded(uniform)[0]
    assert experiment.indirect[0].mode == mode
    assert f"{mode} was guessed" in experiment.doubts[0].text
    assert not loaded(uniform, modes=(mode,))[0].doubts


def test_a_program_that_only_steps_through_a_list_is_a_series_of_1d_spectra(uniform):
    set_records(uniform / "acqu2s", FnMODE=0)
    (uniform / "pulseprogram").write_text("d11 wr #0 if #0 zd\n1u ivd\nlo to 2 times td1")
    with pytest.raises(NotMultidimensional, match="series of 1D"):
        loaded(uniform)


@pytest.mark.parametrize(
    "acqus",
    [{"PARMODE": 0}, *({"PULPROG": f"<{name}>"} for name in ("t1ir", "ledbpgp2s", "19F_cest.cw"))],
)
def test_1d_data_and_their_series_are_not_multidimensional(tmp_path, acqus):
    write_ser(write_parameters(tmp_path, [QF], [8], **acqus), numbered(8))
    with pytest.raises(NotMultidimensional):
        loaded(tmp_path)

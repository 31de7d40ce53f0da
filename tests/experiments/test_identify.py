"""Kinds from names, comments, axes and flags."""

from dataclasses import replace

import pytest

from nusproc.experiments.catalogue import recognise
from nusproc.experiments.identify import identify
from nusproc.model import Axis, Experiment, Quadrature, Schedule

AXES = {
    "H": Axis("1H", 8, 6000, 600.0, 4.7, mode="states-tppi"),
    "E": Axis("1H", 8, 6000, 600.0, 4.7, mode="echo-antiecho"),
    "C": Axis("13C", 8, 20000, 150.9, 80, mode="echo-antiecho"),
    "N": Axis("15N", 8, 2000, 60.8, 118, mode="echo-antiecho"),
    "Q": Axis("1H", 8, 6000, 600.0, 4.7, quadrature=Quadrature.SHARED, mode="qf"),
    "J": Axis("1H", 8, 50, 600.0, 4.7, quadrature=Quadrature.SHARED, mode="qf"),
}


def kind_of(program, letters, **facts):
    axes = tuple(AXES[letter] for letter in letters)
    schedule = Schedule.uniform((8,) * len(axes))
    bare = Experiment("test", "Bruker", AXES["H"], axes, schedule, None, pulse_program=program)
    return identify(replace(bare, **facts))


@pytest.mark.parametrize(
    ("name", "letters", "programs"),
    [
        ("HSQC", "C", "hsqcetgpsp.2 gHSQCAD gChsqc invietgp jres_hsqcetgpsp.2 reset_hsqcetgpsp"),
        ("HSQC", "N", "fhsqcf3gpph gNhsqc n15hsqc.ab gNfhsqc"),
        ("edited HSQC", "C", "hsqcedetgpsisp2.3 AB_hsqcedetgp inviedetgp me-HSQC"),
        ("constant-time HSQC", "C", "hsqcctetgpsp ct_hsqc"),
        ("sensitivity-enhanced HSQC", "N", "hsqcetfpf3gpsi2 b_hsqcetf3gpsi"),
        ("HMQC", "C", "hmqcgpqf inv4gpqf gHMQC"),
        ("SOFAST-HMQC", "N", "sfhmqcf3gpph.cw sofastNhmqc"),
        ("TROSY", "N", "trosyetf3gpsi b_trosyetf3gpsi.3 gNtrosy"),
        ("HMBC", "C", "hmbcetgpl3nd gHMBCAD inv4gplplrndqf shmbcctetgpl2nd CIGARAD"),
        ("in-phase HSQMBC", "C", "clip_hsqmbc"),
        ("HSQC-TOCSY", "C", "hsqcdietgpsisp hsqcetgpml gHSQCADTOXY gHSQCTOXY"),
        ("HSQC-NOESY", "C", "hsqcetgpnosp"),
        ("COSY", "E", "cosyetgp cosyqf90 cosyetgp.r2"),
        ("COSY", "Q", "cosygpppqf cosygpmfqf gCOSY cosydfqf"),
        ("DQF-COSY", "E", "cosydfetgp.2 cosygpmfph gDQCOSY DQF-COSY_ph cosydfgpph19"),
        ("phase-sensitive COSY", "H", "cosyph cosygp60 ecos3ph"),
        ("CLIP-COSY", "E", "ab-clipcosy"),
        ("TOCSY", "H", "mlevphpp dipsi2esgpph zTOCSY psyche_tocsy"),
        ("NOESY", "H", "noesygpphpp NOESY wgnoesy"),
        ("ROESY", "H", "roesyadjsphpr troesyph ROESYAD"),
        ("EXSY", "H", "19f_exsy"),
        ("HOESY", "C", "hoesyetgp.2"),
        ("J-resolved", "J", "jresgpprqf HOMO2DJ 2d_psychejres"),
        ("pure-shift interferogram", "J", "UoM_1d_if_tsepsyche reset_psyche_1d PS1D 1d_zs"),
        ("DOSY", "Q", "ledbpgp2s stebpgp1s19 dstebpgp3s Dbppste"),
        ("1D relaxation series", "Q", "t1ir cpmg"),
        ("relaxation series", "N", "hsqct1etf3gpsi3d trt2etf3gpsi3d cpmg_hsqc 15n_cest N15T2"),
        ("heteronuclear NOE", "N", "hsqcnoef3gpsi trnoef3gpsi"),
        ("triple resonance", "NC", "hncogp3d b_trhncacbgp3d cbcaconhgp3d ghn_co ghn_cacb gc_co_nh"),
        ("HCCH", "CH", "hcchdigp3d hcch_tocsy"),
        ("NOESY-HSQC", "NH", "noesyhsqcetf3gp3d gnoesyNhsqc noesytretf3gp3d"),
        ("TOCSY-HSQC", "NH", "dipsihsqcf3gpsi3d gtocsyNhsqc"),
        ("HSQC-NOESY-HSQC", "CHC", "hsqcnoesyhsqcccgp4d"),
        ("unknown", "C", "mine cosygp noesyph"),
        ("unknown", "H", "mine hsqcetgp hmbcetgpl3nd jresqf"),
    ],
)
def test_a_name_counts_where_the_axes_fit(name, letters, programs):
    found = {program: kind_of(program, letters).name for program in programs.split()}
    assert found == dict.fromkeys(found, name)


def test_a_renamed_program_is_known_by_its_opening_comments():
    text = '# 1 "/pp/user/mine"\n;hmbcetgpl3nd\n;avance-version\n;$CLASS=HighRes\n;hsqc\n'
    kind = kind_of("mine", "C", program_text=text)
    assert kind.name == "HMBC"
    assert "hmbcetgpl3nd" in kind.reason
    assert kind_of("hsqcetgp", "C", program_text=text).name == "HSQC"
    prose = ";run this before you set up the HMBC\n1 ze\n;hmbc"
    assert kind_of("mine", "C", program_text=prose).name == "unknown"


@pytest.mark.parametrize(
    ("program", "letter", "number", "name"),
    [
        ("ngn_noah2-BS", "C", 2001, "HMBC"),
        ("ngn_noah2-BS", "C", 2002, "HSQC"),
        ("ngn_noah2-BS", "C", 2, "HMBC or HSQC"),
        ("noah4_MSCN", "N", None, "HMQC"),
        ("noah4_MSCN", "E", 21003, "COSY"),
        ("noah4_MSCN", "E", 21001, "COSY or NOESY"),
        ("noah3-MSP", "J", None, "pure-shift interferogram"),
        ("noah2-BXy", "C", None, "unknown"),
        ("noah_hmbc_hsqc", "C", 2002, "unknown"),
    ],
)
def test_a_noah_module_is_told_by_its_axes_and_number(program, letter, number, name):
    kind = kind_of(program, letter, acquired_as=number)
    assert kind.name == name
    assert (kind.magnitude or kind.direct_magnitude) == (name in ("HMBC", "COSY"))


def test_the_editing_flag_holds_for_carbon_only():
    assert kind_of("noah2-SnS", "C", program_flags=("EDIT",)).edited
    assert not kind_of("noah2-SnS", "N", program_flags=("EDIT",)).edited
    assert not kind_of("noah2-SnS", "C").edited


@pytest.mark.parametrize("program", ["reset_hsqcetgpsp", "gHSQCAD_pureshift"])
def test_a_real_time_pure_shift_hsqc_is_an_hsqc_by_its_name_alone(program):
    assert recognise(program).name == "HSQC"

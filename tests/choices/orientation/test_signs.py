"""Mirrored axes and missing alternations: corrected if certain, else warned of, else left."""

from dataclasses import replace

import numpy as np
import pytest

from nusproc.choices.draft import Origin
from nusproc.model import Phase, Stored
from tests.choices.orientation.samples import (
    COSY,
    HSQC,
    LINES,
    PROTON,
    chosen,
    doubts,
    measured,
    peaks_of,
    protein,
    signs,
    spoilt,
)

SOUND, MIRRORED, SWAPPED, BOTH = (False, False), (True, False), (False, True), (True, True)
CARBON, NITROGEN = ("13C", 80, 165), ("15N", 118, 32)


@pytest.mark.parametrize("fault", [SOUND, MIRRORED, SWAPPED])
@pytest.mark.parametrize(
    ("peaks", "scale", "percent", "program"),
    [
        (COSY, PROTON, 100, "noesygpph"),
        (COSY, PROTON, 35, "unheard_of"),
        (COSY, ("1H", 3.0, 5.5), 100, "noesygpph"),
        (HSQC, CARBON, 100, "hsqcgpph"),
        (HSQC, CARBON, 35, "hsqcgpph"),
    ],
    ids=["diagonal", "unknown and sparse", "folded diagonal", "CH", "sparse CH"],
)
def test_certain_faults_are_corrected(peaks, scale, percent, program, fault):
    data = measured(peaks, scale, percent=percent, program=program, solvent="CDCl3")
    choices = chosen(spoilt(data, 1, *fault))
    assert signs(choices) == fault
    assert not doubts(choices)
    assert any("put right" in note for note in choices.notes) == any(fault)
    assert (choices.origins["negate"] == [Origin.DATA]) == fault[0]


@pytest.mark.parametrize("fault", [SOUND, MIRRORED, SWAPPED])
def test_a_spike_does_not_hide_a_fault(fault):
    data = spoilt(measured(HSQC, CARBON, program="hsqcgpph", solvent="CDCl3"), 1, *fault)
    rows = data.read(slice(None)).copy()
    rows[30, 0, 1, 100] += 1e5
    choices = chosen(replace(data, read=rows.__getitem__))
    assert (signs(choices), choices.skipped, doubts(choices)) == (fault, ((30,),), "")


def test_the_direct_axis_is_taken_with_its_own_signs():
    data = measured(COSY, PROTON, program="noesygpph", solvent="CDCl3")
    choices = chosen(
        replace(data, read=data.read(slice(None)).conj().__getitem__), **{"direct-negate": "on"}
    )
    assert (signs(choices), doubts(choices)) == (SOUND, "")


def test_two_faults_at_once_are_corrected_or_named():
    assert signs(chosen(spoilt(measured(COSY, PROTON), 1, *BOTH))) == BOTH
    data = measured(HSQC, CARBON, program="hsqcgpph", solvent="CDCl3")
    assert "try --negate on --alternate on" in doubts(chosen(spoilt(data, 1, *BOTH)))


@pytest.mark.parametrize(("option", "fault"), [("negate", MIRRORED), ("alternate", SWAPPED)])
def test_the_users_sign_is_kept_with_a_warning(option, fault):
    data = spoilt(measured(COSY, PROTON, program="noesygpph"), 1, *fault)
    choices = chosen(data, **{option: "off"})
    assert signs(choices) == SOUND
    assert f"Your --{option} was kept" in doubts(choices)
    assert f"try --{option} on" in doubts(choices)
    assert not doubts(chosen(data, **{option: "on"}))


@pytest.mark.parametrize("fault", [SOUND, MIRRORED, SWAPPED])
def test_the_amides_of_a_protein_settle_the_axis(fault):
    side_chains = [(h + 0.03 * n, 110.5 + n) for h in (6.8, 7.5) for n in range(5)]
    peaks = [*peaks_of(protein(), "H N"), *side_chains, (10.1, 129.4)]
    choices = chosen(spoilt(measured(peaks, NITROGEN, percent=50), 1, *fault))
    assert (signs(choices), doubts(choices)) == (fault, "")


def test_amides_that_are_only_off_centre_are_not_turned():
    shifts = protein()
    shifts["N"] = np.random.default_rng(1).normal(122, 3, len(shifts["H"]))
    data = measured(peaks_of(shifts, "H N"), NITROGEN)
    assert not doubts(chosen(data))
    mirrored = chosen(spoilt(data, negate=True))
    assert signs(mirrored) == SOUND
    assert "glycine" in doubts(mirrored)
    assert "--negate on" in doubts(mirrored)


def test_the_homonuclear_pair_of_a_3d_is_corrected():
    peaks = peaks_of(protein(), "H N H", "H N H", "H N HA", "H N HM")
    choices = chosen(spoilt(measured(peaks, NITROGEN, PROTON, percent=20), 2, negate=True))
    assert (signs(choices, 1), signs(choices, 2)) == (SOUND, MIRRORED)
    assert any("--negate auto,off" in note for note in choices.notes)


def test_mirrored_side_chains_are_no_diagonal():
    peaks = peaks_of(protein(), "H N HM", "H N HB", "H N HA")
    data = measured(peaks, NITROGEN, PROTON, percent=20)
    choices = chosen(data)
    assert (signs(choices, 2), doubts(choices)) == (SOUND, "")
    assert "--negate auto,on" in doubts(chosen(spoilt(data, 2, negate=True)))


@pytest.mark.parametrize(
    ("atom", "scale", "fault", "remedy"),
    [
        ("CA", ("13C", 54, 32), MIRRORED, "--negate auto,on"),
        ("CO", ("13C", 176, 14), SWAPPED, "--alternate auto,on"),
    ],
)
def test_backbone_carbons_have_their_places(atom, scale, fault, remedy):
    data = measured(peaks_of(protein(), f"H N {atom}"), NITROGEN, scale, percent=20)
    assert not doubts(chosen(data))
    assert remedy in doubts(chosen(spoilt(data, 2, *fault)))


def test_peaks_at_both_edges_of_any_nucleus_are_warned_of():
    peaks = np.column_stack([np.linspace(1, 9, 24), np.resize([-2, 3, -4, 2.2, -3, 4], 24)])
    data = measured(peaks, ("31P", 0, 40), solvent="CDCl3")
    assert not doubts(chosen(data))
    assert "both edges" in doubts(chosen(spoilt(data, alternate=True)))


@pytest.mark.parametrize(
    ("peaks", "scale", "program"),
    [
        (HSQC, ("13C", 40, 24), "hsqcgpph"),
        ([(0.3 + 0.05 * n, 10 + 7 * n % 5) for n in range(16)], ("13C", 18, 22), "hmqcgpph"),
        ([(7.26, 77.2)], CARBON, "hsqcgpph"),
        ([(1.2, 175), (2.1, 171), (2.4, 205), (3.7, 172), (1.2, 40)], ("13C", 110, 220), "hmbc"),
        ([(x, 9.4 - x) for x in LINES], PROTON, "dqsph"),
    ],
    ids=["folded", "isoleucines", "one peak", "carbonyls", "double quantum"],
)
def test_unusual_but_sound_spectra_are_left_alone(peaks, scale, program):
    choices = chosen(measured(peaks, scale, program=program, solvent="CDCl3"))
    assert (signs(choices), doubts(choices)) == (SOUND, "")


def test_a_displaced_diagonal_gives_the_carrier():
    data = measured([(x, y - 1.5) for x, y in COSY], PROTON, program="noesygpph", solvent="CDCl3")
    carrier = float(doubts(chosen(data)).split("--carrier ")[1].rstrip("."))
    assert carrier == pytest.approx(6.2, abs=0.06)
    assert not doubts(chosen(data, carrier=str(carrier)))


@pytest.mark.parametrize("stored", [30, -30], ids=["for the right axis", "for the mirrored one"])
def test_a_stored_phase_stays_valid(stored):
    data = measured(COSY, PROTON, program="noesygpph", solvent="CDCl3")
    cos, sin = np.cos(np.radians(30)), np.sin(np.radians(30))
    rows = np.array([[cos, sin], [-sin, cos]], np.float32) @ data.read(slice(None))
    axis = replace(data.indirect[0], stored=Stored(Phase(stored, 0)))
    data = spoilt(replace(data, indirect=(axis,), read=rows.__getitem__), negate=True)
    assert chosen(data).settings.indirect[0].p0 == 30

"""What follows from the kind of experiment: magnitudes, the axis of couplings, and refusals."""

import json
import re
import shutil
import warnings
from dataclasses import replace

import numpy as np
import pytest

from nusproc import process, read_spectrum
from nusproc.errors import NotMultidimensional, UsageError
from nusproc.model import Axis, Experiment, Phase, Quadrature, Schedule, Stored
from nusproc.workflows.info import describe
from tests.workflows.experiments import experiment, prepared

SHIFTS = (-210.0, -83.0, 61.0, 177.0)


def narrow(program="jresqf", chunks=False, mirrored=False, stored=None):
    """Return doublets of 14 Hz in a J-resolved spectrum, or their pure-shift chunks."""
    t1, t2 = np.arange(32)[:, None] / 50, np.arange(512) / 600
    fids = sum(
        np.exp(2j * np.pi * (shift * (t2 + chunks * t1) + half * (t2 + (not chunks) * t1)))
        for shift in SHIFTS
        for half in (-7, 7)
    ) * np.exp(-3 * (t1 + t2))
    fids += np.random.default_rng(0).normal(0, 0.01, fids.shape)
    direct = Axis("1H", 512, 600.0, 600.0, 3.0, stored=stored or Stored())
    axis = Axis("1H", 32, 50.0, 600.0, 3.0, None, Quadrature.SHARED, "qf", negate=mirrored)
    read = fids.astype("c8")[:, None, None].__getitem__
    schedule = Schedule.uniform((32,))
    return Experiment("test", "Bruker", direct, (axis,), schedule, read, pulse_program=program)


def projected_lines(spectrum):
    """Return the Hz from the carrier of the lines in the projection on the direct axis."""
    line = spectrum.data.max(axis=0)
    tops = (line > 0.5 * line.max()) & (line > np.roll(line, 1)) & (line >= np.roll(line, -1))
    return sorted((spectrum.axes[1].ppm()[tops] - 3) * 600)


@pytest.mark.parametrize("program", ["jresqf", "mine"])
def test_couplings_lie_around_zero(program):
    run = prepared(narrow(program))
    spectrum = run.spectrum()
    hertz = spectrum.axes[0].ppm()[spectrum.data.max(axis=1).argmax()] * 600
    assert abs(hertz) == pytest.approx(7, abs=0.3)
    assert len(projected_lines(spectrum)) == 8
    assert run.kind.name == "J-resolved"
    assert prepared(narrow(program), carrier=[1.5]).axes[0].carrier_ppm == 1.5


@pytest.mark.parametrize("mirrored", [False, True])
def test_the_tilt_leaves_one_line_a_spin_at_its_full_height(mirrored):
    data = narrow(mirrored=mirrored)
    tilted, plain = (prepared(data, tilt=tilt).spectrum() for tilt in (True, False))
    assert projected_lines(tilted) == pytest.approx(SHIFTS, abs=0.5)
    assert tilted.data.max() == pytest.approx(plain.data.max(), rel=0.05)


def test_the_operators_tilt_is_followed_unless_it_is_turned_off():
    data = narrow(stored=Stored(tilted=True))
    assert len(projected_lines(prepared(data).spectrum())) == 4
    assert len(projected_lines(prepared(data, tilt=False).spectrum())) == 8


def test_only_couplings_can_be_tilted():
    with pytest.raises(UsageError, match="--tilt is for homonuclear J-resolved"):
        prepared(experiment([(0, 0), (0, 0)]), tilt=True)


def test_chunks_of_an_unknown_program_draw_a_warning():
    run = prepared(narrow("mine", chunks=True))
    assert not run.kind.j_resolved
    assert any("pure-shift chunks" in warning for warning in run.warnings)


def magnitudes(data, **options):
    settings = prepared(data, **options).settings
    return settings.direct.magnitude, settings.indirect[0].magnitude


def selected(program, labels, **facts):
    data = experiment([(0, 0), (0, 0)], labels, **facts)
    axis = replace(data.indirect[0], mode="echo-antiecho")
    return replace(data, indirect=(axis,), pulse_program=program)


def test_an_echo_antiecho_cosy_is_a_magnitude_unless_the_user_phases_it():
    data = selected("cosyetgp", ("1H", "1H"))
    assert magnitudes(data) == (True, True)
    assert magnitudes(data, direct_magnitude="off") == (False, False)
    assert magnitudes(data, direct_p0=10) == (False, False)
    assert magnitudes(replace(data, pulse_program="cosydfetgp.2")) == (False, False)


@pytest.mark.parametrize(("phase", "magnitude"), [(Phase(), True), (Phase(20, 0), False)])
def test_an_hmbc_is_phased_only_if_the_operator_did_so(phase, magnitude):
    data = selected("hmbcetgpl3nd", ("1H", "13C"))
    data = replace(data, direct=replace(data.direct, stored=Stored(phase, magnitude=False)))
    assert magnitudes(data) == (magnitude, False)


@pytest.mark.parametrize("coupling_hz", [0.0, 6.0])
def test_an_unknown_program_is_an_hmbc_if_its_peaks_grow_from_zero(coupling_hz):
    data = selected("mine", ("1H", "13C"), peaks=[(7, 50), (8, 66), (9.1, 72), (6.2, 57)])
    rows, seconds = data.read(slice(None)), np.arange(384) / 3600
    rows = (
        rows * np.exp(12 * seconds) * (np.sin(np.pi * coupling_hz * seconds) if coupling_hz else 1)
    )
    slow = replace(data.direct, width_hz=3600.0)
    data = replace(data, direct=slow, read=rows.astype("c8").__getitem__)
    assert magnitudes(data) == (bool(coupling_hz), False)


@pytest.fixture(scope="module")
def simulated(nusproc, tmp_path_factory):
    path = tmp_path_factory.mktemp("kind") / "narrow"
    axes = ["--nuclei", "1H,1H", "--carrier", "4,4", "--width", "8,0.08", "--modes", "qf"]
    (path.parent / "one.csv").write_text("1H,1H\n5.0,4.02\n")
    nusproc("simulate", "-o", path, *axes, "--size", 16, "--peaks", path.parent / "one.csv")
    return path


def renamed(folder, copy, program):
    acqus = shutil.copytree(folder, copy) / "acqus"
    acqus.write_text(re.sub(r"(PULPROG= )<.*>", rf"\1<{program}>", acqus.read_text()))
    return copy


@pytest.mark.parametrize(
    ("program", "words"), [("1d_psyche", "pure-shift.*pshift"), ("ledbpgp2s", "DOSY.*--modes")]
)
def test_chunks_and_dosy_are_refused_by_name(simulated, tmp_path, program, words):
    folder = renamed(simulated, tmp_path / "1", program)
    with pytest.raises(NotMultidimensional, match=words):
        process(folder, workers=1)
    with warnings.catch_warnings(action="ignore"):
        assert process(folder, workers=1, modes="qf").data.ndim == 2


def test_the_commands_say_what_they_recognised_and_save_the_tilt(nusproc, simulated, tmp_path):
    folder = renamed(simulated, tmp_path / "1", "mine")
    (folder / "pulseprogram").write_text(";jresqf\n1 ze\n")
    assert b'J-resolved, from the comment "jresqf"' in nusproc("info", folder).stdout
    assert describe(folder)["axes"][1]["carrier_ppm"] == 0
    out, summary, saved = (tmp_path / name for name in ("a.ft2", "a.json", "a.toml"))
    nusproc("process", folder, "--tilt", "-o", out, "--summary", summary, "--save-settings", saved)
    assert json.loads(summary.read_text())["experiment"]["traits"] == ["j_resolved"]
    again, plain = process(folder, settings=saved, workers=1), process(folder, workers=1)
    np.testing.assert_allclose(read_spectrum(out).data, again.data, atol=1e-5 * again.data.max())
    assert again.data.argmax() != plain.data.argmax()

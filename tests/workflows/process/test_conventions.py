"""FIDs written from the format's description come out with each peak at its ppm, with its sign."""

import math
import shutil

import numpy as np
import pytest
from click.testing import CliRunner

from nusproc.cli.process import command
from nusproc.formats.pipe import read_spectrum
from tests.formats.spectrometer import (
    ECHO_ANTIECHO,
    QF,
    QSEQ,
    STATES,
    STATES_TPPI,
    TPPI,
    acquire,
    ppm_at,
    records_of,
    write_parameters,
    write_records,
)

# Shares of each axis's width above the carrier, and heights. No mirror or swap maps them onto
# one another.
PEAKS = [
    ((0.2, 0.31, -0.12, 0.07), 1.0),
    ((0.208, -0.17, 0.36, -0.41), -0.8),
    ((0.216, 0.08, -0.39, 0.22), 0.6),
]
SPREAD = [((-0.3 + 0.27 * n, *at[1:]), height) for n, (at, height) in enumerate(PEAKS)]


def processed(folder, axes, *options):
    """Return the spectrum at zero phases, which is how `acquire` writes, and what was said."""
    zeros = ",".join("0" * (axes - 1))
    phases = ["--direct-p0=0", "--direct-p1=0", f"--p0={zeros}", f"--p1={zeros}"]
    plain = ["--solvent=off", "--baseline=off", "--no-validate", "--workers=1"]
    arguments = [str(folder), "-o", str(folder / "out.ft"), *phases, *plain, *options]
    result = CliRunner().invoke(command, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return read_spectrum(folder / "out.ft"), result.output


def assert_peaks(data, axes, peaks, signed=True):
    """In each peak's own direct column, the tallest point is that peak."""
    for ppm, height in peaks:
        column = np.abs(axes[-1].ppm() - ppm[0]).argmin()
        plane = data[..., column]
        top = np.unravel_index(np.abs(plane).argmax(), plane.shape)
        for axis, index, shift in zip(axes[:-1], top, ppm[:0:-1], strict=True):
            assert axis.ppm()[index] == pytest.approx(shift, abs=0.75 * axis.ppm_per_point)
        trace = np.abs(data[top][max(column - 2, 0) : column + 3])
        assert abs(max(column - 2, 0) + trace.argmax() - column) <= 1
        assert plane[top] * (math.copysign(1, height) if signed else 1) > 0.4 * np.abs(data).max()


@pytest.mark.parametrize(
    "name", ["nus2d_homemade", "nus3d_hnco", "full3d_hnco", "pseudo3d_r2", "nus4d_noesy"]
)
def test_real_parameter_files_place_every_peak(reference, tmp_path, name):
    folder = shutil.copytree(reference / "data/bruker_parameters_only" / name, tmp_path / name)
    series = name.startswith("pseudo")
    axes = int(records_of(folder / "acqus")["PARMODE"]) + 1 - series
    # A shorter FID makes the test cheap, and moves no peak.
    text = (folder / "acqus").read_text("latin-1")
    short = text.replace(f"##$TD= {records_of(folder / 'acqus')['TD']}", "##$TD= 430")
    (folder / "acqus").write_text(short, "latin-1")
    peaks = [(ppm_at(folder, (0.2 + 0.02 * n, *at[1:axes])), h) for n, (at, h) in enumerate(PEAKS)]
    acquire(folder, peaks, np.loadtxt(folder / "nuslist", int) if "nus" in name else None)
    low, high = (ppm_at(folder, [share] * axes)[0] for share in (0.19, 0.25))
    cheap = ["--engine=zero", "--zero-fill=72,72,72"] if axes == 4 else []
    spectrum, said = processed(
        folder, axes, f"--direct-range={low}:{high}", "--direct-zero-fill=256", *cheap
    )
    assert ("index 64" in said) == (axes == 4)
    assert_peaks(spectrum.data[0] if series else spectrum.data, spectrum.axes[series:], peaks)
    if series:
        assert spectrum.data.max(axis=(1, 2)) / spectrum.data.max() == pytest.approx(
            0.8 ** np.arange(11), rel=0.02
        )


def run_and_check(folder, modes, tds, sparse, signed=True, **acqus):
    grid = [td // (1 + (mode > TPPI)) for mode, td in zip(modes, tds, strict=True)]
    lines = np.indices(grid).reshape(len(grid), -1).T
    chosen = np.r_[0, 1 + np.random.default_rng(3).permutation(len(lines) - 1)[: len(lines) // 2]]
    schedule = lines[chosen] if sparse else None
    write_parameters(folder, modes, tds, schedule, **acqus)
    peaks = [(ppm_at(folder, at[: len(modes) + 1]), height) for at, height in SPREAD]
    acquire(folder, peaks, schedule)
    spectrum, _ = processed(folder, len(modes) + 1, "--direct-range=all")
    assert_peaks(spectrum.data, spectrum.axes, peaks, signed)


@pytest.mark.parametrize("mode", [QF, QSEQ, TPPI, STATES, STATES_TPPI, ECHO_ANTIECHO])
@pytest.mark.parametrize(("sparse", "reverse"), [(False, "no"), (True, "no"), (True, "yes")])
def test_every_quadrature_mode_places_every_peak(tmp_path, mode, sparse, reverse):
    write_records(tmp_path / "pdata/1/proc2s", REVERSE=reverse)
    run_and_check(tmp_path, [mode], [64], sparse, signed=mode != QF)


@pytest.mark.parametrize(
    "modes", [(ECHO_ANTIECHO, STATES_TPPI), (STATES, ECHO_ANTIECHO), (TPPI, ECHO_ANTIECHO),
              (ECHO_ANTIECHO, ECHO_ANTIECHO), (STATES_TPPI, QSEQ)],
)  # fmt: skip
@pytest.mark.parametrize("aqseq", [0, 1])
@pytest.mark.parametrize("sparse", [False, True])
def test_mixed_modes_place_every_peak_in_either_loop_order(tmp_path, modes, aqseq, sparse):
    run_and_check(tmp_path, modes, [16, 20], sparse, AQSEQ=aqseq)


def test_a_uniform_4d_places_every_peak(tmp_path):
    run_and_check(tmp_path, [STATES_TPPI, ECHO_ANTIECHO, STATES], [12, 14, 16], sparse=False)

"""The filters as real processes, between real shell pipes."""

import hashlib
import json
import os
import re
import shlex
import subprocess
import sys

import nmrglue as ng
import numpy as np
import pytest

from tests.formats.pipe import data as pipe

NUSPROC = f"{shlex.quote(sys.executable)} -m nusproc"
DATA = pipe.interferogram((32,))
POINTS = pipe.schedule_for((32,), 14)
STREAM = pipe.encode(pipe.unexpanded(DATA, POINTS), (1, 2))
FILTERS = {
    "reconstruct": "reconstruct --schedule nuslist --size 32 -o out.ft1",
    "smile": "smile -sample nuslist -xT 32 -out out.ft1",
    "ist": "ist -sched nuslist -xN 32 -out out.ft1",
}

# Copies each named file from a pipe to a pipe, in one process for all of them.
COPY = """
import subprocess, sys
from pathlib import Path
from nusproc.formats.pipe.sink import write_stream
from nusproc.formats.pipe.source import open_files, open_stream
for number, name in enumerate(sys.argv[1:]):
    shell = f"cat > {number}.copy"
    with subprocess.Popen(shell, shell=True, stdin=subprocess.PIPE) as sink:
        with subprocess.Popen(["cat", name], stdout=subprocess.PIPE) as cat:
            lone_plane = Path(name).parent.suffix == ".dir"
            source = open_files(name) if lone_plane else open_stream(cat.stdout)
            write_stream(sink.stdin, source.header, source.planes())
"""


@pytest.fixture
def shell(tmp_path):
    """Run a pipeline beside in.ft1 and nuslist. It fails if any of its stages does."""
    (tmp_path / "in.ft1").write_bytes(STREAM)
    pipe.save_schedule(tmp_path, POINTS)

    def run(script, status=0):
        command = ["bash", "-o", "pipefail", "-c", script.replace("NUSPROC", NUSPROC)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=600)
        assert done.returncode == status, done.stderr.decode()
        return done.stdout, done.stderr.decode()

    return run


def assert_refused(shell, folder, script, words, status=1):
    before = sorted(folder.iterdir())
    out, said = shell(script, status)
    assert (out, said.count("\n"), sorted(folder.iterdir())) == (b"", 1, before), said
    assert words in said


def test_only_data_reach_stdout_and_the_summary_names_the_input(shell, tmp_path):
    out, said = shell(
        "cat in.ft1 | NUSPROC reconstruct --schedule nuslist --summary run.json | cat"
    )
    header, result = pipe.decode(out)
    assert header[57] == 1
    assert pipe.error(result, DATA) < 0.15
    assert "Verdict" in said
    summary = json.loads((tmp_path / "run.json").read_text())
    assert summary["inputs"][0]["sha256"] == hashlib.sha256(STREAM).hexdigest()
    assert 0 < summary["predicted_error"] < 1


@pytest.mark.parametrize("flags", FILTERS.values())
def test_the_default_path_loads_no_heavy_library(shell, flags):
    # -v also names what importlib loads, which -X importtime passes over.
    said = shell(f"{NUSPROC.replace(' -m', ' -v -m')} {flags} < in.ft1")[1]
    loaded = set(re.findall(r"^import '([\w.]+)'", said, re.MULTILINE))
    assert "numpy" in loaded
    assert not loaded & {"scipy", "matplotlib", "rich"}
    assert not [name for name in loaded if "nmrglue" in name]


def test_an_expanded_stream_of_the_other_byte_order_needs_no_schedule(shell, tmp_path):
    sent = pipe.expanded(DATA, POINTS)
    np.frombuffer(pipe.encode(sent), "<u4").byteswap().tofile(tmp_path / "in.ft1")
    out, _ = shell("NUSPROC reconstruct -i <(cat in.ft1) --engine zero --no-validate | cat")
    np.testing.assert_array_equal(pipe.decode(out)[1], sent)


def test_plane_series_go_out_and_come_in(shell, tmp_path):
    points = pipe.schedule_for((6, 5), 12)
    sent = pipe.expanded(pipe.interferogram((6, 5)), points)
    (tmp_path / "in.ft1").write_bytes(pipe.encode(sent, (1, 3, 2)))
    pipe.save_schedule(tmp_path, points)
    zero = "NUSPROC reconstruct --schedule nuslist --engine zero --no-validate"
    out, _ = shell(f"cat in.ft1 | {zero} -o ft/%03d.ft1 && {zero} -i ft/%03d.ft1")
    np.testing.assert_array_equal(pipe.decode(out)[1], sent)
    assert len(list((tmp_path / "ft").iterdir())) == 6
    for given in ("-in ft/002.ft1", "< ft/002.ft1"):
        script = f"NUSPROC ist -dim 2 -autoN 1 -sched nuslist {given}"
        assert_refused(shell, tmp_path, script, "Send all planes with xyz2pipe")


def test_a_closed_stdout_ends_the_run_quietly(shell, tmp_path):
    (tmp_path / "in.ft1").write_bytes(pipe.encode(np.ones((2000, 1, 14, 2)), (1, 2)))
    script = "NUSPROC reconstruct --schedule nuslist --engine zero --no-validate < in.ft1"
    out, said = shell(f"{script} | head -c 10")
    assert (len(out), said) == (10, "")


@pytest.mark.skipif(not os.access("/dev/full", os.W_OK), reason="needs /dev/full")
def test_a_full_disk_behind_stdout_gives_one_message(shell, tmp_path):
    script = "NUSPROC reconstruct --schedule nuslist --engine zero --summary run.json"
    assert_refused(shell, tmp_path, f"{script} < in.ft1 > /dev/full", "stdout: No space")


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("true", "stdin is empty"),
        ("head -c 1000 in.ft1", "cut short inside its header"),
        ("head -c 2500 in.ft1", "stdin is cut short"),
        ("cat in.ft1 in.ft1", "holds more than"),
        ("echo Processing...", "does not begin with an NMRPipe header"),
    ],
)
def test_a_broken_stream_is_refused(shell, tmp_path, source, words):
    assert_refused(shell, tmp_path, f"{source} | NUSPROC reconstruct --schedule nuslist", words)


@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("missing", "nuslist"),
        ("mismatched", "does not match"),
        ("off the grid", "off the grid"),
        ("truncated", "cut short"),
        ("nan", "NaN"),
        ("engine", "no engine 'best'"),
        ("unwritable", "Cannot write"),
    ],
)
def test_a_fault_gives_one_message_and_no_output(shell, tmp_path, name, fault, words):
    flags = FILTERS[name] + " --summary run.json"
    if fault == "missing":
        (tmp_path / "nuslist").unlink()
    elif fault in ("mismatched", "off the grid"):
        pipe.save_schedule(tmp_path, POINTS[:-3] if fault == "mismatched" else POINTS * 2)
    elif fault in ("truncated", "nan"):
        ending = np.float32("nan").tobytes() * (fault == "nan")
        (tmp_path / "in.ft1").write_bytes(STREAM[:-4] + ending)
    elif fault == "engine":
        flags += " --engine best"
    else:
        flags = flags.replace("out.ft1", "in.ft1/out.ft1")
    assert_refused(shell, tmp_path, f"NUSPROC {flags} < in.ft1", words, 1 + (fault == "engine"))


def test_neither_an_earlier_output_nor_the_input_is_replaced(shell, tmp_path):
    script = "NUSPROC reconstruct --schedule nuslist -o in.ft1"
    assert_refused(shell, tmp_path, f"{script} < in.ft1", "--overwrite")
    assert_refused(shell, tmp_path, f"{script} -i in.ft1 --overwrite", "an input")


def test_every_tiny_file_survives_real_pipes_bit_for_bit(reference, tmp_path):
    files = [path for path in (reference / "data/pipe/tiny").rglob("*") if path.is_file()]
    subprocess.run([sys.executable, "-c", COPY, *files], cwd=tmp_path, check=True)
    assert len(files) > 70
    for number, path in enumerate(files):
        assert (tmp_path / f"{number}.copy").read_bytes()[2048:] == path.read_bytes()[2048:], path


@pytest.mark.parametrize(
    ("name", "grid"), [("2d_time_tp", (2,)), ("3d_time", (3, 2)), ("4d_time", (4, 3, 2))]
)
def test_complete_data_pass_the_filter_unchanged(reference, shell, tmp_path, name, grid):
    path = reference / f"data/pipe/tiny/nmrpipe_{name}.fid"
    pipe.save_schedule(tmp_path, np.argwhere(np.ones(grid[::-1]))[:, ::-1])
    out, _ = shell(f"cat {shlex.quote(str(path))} | NUSPROC reconstruct --schedule nuslist | cat")
    assert out[2048:] == path.read_bytes()[2048:]


def test_real_nus_data_are_reconstructed(reference, shell):
    folder = reference / "data/pipe/hdac_nus"
    data, schedule = (shlex.quote(str(folder / name)) for name in ("test.ft1", "nuslist"))
    flags = f"--schedule {schedule} --size 192 --workers 1 --no-validate"
    out, _ = shell(f"cat {data} | NUSPROC reconstruct {flags} | cat")
    rows = ng.pipe.read(out)[1].reshape(192, 2, 408)
    points = np.loadtxt(folder / "nuslist", int)
    np.testing.assert_array_equal(
        rows[points].reshape(48, 408), ng.pipe.read(folder / "test.ft1")[1]
    )
    thinned = np.zeros_like(rows)
    thinned[points] = rows[points]
    spectra = [np.abs(np.fft.fft(one[:, 0] + 1j * one[:, 1], axis=0)) for one in (rows, thinned)]
    tallest = spectra[0].max(axis=0).argmax()
    filled, artefacts = (one[:, tallest].max() / np.median(one[:, tallest]) for one in spectra)
    assert filled > 4 * artefacts


def test_a_transformed_indirect_axis_is_refused(reference, shell, tmp_path):
    path = shlex.quote(str(reference / "data/pipe/indirect_transformed.ft1"))
    script = f"(cat {path} || true) | NUSPROC reconstruct --schedule nuslist"
    assert_refused(shell, tmp_path, script, "already transformed")

"""Damaged inputs give an experiment or one of our errors: no traceback, no large allocation."""

import contextlib
import json
import random
import re
import shutil
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nusproc.display.description import as_text
from nusproc.errors import NusprocError
from nusproc.formats.bruker.parameters import read_parameters
from nusproc.formats.peaks.reader import read_peaks
from nusproc.formats.schedule import read_schedule
from nusproc.formats.varian.procpar import read_procpar
from nusproc.model import ReadOptions
from nusproc.workflows.info import describe
from tests.formats import spectrometer as made
from tests.formats.peaks.test_reader import AXES, CSV, SPARKY, TAB

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

ROUNDS = 40
VALUES = [b"0", b"1", b"2", b"3", b"7", b"-1", b"0.5", b"4096", b"65536", b"2147483648", b"1e14"]
VALUES += [b"1e-9", b"1e400", b"nan", b"", b"<", b'"', b"(0..9)", b"9" * 5000, "²".encode()]


def damaged(raw, dice):
    at, numbers = dice.randrange(len(raw) + 1), list(re.finditer(rb"(?<!\w)[\d.]+", raw))
    kind = dice.random()
    if kind < 0.6 and numbers:
        number = dice.choice(numbers)
        return raw[: number.start()] + dice.choice(VALUES) + raw[number.end() :]
    if kind < 0.7:
        return raw[:at]
    if kind < 0.8:
        return raw[:at] + raw[at + dice.randrange(40) :]
    at = at % 32 if kind < 0.9 else at
    return raw[:at] + dice.randbytes(2) + raw[at + 2 :]


def bruker(modes, tds, schedule, fids, **acqus):
    def make(folder):
        made.write_parameters(folder, modes, tds, schedule, NS=8, NC=-2, NusAMOUNT=25, **acqus)
        for name in ("procs", "proc2s"):
            stored = {"PHC0": 9, "PHC1": 5, "WDW": 2, "LB": -5, "GB": 0.2, "SF": 600.13, "MC2": 4}
            made.write_records(folder / "pdata/1" / name, **stored)
        return made.write_ser(folder, made.numbered(fids))

    return make


def varian(schedule):
    def make(folder):
        stored = {"rp": 5, "lp": 1, "gf1": 0.1, "sb": -0.1, "rfl": 3, "reffrq": 600, "nt": 4}
        loops = {"ni": 3, "array": "phase", "phase": (1, 2), "f1coef": "1 0 1 0 0 -1 0 1"}
        made.write_varian(folder, made.numbered(6), nimax=9, **stored, **loops)
        if schedule:
            (folder / "sampling.sch").write_text(schedule)
        return folder

    return make


def zipped(folder):
    shutil.make_archive(folder / "a", "zip", FOLDERS["nus 2D"](folder.with_name("plain")))
    return folder / "a.zip"


FOLDERS = {
    "uniform 2D": bruker([made.TPPI], [8], None, 8),
    "nus 2D": bruker([made.ECHO_ANTIECHO], [32], [0, 9, 2], 6),
    "uniform 4D": bruker([made.STATES] * 3, [2, 4, 2], None, 16),
    "nus 3D": bruker([made.STATES] * 2, [8, 16], [[0, 0], [3, 7]], 8, AQSEQ=1),
    "series": bruker([made.STATES, made.QF], [8, 2], [[0, 0], [0, 1], [3, 0], [3, 1]], 8),
    "home-made": bruker([made.STATES], [8], [0, 9, 2], 6, FnTYPE=0),
    "varian": varian(None),
    "varian nus": varian("0\n3\n8\n"),
    "zip": zipped,
}


@pytest.mark.parametrize("name", FOLDERS)
def test_a_damaged_experiment_is_read_or_refused(tmp_path, name):
    source, dice = FOLDERS[name](tmp_path / "x"), random.Random(name)
    clean = {f: f.read_bytes() for f in sorted((tmp_path / "x").rglob("*")) if f.is_file()}
    refused = 0
    tracemalloc.start()
    for _ in range(ROUNDS):
        chosen = dice.choices(list(clean), k=dice.choice([1, 1, 2, 3]))
        for file in chosen:
            file.write_bytes(damaged(file.read_bytes(), dice))
        try:
            experiment, data = made.loaded(source)
        except NusprocError as error:
            assert str(tmp_path) in str(error)
            refused += 1
        else:
            assert np.isfinite(data).all()
            assert len(data) == len(experiment.schedule) > 0
            assert (experiment.schedule.points < experiment.schedule.grid).all()
            json.dumps(description := describe(source), allow_nan=False)
            as_text(description)
        for file in chosen:
            file.write_bytes(clean[file])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 0 < refused < ROUNDS
    assert peak < 64 * 2**20


@pytest.mark.parametrize("text", [TAB, SPARKY, CSV, "8.2 120\n7.1 110\n"], ids=len)
def test_a_damaged_peak_list_is_read_or_refused(tmp_path, text):
    dice = random.Random(1)
    for _ in range(ROUNDS):
        (tmp_path / "peaks").write_bytes(damaged(damaged(text.encode(), dice), dice))
        with contextlib.suppress(NusprocError):
            assert np.isfinite([peak.ppm for peak in read_peaks(tmp_path / "peaks", AXES)]).all()


@given(st.one_of(st.binary(), st.text('0123456789 ,;.-e\n\t#$="<x\x0c\x85').map(str.encode)))
def test_any_bytes_are_read_or_refused_by_every_text_reader(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "anything"
    path.write_bytes(content)
    for reader in (read_parameters, read_procpar, read_peaks):
        with contextlib.suppress(NusprocError):
            reader(path)
    with contextlib.suppress(NusprocError):
        found = read_schedule(path, ReadOptions())
        assert ((found.lines >= 0) & (found.lines < found.grid)).all()

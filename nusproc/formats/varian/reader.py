"""A Varian or Agilent folder as an `Experiment`."""

import io
import math
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from nusproc.errors import DataError, NotMultidimensional
from nusproc.experiments.catalogue import recognise, refusal
from nusproc.formats.glue import fileio
from nusproc.formats.limits import (
    MAX_DIRECT_SIZE,
    MAX_FIDS,
    MAX_PLANES,
    check_grid,
    require_at_most,
)
from nusproc.formats.raw.fids import FidFile, reading
from nusproc.formats.raw.layout import Layout, missing_schedule, usable_part, wrong_schedule
from nusproc.formats.raw.lines import LineReader
from nusproc.formats.raw.modes import SERIES, fids_per_increment, given_modes
from nusproc.formats.raw.parameters import Parameters
from nusproc.formats.schedule import read_schedule
from nusproc.formats.varian.axes import pair_matrix, paired_mode, read_axis
from nusproc.formats.varian.procpar import read_procpar
from nusproc.model import Array, Experiment, ReadOptions, Schedule

SCHEDULE_NAME = "sampling.sch"
FILE_HEADER_BYTES, BLOCK_HEADER_BYTES = 32, 28


@dataclass(frozen=True)
class Varian:
    """An experiment with its files. `numbers` says which of sw1, sw2 and sw3 its axes are."""

    experiment: Experiment
    procpar: Parameters
    fids: FidFile
    layout: Layout
    numbers: tuple[int, ...]


def read_varian(path: Path, options: ReadOptions) -> Varian:
    """Read a folder's parameters and schedule. The FIDs are read when they are asked for."""
    notes: list[str] = []
    procpar = read_procpar(path / "procpar")
    loops = _array_loops(procpar)
    modes = _modes(path, procpar, loops, options)
    fids = _fid_file(path / "fid")
    within = _fids_of_an_increment(procpar, loops, modes)
    schedule = _schedule_path(path, procpar, options, notes)
    if schedule:
        layout, planned = _sparse(procpar, fids, modes, within, schedule, options, notes), 0
    else:
        layout, planned = _uniform(procpar, fids, modes, within, options)
    layout = usable_part(layout, fids, options, notes, planned)
    pairs = [pair_matrix(procpar, n, m) for n, m in modes.items() if fids_per_increment(m) == 2]
    read = LineReader(fids, layout, tuple(pairs), conjugate=True)
    sizes = dict(zip(modes, layout.grid, strict=True))
    decibels = min(max(procpar.number("gain", 0), -200), 200)
    experiment = read.experiment(
        notes,
        source=str(path),
        format="Varian",
        direct=read_axis(procpar, 0, fids.points),
        indirect=tuple(read_axis(procpar, n, sizes[n], mode) for n, mode in modes.items()),
        files=(fids.path, procpar.path, *filter(None, [schedule])),
        pulse_program=procpar.text("seqfil"),
        program_flags=_flags(procpar),
        solvent=procpar.text("solvent"),
        temperature_k=procpar.number("temp") + 273.15 if "temp" in procpar else None,
        gain=max(procpar.number("nt", 1), 1) * 10 ** (decibels / 20),
    )
    return Varian(experiment, procpar, fids, layout, tuple(modes))


def loop_name(stem: str, number: int) -> str:
    """Return the name of an axis's parameter: ni, ni2, ni3 or phase, phase2, phase3."""
    return stem + (str(number) if number > 1 else "")


def file_header(path: Path) -> dict[str, int]:
    """Return the header of a fid file, by VnmrJ's names. A short one is filled with zeros."""
    varian = fileio("varian")
    with reading(path), path.open("rb") as file:
        head = io.BytesIO(file.read(FILE_HEADER_BYTES).ljust(FILE_HEADER_BYTES, b"\0"))
    return dict(varian.fileheader2dic(varian.get_fileheader(head)))


def _flags(procpar: Parameters) -> tuple[str, ...]:
    """Return the variants that are switched on: VnmrJ's editing, and BioPack's constant time."""
    edited = procpar.text("mult") in ("2", "2.0")
    return ("EDIT",) * edited + ("CT",) * (procpar.text("CT_flg") == "y")


def _fid_file(path: Path) -> FidFile:
    if not path.is_file():
        raise DataError(f"{path.parent} has no fid file. Copy the whole folder, NAME.fid.")
    head = file_header(path)
    traces, values, length, block = (head[key] for key in ("ntraces", "np", "tbytes", "bbytes"))
    gap = (head["nbheaders"] & 0xF) * BLOCK_HEADER_BYTES
    kind = f"{'f' if head['S_FLOAT'] else 'i'}{head['ebytes']}"
    if (
        kind not in ("i2", "i4", "f4")
        or min(traces, values // 4) < 1
        or (length, block) != (values * head["ebytes"], traces * length + gap)
    ):
        raise DataError(f"{path} has no valid VnmrJ header. Copy it from the spectrometer again.")
    require_at_most(values // 2, MAX_DIRECT_SIZE, path, "points in one FID")
    blocks, rest = divmod(path.stat().st_size - FILE_HEADER_BYTES, block)
    require_at_most(blocks * traces, MAX_FIDS, path, "FIDs")
    dtype, first = np.dtype(f">{kind}"), FILE_HEADER_BYTES + gap
    return FidFile(path, dtype, values // 2, length, blocks * traces, rest > 0, first, traces, gap)


def _array_loops(procpar: Parameters) -> list[tuple[list[str], int]]:
    """Return the parameters and the length of each loop of `array`, the outermost first."""
    groups = [re.findall(r"\w+", g) for g in re.findall(r"\([^)]*\)|\w+", procpar.text("array"))]
    loops = [(names, len(procpar.values(names[0]))) for names in groups if names]
    return [loop for loop in loops if loop[1] > 1]


def _modes(
    path: Path, procpar: Parameters, loops: list[tuple[list[str], int]], options: ReadOptions
) -> dict[int, str]:
    """Return the mode of each indirect axis, by its number."""
    arrayed = {name for names, _ in loops for name in names}
    stored = {}
    for number in (1, 2, 3):
        increments, phase = loop_name("ni", number), loop_name("phase", number)
        if max(procpar.number(increments, 0), procpar.number(f"{increments}max", 0)) <= 1:
            continue
        if phase in arrayed:
            stored[number] = paired_mode(procpar, number)
        elif procpar.number(increments, 0) > 1:
            stored[number] = "tppi" if procpar.number(phase, 0) == 3 else "qf"
    if not stored and loops and (kind := recognise(procpar.text("seqfil"))).arrayed:
        raise NotMultidimensional(refusal(path, kind))
    if not stored:
        raise NotMultidimensional(
            f"{path} is a 1D experiment. Give one with two to four dimensions."
        )
    given = given_modes(options.modes and [m for m in options.modes if m != SERIES], len(stored))
    return {n: mode or stored[n] for n, mode in zip(stored, given, strict=True)}


def _fids_of_an_increment(
    procpar: Parameters, loops: list[tuple[list[str], int]], modes: dict[int, str]
) -> Array:
    """Return (plane, component): the places of an increment's FIDs. Other arrays make a series."""
    counts = [count for _, count in loops]
    require_at_most(math.prod(counts), 8 * MAX_PLANES, procpar.path, "FIDs of one increment")
    phases = []
    for number in (n for n, mode in modes.items() if fids_per_increment(mode) == 2):
        name = loop_name("phase", number)
        found = [k for k, (names, count) in enumerate(loops) if name in names and count == 2]
        if len(found) != 1 or found[0] in phases:
            raise DataError(
                f"{procpar.path}: {modes[number]} needs {name} as an array of its own with two "
                "values. Check the file and --modes."
            )
        phases.append(found[0])
    order = [k for k in range(len(loops)) if k not in phases] + phases[::-1]
    places = np.arange(math.prod(counts)).reshape(counts).transpose(order)
    return places.reshape(-1, 2 ** len(phases))


def _layout(lines: Array, within: Array, grid: tuple[int, ...], source: Path) -> Layout:
    require_at_most(len(lines) * within.size, MAX_FIDS, source, "FIDs")
    return Layout(lines, np.arange(len(lines))[:, None, None] * within.size + within, grid)


def _uniform(
    procpar: Parameters, fids: FidFile, modes: dict[int, str], within: Array, options: ReadOptions
) -> tuple[Layout, int]:
    grid = tuple(int(procpar.number(loop_name("ni", number), 1)) for number in modes)
    check_grid(grid, procpar.path)
    planned = math.prod(grid)
    too_many = fids.acquired > planned * within.size and options.count is None
    if too_many or planned * within.size > 64 * max(fids.count, 4096):
        raise DataError(
            f"{fids.path} holds {fids.acquired} FIDs, but procpar describes "
            f"{planned * within.size}. Check that they belong together."
        )
    layout = _layout(Schedule.uniform(grid).points, within, grid, procpar.path)
    return replace(layout, uniform=True), planned


def _schedule_path(
    path: Path, procpar: Parameters, options: ReadOptions, notes: list[str]
) -> Path | None:
    own = path / SCHEDULE_NAME
    if options.schedule is not None:
        return Path(options.schedule)
    if procpar.text("sampling").startswith("sparse") or procpar.text("SPARSE") == "y":
        if not own.is_file():
            raise missing_schedule(path, SCHEDULE_NAME)
    elif own.is_file() and (procpar.text("sampling") or procpar.text("SPARSE")):
        notes.append(
            f"{SCHEDULE_NAME} was ignored, as procpar says that the sampling was uniform "
            "(--schedule insists on it)."
        )
        return None
    return own if own.is_file() else None


def _sparse(
    procpar: Parameters,
    fids: FidFile,
    modes: dict[int, str],
    within: Array,
    path: Path,
    options: ReadOptions,
    notes: list[str],
) -> Layout:
    """Either ni counts the measured points and nimax the grid, or ni is still the grid."""
    names = [loop_name("ni", number) for number in modes]
    counts = [max(int(procpar.number(name, 1)), 1) for name in names]
    dwell = tuple(1 / procpar.positive(f"sw{number}") for number in modes)
    whole = replace(options, count=None, size=None)
    lines = len(read_schedule(path, whole, axes=len(modes), dwell_s=dwell).lines)
    stated = math.prod(counts)
    grid = tuple(
        max(int(procpar.number(f"{name}max", 0)), 0) or count * (stated > lines)
        for name, count in zip(names, counts, strict=True)
    )
    needed = lines * within.size
    stopped = lines in (stated, procpar.number("arraydim", 0) / within.size) or fids.cut
    if options.count is None and (fids.acquired > needed or (fids.count < needed and not stopped)):
        held = fids.acquired / within.size
        early = f" or, if the run stopped early, --count {int(held)}" if 1 <= held < lines else ""
        raise wrong_schedule(path, lines, fids, held, f"Give the right schedule{early}")
    schedule = read_schedule(path, options, grid, dwell_s=dwell)
    notes += schedule.notes
    return _layout(schedule.lines, within, schedule.grid, path)

"""Writing a simulated Bruker experiment, together with its true peak list."""

from __future__ import annotations

import csv
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from nusproc.choices.sampling import Sampling
from nusproc.errors import DataError, UsageError
from nusproc.formats.bruker.writer import new_layout, write_folder
from nusproc.formats.disk.output import Outputs
from nusproc.formats.limits import MAX_DIRECT_SIZE, MAX_FIDS, check_grid, require_at_most
from nusproc.formats.peaks.reader import read_peaks
from nusproc.formats.raw.modes import QUADRATURE, fids_per_increment
from nusproc.formats.schedule import read_schedule
from nusproc.formats.text.csv_cells import as_text
from nusproc.model import Axis, Peak, Phase, ReadOptions, Schedule, Stored
from nusproc.parallel.resources import require_disk, require_memory
from nusproc.simulation.peaks import (
    FREQUENCY_RATIOS,
    USUAL_REGIONS,
    random_peaks,
    region_of,
)
from nusproc.simulation.signal import recorded_lines

PEAKS_NAME = "peaks.csv"
TITLE = "Simulated by nusproc, not measured"
GROUP_DELAY = 67.984
RECEIVER_PHASE = Phase(40.0)

# By the number of dimensions.
_GRIDS = {2: (96,), 3: (48, 64), 4: (16, 16, 16)}
_POINTS = {2: 512, 3: 256, 4: 256}
_PROGRAMS = {2: "simulated_hsqc", 3: "simulated_hnco", 4: "simulated_hncoca"}

Value = TypeVar("Value")


@dataclass(frozen=True)
class Simulation:
    """What to simulate. `size` and `modes` cover the indirect axes; other lists, all axes."""

    peaks: Path | None = None
    peak_count: int = 80
    seed: int = 0
    dimensions: int | None = None
    size: tuple[int, ...] | None = None
    points: int | None = None
    modes: tuple[str, ...] | None = None
    nuclei: tuple[str, ...] | None = None
    carrier: tuple[float, ...] | None = None
    width: tuple[float, ...] | None = None
    field_mhz: float = 600.0
    noise: float = 0.05
    sampling: Sampling = field(default_factory=Sampling)


@dataclass(frozen=True)
class Simulated:
    """What was written. `axes` begin with the direct one."""

    axes: list[Axis]
    peaks: list[Peak]
    schedule: Schedule
    notes: list[str]


def simulate(output: Path, wanted: Simulation, overwrite: bool = False) -> Simulated:
    """Write a Bruker folder, NUS or fully sampled, with its peaks in peaks.csv."""
    notes: list[str] = []
    sampling = wanted.sampling
    with Outputs(overwrite, filter(None, [wanted.peaks, sampling.schedule])) as outputs:
        folder = outputs.reserve(output, folder=True)
        count = _dimensions(wanted)
        grid = _listed(wanted.size, _GRIDS[count], "--size")
        check_grid(grid, "--size")
        _check_room(output, wanted, count, grid)
        schedule = sampling.on(grid, notes, fixed=wanted.size is not None)
        axes = _axes(wanted, schedule.grid)
        peaks = _peaks(wanted, axes, notes)
        fids = len(schedule) * 2 ** sum(fids_per_increment(a.mode) == 2 for a in axes[1:])
        require_disk(folder.parent, fids * max(8 * axes[0].size, 1024))
        require_memory(160 * len(peaks) * axes[0].size, "The simulation")
        layout = new_layout(axes[1:], schedule, sampling.sparse)
        lines = recorded_lines(axes, peaks, layout.lines, wanted.noise, wanted.seed)
        program = "simulated" if wanted.nuclei else _PROGRAMS[count]
        write_folder(folder, axes, layout, lines, program, TITLE)
        _write_truth(folder / PEAKS_NAME, peaks)
    return Simulated(axes, peaks, schedule, notes)


def _dimensions(wanted: Simulation) -> int:
    """Take the number of dimensions from the first option or file that shows it."""
    whole, indirect = (wanted.nuclei, wanted.carrier, wanted.width), (wanted.size, wanted.modes)
    count = wanted.dimensions or next(
        iter([len(values) for values in whole if values] + [len(v) + 1 for v in indirect if v]), 0
    )
    if not count and wanted.peaks:
        count = len(read_peaks(wanted.peaks)[0].ppm)
    if not count and wanted.sampling.schedule:
        count = len(read_schedule(wanted.sampling.schedule, ReadOptions()).grid) + 1
    if count and count not in _GRIDS:
        raise UsageError(f"Cannot simulate {count} dimension(s). Give lists for 2, 3 or 4.")
    return count or 2


def _listed(
    given: Sequence[Value] | None, usual: Sequence[Value], option: str
) -> tuple[Value, ...]:
    if given and len(given) != len(usual):
        raise UsageError(f"{option} needs {len(usual)} value(s) here, but has {len(given)}.")
    return tuple(given or usual)


def _check_room(output: Path, wanted: Simulation, count: int, grid: tuple[int, ...]) -> None:
    require_at_most(wanted.points or 0, MAX_DIRECT_SIZE, "--points", "points in one FID")
    if wanted.sampling.schedule is None:
        share = (wanted.sampling.percent or 100) / 100
        require_at_most(share * math.prod(grid) * 2 ** (count - 1), MAX_FIDS, output, "FIDs")


def _axes(wanted: Simulation, grid: tuple[int, ...]) -> list[Axis]:
    count = len(grid) + 1
    nuclei = _listed(wanted.nuclei, [r.nucleus for r in USUAL_REGIONS[:count]], "--nuclei")
    modes = _listed(wanted.modes, ["echo-antiecho"] + ["states-tppi"] * (count - 2), "--modes")
    for names, known, option in (
        (nuclei, FREQUENCY_RATIOS, "--nuclei"),
        (modes, QUADRATURE, "--modes"),
    ):
        if unknown := [name for name in names if name not in known]:
            raise UsageError(f"{option} has no {unknown[0]!r}. Choose from {', '.join(known)}.")
    if "qf" in modes and count > 2:
        raise UsageError("qf can be simulated in 2D only. Choose other --modes.")
    regions = [region_of(nucleus, place) for place, nucleus in enumerate(nuclei)]
    carriers = _listed(wanted.carrier, [region.carrier_ppm for region in regions], "--carrier")
    widths = _listed(wanted.width, [region.width_ppm for region in regions], "--width")
    axes = []
    for k, size in enumerate((wanted.points or _POINTS[count], *grid)):
        observe = wanted.field_mhz * FREQUENCY_RATIOS[nuclei[k]]
        axes.append(Axis(nuclei[k], size, widths[k] * observe, observe, carriers[k]))
    direct = replace(axes[0], group_delay=GROUP_DELAY, stored=Stored(RECEIVER_PHASE))
    return [direct, *(_with_mode(axis, mode) for axis, mode in zip(axes[1:], modes, strict=True))]


def _with_mode(axis: Axis, mode: str) -> Axis:
    return replace(
        axis, mode=mode, quadrature=QUADRATURE[mode], stored=Stored(Phase(), magnitude=mode == "qf")
    )


def _peaks(wanted: Simulation, axes: list[Axis], notes: list[str]) -> list[Peak]:
    if wanted.peaks is None:
        return random_peaks(axes, wanted.peak_count, wanted.seed)
    usual = tuple(region_of(axis.label, k).line_width_hz for k, axis in enumerate(axes))
    peaks = [replace(p, width_hz=p.width_hz or usual) for p in read_peaks(wanted.peaks, axes)]
    if not any(peak.height for peak in peaks):
        raise DataError(f"{wanted.peaks}: every height is zero. Give the peaks their heights.")
    for k, axis in enumerate(axes):
        reach = axis.width_hz / axis.observe_mhz / 2
        if outside := sum(abs(peak.ppm[k] - axis.carrier_ppm) > reach for peak in peaks):
            notes.append(
                f"{outside} peak(s) lie outside the {axis.label} axis, {axis.carrier_ppm:g} +- "
                f"{reach:g} ppm, and are folded. --nuclei, --carrier and --width set the axes."
            )
    return peaks


def _write_truth(path: Path, peaks: list[Peak]) -> None:
    letters = "xyza"[: len(peaks[0].ppm)]
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        columns = [f"{letter}_{name}" for name in ("ppm", "width_hz") for letter in letters]
        table.writerow(["label", *columns, "amplitude"])
        for peak in peaks:
            label = as_text(peak.label)
            table.writerow([label, *peak.ppm, *(peak.width_hz or ()), peak.height])

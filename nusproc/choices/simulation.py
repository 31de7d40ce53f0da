"""What is simulated where the user does not say: dimensions, axes and peaks."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from nusproc.choices.sampling import Sampling
from nusproc.errors import DataError, UsageError
from nusproc.formats.limits import check_grid
from nusproc.formats.peaks.reader import read_peaks
from nusproc.formats.raw.modes import QUADRATURE
from nusproc.formats.schedule import read_schedule
from nusproc.model import Axis, Peak, Phase, ReadOptions, Stored
from nusproc.simulation.peaks import (
    NUCLEI,
    USUAL_REGIONS,
    observe_mhz,
    random_peaks,
    region_of,
)

GROUP_DELAY = 67.984
RECEIVER_PHASE = Phase(40.0)

# By the number of dimensions.
_GRIDS = {2: (96,), 3: (48, 64), 4: (16, 16, 16)}
_POINTS = {2: 512, 3: 256, 4: 256}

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


def grid_of(wanted: Simulation) -> tuple[int, ...]:
    """Return the increments of each indirect axis, unless a schedule file brings its own."""
    grid = _listed(wanted.size, _GRIDS[_dimensions(wanted)], "--size")
    check_grid(grid, "--size")
    return grid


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


def axes_of(wanted: Simulation, grid: tuple[int, ...]) -> list[Axis]:
    """Return the axes, the direct one first."""
    count = len(grid) + 1
    nuclei = _listed(wanted.nuclei, [r.nucleus for r in USUAL_REGIONS[:count]], "--nuclei")
    modes = _listed(wanted.modes, ["echo-antiecho"] + ["states-tppi"] * (count - 2), "--modes")
    for names, known, option in (
        (nuclei, NUCLEI, "--nuclei"),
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
        observe = observe_mhz(nuclei[k], wanted.field_mhz)
        axes.append(Axis(nuclei[k], size, widths[k] * observe, observe, carriers[k]))
    direct = replace(axes[0], group_delay=GROUP_DELAY, stored=Stored(RECEIVER_PHASE))
    return [direct, *(_with_mode(axis, mode) for axis, mode in zip(axes[1:], modes, strict=True))]


def _with_mode(axis: Axis, mode: str) -> Axis:
    return replace(
        axis, mode=mode, quadrature=QUADRATURE[mode], stored=Stored(Phase(), magnitude=mode == "qf")
    )


def peaks_of(wanted: Simulation, axes: list[Axis], notes: list[str]) -> list[Peak]:
    """Return the listed peaks, with usual widths where they have none, or random ones."""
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

"""The nouns that every layer shares.

Measured data have one layout, `Columns`: real values as (column, plane, line, component).

- A column is one point of the transformed direct dimension.
- Planes are the members of a series. Ordinary data have one.
- A line is one line of the schedule.
- With d indirect axes there are 2**d hypercomplex components. Bit k of the index is set for the
  sine part of axis k, so in 3D they run RR, IR, RI, II.

Indirect axes are always listed in the schedule's column order.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nusproc.errors import UsageError

Array: TypeAlias = NDArray[Any]
Columns: TypeAlias = NDArray[np.float32]


class Quadrature(StrEnum):
    """What one increment of an indirect axis holds."""

    COMPLEX = "complex"  # a cosine and a sine FID: States, States-TPPI, combined echo-antiecho
    REAL = "real"  # one FID, at half the dwell time: TPPI, and QSEQ with `Axis.alternate`
    SHARED = "shared"  # one FID, modulated with the direct dimension's imaginary unit: QF


@dataclass(frozen=True)
class Phase:
    """A phase correction in degrees, as NMRPipe's PS takes it, over the uncut spectral width."""

    p0: float = 0.0
    p1: float = 0.0

    @property
    def delay(self) -> float:
        """The time of the first point, in dwell times."""
        return self.p1 / 360

    @property
    def at_carrier(self) -> float:
        """The correction in radians that makes the signal exp(i w (t + delay))."""
        return math.radians(self.p0 + self.p1 / 2)


@dataclass(frozen=True)
class Window:
    """sin(pi * start + pi * (end - start) * j / (n - 1)) ** power, as NMRPipe's SP, times decays.

    `exponential_hz` and `gaussian_hz` are line broadenings. Power 0 leaves out the sine.
    """

    start: float = 0.5
    end: float = 0.98
    power: float = 2.0
    exponential_hz: float = 0.0
    gaussian_hz: float = 0.0


@dataclass(frozen=True)
class Stored:
    """What the spectrometer's software kept about processing an axis. Any of it may be stale.

    `extension` is the length after linear prediction, over the measured one.
    """

    phase: Phase | None = None
    magnitude: bool | None = None
    window: Window | None = None
    tilted: bool = False
    extension: float = 1.0


@dataclass(frozen=True)
class Extension:
    """The linear prediction of indirect axis `axis`, counted from 1, from `measured` to `length`.

    A rehearsal on the `held_out` last points left this relative `error` in the peaks.
    """

    axis: int
    measured: int
    length: int
    held_out: int
    error: float


@dataclass(frozen=True)
class History:
    """How an axis of a spectrum was made, for the header of the file."""

    time_size: int
    transform_size: int
    first_kept: int = 0
    window: Window | None = None
    first_point: float = 1.0
    phase: Phase = Phase()


@dataclass(frozen=True)
class Axis:
    """One dimension, in the time domain or transformed.

    `size` counts the increments of the full grid, or the points of a spectrum. `width_hz` is the
    width that those points span; for `Quadrature.REAL` the increment is 1 / (2 * width_hz).
    `observe_mhz` is the frequency of 0 ppm. `centre` is the index of the carrier in a transformed
    axis, and None in the time domain.

    `alternate` and `negate` are still to be applied to the data, as by NMRPipe's FT -alt and -neg.
    `group_delay` is the digital filter's delay that the FID still holds, in points.
    """

    label: str
    size: int
    width_hz: float
    observe_mhz: float
    carrier_ppm: float
    centre: float | None = None
    quadrature: Quadrature = Quadrature.COMPLEX
    mode: str = ""
    alternate: bool = False
    negate: bool = False
    group_delay: float = 0.0
    stored: Stored = Stored()
    history: History | None = None

    @property
    def transformed(self) -> bool:
        """Whether the axis is in the frequency domain."""
        return self.centre is not None

    @property
    def ppm_per_point(self) -> float:
        """The step of the ppm scale, which falls as the index rises."""
        return self.width_hz / self.size / self.observe_mhz

    def ppm(self) -> Array:
        """Return the ppm of every point, as a transform to `size` points would place them."""
        centre = self.size // 2 if self.centre is None else self.centre
        return self.carrier_ppm + (centre - np.arange(self.size)) * self.ppm_per_point


@dataclass(frozen=True)
class Channel:
    """A transmitter of the spectrometer. `observe_mhz` is the frequency of 0 ppm."""

    nucleus: str
    observe_mhz: float
    carrier_ppm: float


def series_axis(planes: int, label: str = "series") -> Axis:
    """Return the axis of a series: real, and never transformed."""
    return Axis(label, planes, float(planes), 1.0, 0.0, quadrature=Quadrature.REAL, mode="series")


@dataclass(frozen=True, eq=False)
class Schedule:
    """The measured increments, as distinct 0-based rows (line, indirect axis), and their grid."""

    points: NDArray[np.intp]
    grid: tuple[int, ...]

    @classmethod
    def uniform(cls, grid: tuple[int, ...]) -> Schedule:
        """Return every point of the grid, with the first axis running fastest."""
        return cls(np.indices(grid[::-1]).reshape(len(grid), -1)[::-1].T.copy(), grid)

    def __len__(self) -> int:
        return len(self.points)

    @property
    def fraction(self) -> float:
        """The share of the grid that was measured."""
        return len(self) / math.prod(self.grid)

    @property
    def complete(self) -> bool:
        """Whether every point of the grid was measured."""
        return len(self) == math.prod(self.grid)


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about an input, where its files are silent, ambiguous or wrong.

    `column_order[k]` is the 0-based column of the schedule file that holds indirect axis k.
    `count` keeps only that many leading lines. `modes` names each axis's acquisition mode.
    `reverse_components` says that the last axis's cosine and sine FIDs are the adjacent ones.
    `nuclei` and `width` (Hz) correct each indirect axis, or every axis with the direct one first;
    None leaves one as it is. `processing` names Bruker's folder under pdata.
    `interleaved` counts the experiments that share the file, and `interleaved_order` says whether
    they alternate "inside" or "outside" a quadrature pair. `combine` names the planes to be made
    of two members: "sum" and "difference".
    """

    schedule: Path | None = None
    size: tuple[int, ...] | None = None
    column_order: tuple[int, ...] | None = None
    index_base: int | None = None
    count: int | None = None
    modes: tuple[str, ...] | None = None
    reverse_components: bool = False
    nuclei: tuple[str | None, ...] | None = None
    width: tuple[float | None, ...] | None = None
    processing: str | None = None
    interleaved: int | None = None
    interleaved_order: str | None = None
    combine: tuple[str, ...] | None = None


def column_order_from(counted: tuple[int, ...] | None) -> tuple[int, ...] | None:
    """Return `ReadOptions.column_order` for columns as the user counts them, from 1."""
    if not counted:
        return None
    if sorted(counted) != list(range(1, len(counted) + 1)):
        raise UsageError("--column-order must name each column once, counted from 1: say 2,1.")
    return tuple(column - 1 for column in counted)


class Topic(StrEnum):
    """The parts of a verdict."""

    READING = "reading"
    AXES = "axes"
    PHASE = "phase"
    RECONSTRUCTION = "reconstruction"


@dataclass(frozen=True)
class Doubt:
    """A reason why the spectrum may be wrong. The text names the cause and the remedy.

    A reader's doubt lapses if the user gives an option in `settled_by`.
    """

    topic: Topic
    text: str
    settled_by: tuple[str, ...] = field(default=(), compare=False)


@dataclass(frozen=True, eq=False)
class Experiment:
    """Measured data with their axes, freed of every vendor quirk.

    `read(lines)` returns a slice of the schedule's lines as (line, plane, component, direct point):
    complex64, or float32 where the direct dimension is already real. Here only the axes of
    `Quadrature.COMPLEX` have a component bit, in their order. Echo-antiecho pairs are combined,
    repeated lines are averaged, unfinished ones are left out, and every value is finite.

    `notes` tell the user what was assumed or left out, and which option changes it. `gain` is
    the factor that the number of scans, the receiver and the file's scaling put on the values.
    An `unfinished` acquisition was stopped, or is still running. `doubts` weigh on the verdict.
    `reread(modes)` gives the same files as read in other acquisition modes.
    An `offset_prone` receiver has two analogue channels, each of which may add a constant.
    """

    source: str
    format: str
    direct: Axis
    indirect: tuple[Axis, ...]
    schedule: Schedule
    read: Callable[[slice], Array] = field(repr=False)
    series: Axis | None = None
    files: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    pulse_program: str = ""
    program_text: str = field(default="", repr=False)
    program_flags: tuple[str, ...] = ()  # what was switched on in it: EDIT, CT, IPAP, ...
    acquired_as: int | None = None  # TopSpin's experiment number, which outlasts a renaming
    solvent: str = ""
    temperature_k: float | None = None
    gain: float = 1.0
    channels: tuple[Channel, ...] = ()
    unfinished: bool = False
    reread: Callable[[tuple[str, ...]], Experiment] | None = field(default=None, repr=False)
    offset_prone: bool = False
    interleaved: bool = False  # the planes were parted from one file in which they took turns

    @property
    def planes(self) -> int:
        """The number of members of the series, or 1."""
        return self.series.size if self.series else 1

    @property
    def axes(self) -> tuple[Axis, ...]:
        """The direct axis, then the indirect ones."""
        return (self.direct, *self.indirect)

    @property
    def shares_unit(self) -> bool:
        """Whether a QF axis takes up the imaginary part of the direct dimension."""
        return any(axis.quadrature is Quadrature.SHARED for axis in self.indirect)

    @property
    def rows_per_line(self) -> int:
        """The number of FIDs that `read` gives for one line."""
        return self.planes * 2 ** sum(a.quadrature is Quadrature.COMPLEX for a in self.indirect)

    def pick(self, lines: Array) -> Array:
        """Return what `read` does, for any lines."""
        runs = np.split(lines, np.flatnonzero(np.diff(lines) != 1) + 1)
        return np.concatenate([self.read(slice(int(run[0]), int(run[-1]) + 1)) for run in runs])

    def line_blocks(self, size: int) -> list[slice]:
        """Cut the schedule into pieces that are small when each row has `size` points."""
        block, count = max(1, (1 << 20) // (self.rows_per_line * size)), len(self.schedule)
        return [slice(first, min(first + block, count)) for first in range(0, count, block)]


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Real data, possibly mapped from disk, with one axis for each array dimension.

    The order is (series, last indirect axis, ..., first indirect axis, direct axis).
    """

    data: Array
    axes: tuple[Axis, ...]


@dataclass(frozen=True)
class Peak:
    """A peak. `ppm` and `width_hz` list the direct axis first, then the indirect ones in order."""

    ppm: tuple[float, ...]
    height: float = 1.0
    width_hz: tuple[float, ...] | None = None
    label: str = ""
    height_error: float | None = None
    doubtful: bool = False

"""What each stored axis of time-domain data stands for: the direct one, increments or a series.

A header does not say whether its data follow a schedule, nor whether a real axis is a series, a
TPPI or QF axis, or the packed components of unexpanded data. The sizes decide.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

from nusproc.errors import DataError
from nusproc.formats.pipe.axes import read_axis
from nusproc.formats.pipe.header import DIRECT, MAGNITUDE, TPPI, Dimension
from nusproc.formats.pipe.source import Source
from nusproc.formats.raw.modes import QUADRATURE, SERIES, fids_per_increment, given_modes
from nusproc.model import Axis, Quadrature


@dataclass(frozen=True)
class Roles:
    """The stored axes by what they do, each group in acquisition order.

    The values along the `sampled` axes are the cells of one column of one plane; they are counted
    with the first axis fastest. `modes` has one name for each indirect axis. Unexpanded data may
    pack those axes into other stored ones, or fewer.
    """

    direct: Dimension
    sampled: tuple[Dimension, ...]
    series: tuple[Dimension, ...]
    modes: tuple[str, ...]

    @property
    def planes(self) -> int:
        """The number of members of the series."""
        return math.prod(dimension.values for dimension in self.series)

    @property
    def cells(self) -> int:
        """The number of FIDs of one plane."""
        return math.prod(dimension.values for dimension in self.sampled)

    @property
    def parts(self) -> tuple[int, ...]:
        """The number of FIDs in one increment of each indirect axis."""
        return tuple(map(fids_per_increment, self.modes))

    @property
    def packed(self) -> bool:
        """Whether some axis that is stored as real stands for cosine and sine FIDs."""
        return tuple(dimension.parts for dimension in self.sampled) != self.parts

    @property
    def grid(self) -> tuple[int, ...] | None:
        """The increments on each stored axis, or None unless each indirect axis has its own."""
        if len(self.sampled) != len(self.modes):
            return None
        pairs = list(zip(self.sampled, self.parts, strict=True))
        if any(dimension.values % parts for dimension, parts in pairs):
            return None
        return tuple(dimension.values // parts for dimension, parts in pairs)

    @property
    def blocks(self) -> tuple[int, ...]:
        """The parameter block of each indirect axis."""
        own = [dimension.block for dimension in self.sampled]
        taken = own + [dimension.block for dimension in self.series]
        spare = [block for block in (1, 2, 3) if block not in taken]
        return tuple(sorted((own + spare)[: len(self.modes)]))


def possible_roles(
    source: Source, modes: tuple[str, ...] | None, axes: int | None
) -> Iterator[Roles]:
    """Yield the readings of a header that have so many indirect axes, the likeliest first.

    Without a schedule `axes` is None, and only the user's `modes` or the header name an axis.
    """
    direct, *others = sorted(source.header.dimensions(), key=lambda dimension: dimension.block)
    if direct.block != DIRECT:
        raise DataError(
            f"{source.name} has no direct dimension: it is one plane of a series. "
            "Send all planes with xyz2pipe, or name them with a template such as test%03d.ft1."
        )
    if not others:
        raise DataError(f"{source.name} is one-dimensional. Give data of 2 to 4 dimensions.")
    if modes and SERIES in given_modes(modes, len(modes)):
        given = given_modes(modes, len(others))
        choices = [tuple(d for d, mode in zip(others, given, strict=True) if mode == SERIES)]
        modes = tuple(mode or "auto" for mode in given if mode != SERIES)
    else:
        real = [dimension for dimension in reversed(others) if not dimension.complex]
        choices = [c[::-1] for n in range(len(real), -1, -1) for c in combinations(real, n)]
    _require_time_domain(source, [d for d in others if not modes or d not in choices[0]])
    if axes is None and not modes:
        # The header may mark a real first indirect axis as TPPI or QF, and so as no series.
        stated = _stated_mode(source, direct, others[0])
        all_real = not any(dimension.complex for dimension in others)
        is_sampled = stated in ("tppi", "qseq") or (stated == "qf" and all_real)
        choices = choices[1:2] if is_sampled else choices[:1]
    for series in choices:
        sampled = tuple(dimension for dimension in others if dimension not in series)
        _require_time_domain(source, list(sampled))
        count = axes or len(modes or sampled)
        if 0 < len(sampled) <= count and count + len(series) <= 3:
            roles = Roles(direct, sampled, series, ("states",) * count)
            yield from _with_modes(source, roles, modes)


def indirect_axes(source: Source, roles: Roles, grid: tuple[int, ...]) -> tuple[Axis, ...]:
    """Return the indirect axes, with the sizes of the full grid."""
    axes = []
    for block, mode, size in zip(roles.blocks, roles.modes, grid, strict=True):
        axis = read_axis(source.header, Dimension(block, size, True), source.name)
        alternate = mode in ("states-tppi", "qseq")
        axes.append(replace(axis, quadrature=QUADRATURE[mode], mode=mode, alternate=alternate))
    return tuple(axes)


def _require_time_domain(source: Source, dimensions: list[Dimension]) -> None:
    for dimension in dimensions:
        if source.header.transformed(dimension.block):
            raise DataError(
                f"{source.name}: the indirect axis {source.header.label(dimension.block)} is "
                "already transformed. Give data whose indirect axes are still in the time domain."
            )


def _stated_mode(source: Source, direct: Dimension, dimension: Dimension) -> str | None:
    """Return the mode that the header gives a stored axis, or None for a real one without any."""
    alternate = read_axis(source.header, dimension, source.name).alternate
    plane_phase = source.header["2DPHASE"]
    if dimension.complex:
        return "states-tppi" if alternate else "states"
    if plane_phase == TPPI:
        return "qseq" if alternate else "tppi"
    return "qf" if plane_phase == MAGNITUDE and direct.complex else None


def _with_modes(source: Source, roles: Roles, modes: tuple[str, ...] | None) -> Iterator[Roles]:
    """Yield the roles with the header's modes, then with cosine and sine FIDs on every axis.

    The second is for conversions that declare packed components as real rows, as hmsIST's do.
    """
    given = given_modes(modes, len(roles.modes))
    paired = [Dimension(block, 1, True) for block in roles.blocks]
    for dimensions in (roles.sampled, paired):
        stated = [_stated_mode(source, roles.direct, dimension) for dimension in dimensions]
        chosen = [mode or default for mode, default in zip(given, stated, strict=False)]
        named = tuple(mode for mode in chosen if mode)
        if len(named) == len(given):
            _check_modes(source, roles.direct, named)
            yield replace(roles, modes=named)
            if len(named) == 1:
                return


def _check_modes(source: Source, direct: Dimension, modes: tuple[str, ...]) -> None:
    for mode in modes:
        shared = QUADRATURE[mode] is Quadrature.SHARED
        if (shared or mode == "echo-antiecho") and not direct.complex:
            raise DataError(
                f"{source.name}: {mode} data need the imaginary part of the direct dimension, "
                "which has been deleted. Leave out -di, or correct --modes."
            )

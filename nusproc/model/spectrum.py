"""A finished spectrum, and its peaks."""

from dataclasses import dataclass, field

from nusproc.model.arrays import Array
from nusproc.model.axis import (
    Axis,
)

LIKELY = 0.9  # the probability from which a peak is listed, unless another is asked for


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Real data, possibly mapped from disk, with one axis for each array dimension.

    The order is (series, last indirect axis, ..., first indirect axis, direct axis).
    """

    data: Array
    axes: tuple[Axis, ...]


@dataclass(frozen=True)
class Peak:
    """A peak. `ppm` and `width_hz` list the direct axis first, then the indirect ones in order.

    `probability` is that of being a resonance of its own, where the peak was picked.
    """

    ppm: tuple[float, ...]
    height: float = 1.0
    width_hz: tuple[float, ...] | None = None
    label: str = ""
    height_error: float | None = None
    doubtful: bool = False
    rate: float | None = field(default=None, kw_only=True)  # of its decay in a series, per second
    probability: float | None = None

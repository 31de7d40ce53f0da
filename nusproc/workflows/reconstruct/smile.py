"""What `nmrPipe -fn SMILE` returns: longer axes that carry their window and first-point factor."""

from dataclasses import dataclass

from nusproc.errors import DataError, UsageError
from nusproc.formats.pipe.placement import Placement
from nusproc.formats.pipe.source import Source
from nusproc.model import Phase, Window
from nusproc.processing.fourier import first_point_factor
from nusproc.processing.windows import Weighting
from nusproc.workflows.reconstruct.request import Treatment

_SINE_DEFAULTS = (0.5, 0.98, 1.0)


@dataclass(frozen=True)
class SmileAxis:
    """SMILE's flags for one indirect axis, named as they are after its letter. None is unset."""

    letter: str
    t: int | None = None
    p0: float | None = None
    p1: float | None = None
    alt: bool | None = None
    neg: bool | None = None
    apod: str | None = None
    q1: float | None = None
    q2: float | None = None
    q3: float | None = None
    elb: float | None = None
    glb: float | None = None
    goff: float | None = None

    def treatment(self, stored: int, phased: bool) -> Treatment:
        """Return what to do with an axis of `stored` increments."""
        phase = Phase(self.p0 or 0.0, self.p1 or 0.0)
        window, gaussian_offset = self.window()
        return Treatment(
            size=self.t or stored + stored // 2,
            phase=phase if phased else None,
            alternate=self.alt or None,
            negate=self.neg or None,
            weighting=Weighting(window, first_point_factor(phase), gaussian_offset),
        )

    def window(self) -> tuple[Window, float]:
        """Return NMRPipe's SP, EM or GM window, and where along the axis its Gaussian peaks."""
        given = (self.q1, self.q2, self.q3)
        q1, q2, q3 = (d if q is None else q for q, d in zip(given, _SINE_DEFAULTS, strict=True))
        if self.apod in (None, "SP"):
            return Window(q1, q2, q3, self.elb or 0.0, self.glb or 0.0), self.goff or 0.0
        flag = f"-{self.letter}Apod {self.apod}"
        if self.elb or self.glb:
            raise UsageError(f"ELB and GLB go with the SP window only. Leave them or {flag} out.")
        needed = 1 if self.apod == "EM" else 3
        if None in given[:needed]:
            names = ", ".join(f"-{self.letter}Q{k + 1}" for k in range(needed))
            raise UsageError(f"{flag} needs {names}, because the defaults are those of SP.")
        if self.apod == "EM":
            return Window(power=0, exponential_hz=q1), 0.0
        return Window(power=0, exponential_hz=-q1, gaussian_hz=q2), q3


@dataclass(frozen=True)
class SmileFlags:
    """The `Chooser` of `nusproc smile`. `dimensions` counts the direct one; 0 is automatic."""

    axes: tuple[SmileAxis, ...]
    dimensions: int = 0
    pseudo: bool = False

    def __call__(self, source: Source, placement: Placement) -> tuple[Treatment, ...]:
        count, series = len(placement.grid), len(placement.roles.series)
        if self.dimensions not in (0, count + 1, count + series + 1):
            raise DataError(
                f"-nDim is {self.dimensions}, but {source.name} and its schedule have "
                f"{count + series + 1} dimensions, counting the direct one. Correct -nDim."
            )
        if self.pseudo and not series:
            raise DataError(
                f"-pseudoND is set, but no axis of {source.name} is left for the series. Convert "
                "that axis as Real, and give a schedule without a column for it."
            )
        for axis in self.axes[count + series :]:
            if axis.t or axis.p0 or axis.p1 or axis.alt or axis.neg:
                raise UsageError(
                    f"There are -{axis.letter} flags, but {source.name} has {count} indirect "
                    "dimension(s). In these flags x is the first indirect one, and y the second."
                )
        used = self.axes[:count]
        phased = any(axis.p0 is not None or axis.p1 is not None for axis in used)
        return tuple(
            axis.treatment(stored, phased)
            for axis, stored in zip(used, placement.grid, strict=True)
        )

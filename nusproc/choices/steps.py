"""From the choices for an axis to its processing step, and to the axis of the spectrum."""

from dataclasses import replace

import numpy as np

from nusproc.choices.settings.notation import ALL_PPM, Stretch
from nusproc.choices.settings.values import AxisChoices
from nusproc.errors import DataError, UsageError
from nusproc.model import Axis, History, Quadrature, Window
from nusproc.processing.transform import Step


def make_step(axis: Axis, choices: AxisChoices) -> Step:
    """Return the step for an axis. What is not chosen is left undone."""
    size = choices.zero_fill or axis.size
    real = axis.quadrature is Quadrature.REAL
    if size * (1 + real) < axis.size:
        raise UsageError(
            f"Zero filling to {size} points would cut the {axis.size} of the {axis.label} axis. "
            "Give a size at least as large."
        )
    factor = choices.extend.factor if isinstance(choices.extend, Stretch) else 1
    return Step(
        size=size,
        window=choices.window or Window(power=0),
        phase=choices.phase,
        keep=_points_in(replace(axis, size=size), choices.range or ALL_PPM),
        width_hz=axis.width_hz,
        real=real,
        magnitude=bool(choices.magnitude),
        delay=axis.group_delay,
        predicted=round(factor * axis.size) - axis.size,
    )


def _points_in(axis: Axis, edges: tuple[float, float]) -> tuple[int, int]:
    ppm = axis.ppm()
    inside = np.flatnonzero((ppm >= edges[0]) & (ppm <= edges[1]))
    if not len(inside):
        raise DataError(
            f"The {axis.label} axis runs from {ppm[0]:.2f} to {ppm[-1]:.2f} ppm and has no point "
            f"between {edges[0]:g} and {edges[1]:g}. Give a range on that axis."
        )
    return int(inside[0]), int(inside[-1]) + 1


def spectrum_axis(axis: Axis, step: Step) -> Axis:
    """Return the axis after its step."""
    kept = step.kept
    centre = step.size // 2 if axis.centre is None else axis.centre
    length = axis.size + step.predicted
    history = History(length, step.size, kept.start, step.window, step.first_point, step.phase)
    if axis.history and axis.transformed:
        history = replace(axis.history, first_kept=axis.history.first_kept + kept.start)
    return replace(
        axis,
        size=kept.stop - kept.start,
        width_hz=axis.width_hz * (kept.stop - kept.start) / step.size,
        centre=centre - kept.start,
        alternate=False,
        negate=False,
        group_delay=0.0,
        history=history,
    )

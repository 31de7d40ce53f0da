"""From the choices for an axis to its processing step, and to the axis of the spectrum."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from nusproc.choices.notation import ALL_PPM
from nusproc.choices.settings import AxisChoices, Settings
from nusproc.errors import DataError, UsageError
from nusproc.model import Axis, Experiment, History, Quadrature, Window
from nusproc.processing.transform import Step

# IUPAC's frequency of 0 ppm, as a share of that of 1H, against DSS.
_FREQUENCY_RATIOS = {
    "1H": 1.0,
    "2H": 0.153506088,
    "13C": 0.251449530,
    "15N": 0.101329118,
    "31P": 0.404808636,
}


def nucleus(axis: Axis, experiment: Experiment) -> str:
    """Return the isotope of an axis, whose label may be anything that a user typed."""
    label = axis.label.upper()
    for name in ("19F", *reversed(_FREQUENCY_RATIOS)):
        if label.startswith(name) or label.startswith(name[-1] + name[:-1]):
            return name
    highest = max(one.observe_mhz for one in (experiment.direct, *experiment.indirect))
    if label.startswith("H") or axis.observe_mhz > 0.99 * highest > 350:
        return "1H"
    ratios = _FREQUENCY_RATIOS.items()
    fitting = (name for name, ratio in ratios if abs(axis.observe_mhz / highest / ratio - 1) < 0.01)
    return next(fitting, label) if axis.observe_mhz < 0.99 * highest else _by_letter(label)


def homonuclear(axis: Axis, experiment: Experiment) -> bool:
    """Whether an axis has the nucleus of the direct one."""
    return abs(axis.observe_mhz / experiment.direct.observe_mhz - 1) < 0.01


def _by_letter(label: str) -> str:
    return {"C": "13C", "N": "15N"}.get(label[:1], label)


def with_choices(experiment: Experiment, settings: Settings) -> Experiment:
    """Return the experiment with the user's signs, referencing and extension on its axes."""
    axes = [experiment.direct, *experiment.indirect]
    if settings.reference == "water":
        axes = _water_referenced(experiment, axes)
    choices = (settings.direct, *settings.for_axes(len(experiment.indirect)))
    direct, *indirect = map(_with_axis_choices, axes, choices)
    return replace(experiment, direct=direct, indirect=tuple(indirect))


def _with_axis_choices(axis: Axis, choices: AxisChoices) -> Axis:
    if choices.extend is not None and choices.extend < axis.size:
        raise UsageError(
            f"--extend {choices.extend} is shorter than the {axis.size} points of the "
            f"{axis.label} axis. Give the length that the axis is to have."
        )
    changes = {
        "alternate": choices.alternate,
        "negate": choices.negate,
        "carrier_ppm": choices.carrier,
        "size": choices.extend,
    }
    return replace(axis, **{key: value for key, value in changes.items() if value is not None})  # type: ignore[arg-type]


def _water_referenced(experiment: Experiment, axes: list[Axis]) -> list[Axis]:
    """Take the 1H carrier to be on water, and reference the other nuclei through it."""
    direct = axes[0]
    if nucleus(direct, experiment) != "1H" or not 4.2 < direct.carrier_ppm < 5.2:
        raise DataError(
            f"{experiment.source} has no 1H carrier near water, so --reference water cannot "
            "work. Give --direct-carrier and --carrier in ppm."
        )
    if not experiment.temperature_k:
        raise DataError(
            f"{experiment.source} does not record its temperature, which --reference water "
            "needs. Give --direct-carrier and --carrier in ppm."
        )
    water_ppm = 7.83 - experiment.temperature_k / 96.9
    proton_mhz = _carrier_mhz(direct) / (1 + water_ppm * 1e-6)
    referenced = []
    for axis in axes:
        zero = proton_mhz * _FREQUENCY_RATIOS.get(nucleus(axis, experiment), 0)
        if zero:
            axis = replace(
                axis, observe_mhz=zero, carrier_ppm=(_carrier_mhz(axis) / zero - 1) * 1e6
            )
        referenced.append(axis)
    return referenced


def _carrier_mhz(axis: Axis) -> float:
    return axis.observe_mhz * (1 + axis.carrier_ppm * 1e-6)


def make_step(axis: Axis, choices: AxisChoices) -> Step:
    """Return the step for an axis. What is not chosen is left undone."""
    size = choices.zero_fill or axis.size
    real = axis.quadrature is Quadrature.REAL
    if size * (1 + real) < axis.size:
        raise UsageError(
            f"Zero filling to {size} points would cut the {axis.size} of the {axis.label} axis. "
            "Give a size at least as large."
        )
    return Step(
        size=size,
        window=choices.window or Window(power=0),
        phase=choices.phase,
        keep=_points_in(replace(axis, size=size), choices.range or ALL_PPM),
        width_hz=axis.width_hz,
        real=real,
        magnitude=bool(choices.magnitude),
        delay=axis.group_delay,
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
    history = History(axis.size, step.size, kept.start, step.window, step.first_point, step.phase)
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

"""The nucleus and width of each axis: the user's corrections, and labels against frequencies."""

from dataclasses import replace
from typing import TypeVar

from nusproc.errors import UsageError
from nusproc.experiments.catalogue import recognise
from nusproc.experiments.nuclei import (
    ALL_RATIOS,
    homonuclear,
    named_by,
    nucleus_at,
    proton_mhz,
    resonates,
)
from nusproc.model import Axis, Channel, Doubt, Experiment, ReadOptions, Topic

T = TypeVar("T")
_DIRECT = "the direct axis"


def for_each_axis(values: tuple[T | None, ...] | None, axes: int, option: str) -> list[T | None]:
    """Return a value or None for every axis, the direct one first, which the user may leave out."""
    if not values:
        return [None] * axes
    if len(values) not in (axes - 1, axes):
        raise UsageError(
            f"{option} needs {axes} values, the direct axis first, or {axes - 1} for the indirect "
            "axes alone. Write auto for those that are right."
        )
    return [None] * (axes - len(values)) + list(values)


def checked_scales(experiment: Experiment, options: ReadOptions) -> Experiment:
    """Return the experiment with the user's nuclei and widths, and labels that fit frequencies."""
    nuclei = for_each_axis(options.nuclei, len(experiment.axes), "--nuclei")
    widths = for_each_axis(options.width, len(experiment.axes), "--width")
    axes = [
        replace(axis, label=nucleus or axis.label, width_hz=width or axis.width_hz)
        for axis, nucleus, width in zip(experiment.axes, nuclei, widths, strict=True)
    ]
    notes: list[str] = []
    doubts: list[str] = []
    # The user who names the direct nucleus has named the magnet.
    field = (nuclei[0] and proton_mhz(axes[:1])) or proton_mhz(axes)
    for k, axis in enumerate(axes):
        place = f"indirect axis {k}" if k else _DIRECT
        if field and nuclei[k]:
            axes[k] = _tuned(axis, place, field, experiment, notes, doubts)
        elif field:
            axes[k] = _labelled(axis, place, field, notes, doubts)
    if len(axes) == 2 and not nuclei[1] and homonuclear(*axes) and _needs_two_nuclei(experiment):
        doubts.append(
            f"Both axes have the frequency of {axes[0].label}, but {experiment.pulse_program} "
            "correlates two nuclei, so the indirect ppm scale is probably wrong. Name its "
            "nucleus with --nuclei."
        )
    return replace(
        experiment,
        direct=axes[0],
        indirect=tuple(axes[1:]),
        notes=(*experiment.notes, *notes),
        doubts=(*experiment.doubts, *(Doubt(Topic.AXES, text) for text in doubts)),
    )


def _needs_two_nuclei(experiment: Experiment) -> bool:
    kind = recognise(experiment.pulse_program)
    return (kind.one_bond or kind.direct_magnitude) and not (kind.diagonal or kind.j_resolved)


def _labelled(axis: Axis, place: str, field: float, notes: list[str], doubts: list[str]) -> Axis:
    """Let the label follow the frequency. A free one, such as NH, may name either of its atoms."""
    claim, found = named_by(axis.label), nucleus_at(axis, field)
    unnamed = axis.label.startswith("acqu")  # Bruker's NUC1 was "off", so the file gave its name
    if claim == found or (claim is None and not unnamed):
        return axis
    facts = f"{axis.observe_mhz:.2f} MHz where 1H has {field:.2f}"
    if found is None:
        doubts.append(
            f"The label of {place} is {axis.label}, but its frequency, {facts}, fits no known "
            "nucleus, so its ppm scale may be wrong. Name the nucleus with --nuclei."
        )
        return axis
    if axis.label.isalpha() and found.lstrip("0123456789") in axis.label:
        return axis
    notes.append(
        f"The label of {place} was {axis.label}, but its frequency, {facts}, is that of {found}, "
        "so that is its label now (--nuclei changes it)."
    )
    return replace(axis, label=found)


def _tuned(
    axis: Axis,
    place: str,
    field: float,
    experiment: Experiment,
    notes: list[str],
    doubts: list[str],
) -> Axis:
    """Let the frequency follow the user's nucleus: that of its channel, or else of its ratio."""
    nucleus, direct = axis.label, experiment.direct
    if nucleus not in ALL_RATIOS or resonates(nucleus, axis.observe_mhz, field):
        return axis
    detected = Channel(direct.label, direct.observe_mhz, direct.carrier_ppm)
    for channel in (detected, *experiment.channels):
        if resonates(nucleus, channel.observe_mhz, field):
            text = (
                f"The data give {place} {axis.observe_mhz:.2f} MHz, but --nuclei makes it "
                f"{nucleus}, so it has that channel's carrier: {channel.carrier_ppm:.2f} ppm at "
                f"{channel.observe_mhz:.2f} MHz."
            )
            # An indirect axis that was never set up has the direct one's frequency.
            unset = place != _DIRECT and homonuclear(axis, direct)
            (notes if unset else doubts).append(text)
            return replace(axis, observe_mhz=channel.observe_mhz, carrier_ppm=channel.carrier_ppm)
    mhz = field * ALL_RATIOS[nucleus]
    doubts.append(
        f"The data give {place} {axis.observe_mhz:.2f} MHz, but {nucleus} has {mhz:.2f} in this "
        f"magnet, which is used. No carrier is recorded for it: check {axis.carrier_ppm:.2f} ppm, "
        "or give --carrier."
    )
    return replace(axis, observe_mhz=mhz)

"""The scale, signs and length of each axis."""

from dataclasses import replace

from nusproc.choices.draft import Draft, Origin
from nusproc.choices.settings.values import options_of
from nusproc.errors import DataError, UsageError
from nusproc.experiments.nuclei import FREQUENCY_RATIOS
from nusproc.model import Axis

_AGAINST_DSS = ("1H", "2H", "13C", "15N", "31P")


def choose_axes(draft: Draft) -> None:
    """Put the user's referencing, signs and extension on the axes, or take the spectrometer's."""
    given_options = set(options_of(replace(draft.settings, reference=None)))
    if draft.settings.reference == "water":
        _reference_by_water(draft)
        given_options.add("reference")
    draft.doubts = [one for one in draft.doubts if given_options.isdisjoint(one.settled_by)]
    for k, (axis, given) in enumerate(zip(draft.experiment.axes, draft.given, strict=True)):
        if isinstance(given.extend, int) and given.extend < axis.size:
            raise UsageError(
                f"--extend {given.extend} is shorter than the {axis.size} points of the "
                f"{axis.label} axis. Give the length that the axis is to have."
            )
        draft.apply(k)
        if k:
            draft.choose(k, Origin.SPECTROMETER, alternate=axis.alternate, negate=axis.negate)


def _reference_by_water(draft: Draft) -> None:
    """Take the 1H carrier to be on water, and reference the other nuclei through it."""
    experiment, direct = draft.experiment, draft.experiment.direct
    if draft.nuclei[0] != "1H" or not 4.2 < direct.carrier_ppm < 5.2:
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
    for k, (axis, nucleus) in enumerate(zip(experiment.axes, draft.nuclei, strict=True)):
        if nucleus in _AGAINST_DSS:
            zero = proton_mhz * FREQUENCY_RATIOS[nucleus]
            draft.apply(k, observe_mhz=zero, carrier_ppm=(_carrier_mhz(axis) / zero - 1) * 1e6)


def _carrier_mhz(axis: Axis) -> float:
    return axis.observe_mhz * (1 + axis.carrier_ppm * 1e-6)

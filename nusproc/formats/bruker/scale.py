"""The ppm scale of a Bruker axis: as acquired, with what is credible of the operator's."""

from contextlib import suppress
from dataclasses import replace

from nusproc.errors import DataError
from nusproc.experiments.catalogue import recognise
from nusproc.experiments.nuclei import ALL_RATIOS, nuclei_of, shift_range
from nusproc.formats.bruker.folder import Dimension, Folder
from nusproc.formats.raw.parameters import Parameters
from nusproc.model import Axis, Channel

_SMALL_SHIFT_PPM = 5.0  # any nucleus is calibrated by this much
_SPECTRA = ("2rr", "3rrr", "4rrrr")


def scaled_axis(folder: Folder, dimension: Dimension, size: int, notes: list[str]) -> Axis:
    """Return an axis with its label, width and referencing."""
    status, axis = dimension.status, _acquired(dimension, size)
    if abs(status.number("SW_h", axis.width_hz) / axis.width_hz - 1) > 1e-3:
        notes.append(
            f"SW_h in {status.path.name} is stale; SW gives {axis.width_hz:.1f} Hz, which is used."
        )
    axis = _calibrated(folder, dimension, axis, notes)
    if dimension is not folder.direct:
        with suppress(DataError):  # Damaged processing parameters leave the acquired width.
            return _as_processed(folder, dimension, axis, notes)
    return axis


def channels(acqus: Parameters) -> tuple[Channel, ...]:
    """Return the transmitters that were in use."""
    found = []
    for number in range(1, 9):
        if (nucleus := acqus.text(f"NUC{number}")) in ALL_RATIOS:
            with suppress(DataError):
                basic, carrier = acqus.positive(f"BF{number}"), acqus.positive(f"SFO{number}")
                found.append(Channel(nucleus, basic, _ppm(carrier, basic)))
    return tuple(found)


def _ppm(mhz: float, zero_mhz: float) -> float:
    return (mhz - zero_mhz) / zero_mhz * 1e6


def _acquired(dimension: Dimension, size: int = 1) -> Axis:
    """Return the axis with 0 ppm at the basic frequency."""
    status = dimension.status
    carrier_mhz = status.positive("SFO1")
    # SW_h of an indirect dimension is not always updated, while SW is.
    width = status.positive("SW") * carrier_mhz if "SW" in status else status.positive("SW_h")
    if "BF1" in status:
        basic = status.positive("BF1")
    else:
        basic = max(carrier_mhz - status.number("O1", 0) * 1e-6, 1e-6)
    label = status.text("NUC1").replace("off", "") or status.path.name
    return Axis(label[:8], size, width, basic, _ppm(carrier_mhz, basic))


def _calibrated(folder: Folder, dimension: Dimension, axis: Axis, notes: list[str]) -> Axis:
    """Take the user's 0 ppm, SF, unless it was left behind by another nucleus, run or magnet."""
    name, basic = dimension.processing.path.name, f"BF1 ({axis.observe_mhz:.6f} MHz)"
    try:
        moved = _moved(dimension, axis)
    except DataError:
        notes.append(f"SF in {name} is damaged, so the ppm scale refers to {basic}.")
        return axis
    shift = moved.carrier_ppm - axis.carrier_ppm
    if abs(shift) <= max(_SMALL_SHIFT_PPM, min(_reach(axis), 1e3)):
        return moved
    if _is_credible(folder, dimension, axis, moved):
        notes.append(f"SF in {name} moves the {axis.label} scale by {shift:+.2f} ppm; it is kept.")
        return moved
    notes.append(
        f"SF in {name} ({moved.observe_mhz:.6f} MHz) is stale: it would put the {axis.label} "
        f"carrier at {moved.carrier_ppm:,.0f} ppm. The scale refers to {basic}."
    )
    return axis


def _moved(dimension: Dimension, axis: Axis) -> Axis:
    if "SF" not in dimension.processing:
        return axis
    zero = dimension.processing.positive("SF")
    return replace(axis, observe_mhz=zero, carrier_ppm=_ppm(dimension.status.number("SFO1"), zero))


def _reach(axis: Axis) -> float:
    return axis.width_hz / axis.observe_mhz / 2


def _is_credible(folder: Folder, dimension: Dimension, axis: Axis, moved: Axis) -> bool:
    """A large calibration must not push the window further out of its nucleus's shifts."""
    direct, quanta = _acquired(folder.direct), 1
    detected, nucleus = nuclei_of([direct, axis])
    if nucleus == detected and dimension is not folder.direct:
        # Operators move a multiple-quantum axis to the sum of the shifts.
        if _is_multiple(moved, axis):
            return True
        quanta = 1 if recognise(folder.acqus.text("PULPROG")).diagonal else 2
    elif detected == "1H" and nucleus in ("13C", "15N"):
        # The parameters of another magnet move every axis alike, which only 1H gives away.
        with suppress(DataError):
            protons = _moved(folder.direct, direct).carrier_ppm - direct.carrier_ppm
            if abs(moved.carrier_ppm - axis.carrier_ppm - protons) < _SMALL_SHIFT_PPM:
                return False
    low, high = shift_range(nucleus, quanta)

    def overhang(one: Axis) -> float:
        return max(low - one.carrier_ppm + _reach(axis), one.carrier_ppm + _reach(axis) - high, 0)

    return overhang(moved) <= overhang(axis)


def _is_multiple(moved: Axis, axis: Axis) -> bool:
    return any(abs(moved.carrier_ppm - n * axis.carrier_ppm) < 1 for n in (2, 3))


def _as_processed(folder: Folder, dimension: Dimension, axis: Axis, notes: list[str]) -> Axis:
    """Take the width that the operator gave an indirect axis, if it was for these very data.

    Processing parameters are copied from one experiment to the next, but a new acquisition deletes
    the spectrum.
    """
    processing = dimension.processing
    width, direct = _processed_width(processing), _processed_width(folder.direct.processing)
    if not width or abs(width / axis.width_hz - 1) < 1e-3:
        return axis
    if abs(direct / _acquired(folder.direct).width_hz - 1) > 1e-3:
        return axis
    facts = f"SW_p in {processing.path.name} gives the {axis.label} axis {width:.1f} Hz"
    if not any(processing.path.with_name(name).exists() for name in _SPECTRA):
        notes.append(
            f"{facts}, but no spectrum beside it shows that it belongs to these data. The "
            f"acquired {axis.width_hz:.1f} Hz are used (--width changes that)."
        )
        return axis
    notes.append(
        f"{facts} for the acquired {axis.width_hz:.1f}. The operator's scale is used (--width "
        "changes that)."
    )
    if "OFFSET" in processing and processing.number("SF", 0) == axis.observe_mhz:
        # OFFSET is the ppm of the first point that was kept, which is point STSR.
        first = processing.number("STSR", 0) / processing.positive("FTSIZE")
        carrier = processing.number("OFFSET") - (0.5 - first) * width / axis.observe_mhz
        axis = replace(axis, carrier_ppm=carrier)
    return replace(axis, width_hz=width)


def _processed_width(processing: Parameters) -> float:
    """Return the width of the transform in Hz, or 0 if none was made. SW_p spans the strip."""
    size, strip = processing.number("FTSIZE", 0), processing.number("STSI", 0)
    if size < 1 or "SW_p" not in processing:
        return 0.0
    return processing.positive("SW_p") * (size / strip if 1 <= strip < size else 1)

"""The choices that an expert would make from an experiment's parameters and a look at its data."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from nusproc.choices.axes import make_step, nucleus
from nusproc.choices.modulation import holds_peak
from nusproc.choices.notation import ALL_PPM, NO_BASELINE, WINDOWS
from nusproc.choices.settings import AxisChoices, Settings
from nusproc.errors import UsageError
from nusproc.model import Array, Experiment, Quadrature
from nusproc.parallel.direct import DirectProcessing, shares_unit
from nusproc.processing.baseline import (
    Baseline,
    find_baseline,
    occupied,
    power,
    widen,
)

# Around the carrier, this much belongs to the water line and to what suppression leaves of it.
WATER_PPM = 0.8
SOLVENT_PPM = 0.1
_BASELINE_VALUES = 1 << 20

# `water_line` of the survey, worked out at most once for the choices that need it.
FindWater: TypeAlias = Callable[[], tuple[Array, Array, float]]


@dataclass
class Remarks:
    """What the user is to be told about the choices."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def choose_shapes(experiment: Experiment, settings: Settings, rows: Array) -> Settings:
    """Fill in magnitudes, windows and sizes: all that the parameters alone decide."""
    given = (settings.direct, *settings.for_axes(len(experiment.indirect)))
    transformed = experiment.direct.transformed
    if transformed:
        _refuse_direct_choices(experiment, settings, np.iscomplexobj(rows))
    magnitudes = _magnitudes(experiment, given, np.iscomplexobj(rows))
    chosen = []
    for k, choices in enumerate(given):
        # Without a phase, lines are narrow only if the window shapes the signal into an echo.
        echo = magnitudes[k] and (shares_unit(experiment) or choices.magnitude is None)
        automatic = AxisChoices(
            window=WINDOWS["sine" if echo else "cos2"],
            zero_fill=_zero_fill(experiment, k),
            magnitude=magnitudes[k],
            range=ALL_PPM if k else None,
        )
        if k == 0 and transformed:
            automatic = AxisChoices(magnitude=magnitudes[k])
        chosen.append(
            replace(automatic, **{n: v for n, v in vars(choices).items() if v is not None})
        )
    return replace(settings, direct=chosen[0], indirect=tuple(chosen[1:]))


def _refuse_direct_choices(experiment: Experiment, settings: Settings, imaginary: bool) -> None:
    possible = ("range", "carrier", *(("magnitude",) if imaginary else ()))
    asked = [f"direct-{k}" for k, v in vars(settings.direct).items() if v and k not in possible]
    if asked or settings.solvent:
        raise UsageError(
            f"The direct dimension of {experiment.source} is transformed already, so "
            f"--{(asked or ['solvent'])[0].replace('_', '-')} cannot apply. Leave it out, or give "
            "the raw data."
        )


def _magnitudes(
    experiment: Experiment, given: tuple[AxisChoices, ...], imaginary: bool
) -> list[bool]:
    """QF data have no absorption mode, and long-range 1H-13C correlations have none in 1H."""
    stored = [axis.stored.magnitude for axis in (experiment.direct, *experiment.indirect)]
    program = experiment.pulse_program.lower()
    long_range = bool(re.search("hmbc|h2bc|cigar|adeq", program)) and not re.search(
        "clip|pip|sqmbc", program
    )
    indirect = [
        axis.quadrature is Quadrature.SHARED or bool(axis.stored.magnitude)
        for axis in experiment.indirect
    ]
    indirect = [
        auto if c.magnitude is None else c.magnitude
        for auto, c in zip(indirect, given[1:], strict=True)
    ]
    if shares_unit(experiment):
        pairs = zip(experiment.indirect, indirect, strict=True)
        direct = any(on for axis, on in pairs if axis.quadrature is Quadrature.SHARED)
    else:
        direct = imaginary and bool(
            long_range if stored[0] is None else stored[0] or any(stored[1:])
        )
    return [direct if given[0].magnitude is None else given[0].magnitude, *indirect]


def _zero_fill(experiment: Experiment, k: int) -> int:
    """Twice the length keeps all information in the real part, and 3D and 4D get no more.

    A short axis of a single 2D gets more, so that close peaks have points between them.
    """
    axis = (experiment.direct, *experiment.indirect)[k]
    least = axis.size if axis.quadrature is Quadrature.REAL else 2 * axis.size
    if k and len(experiment.indirect) > 1:
        return max(16, 16 * round(least / 16))
    if k and not experiment.series:
        least = max(least, min(4 * least, 1024))
    return 1 << (least - 1).bit_length()


def choose_solvent(
    experiment: Experiment, settings: Settings, rows: Array, find_water: FindWater, say: Remarks
) -> float:
    """Return the half-width of the filter: none, unless water at the carrier is in the way."""
    axis = experiment.direct
    if settings.solvent is not None or not on_water(experiment):
        return settings.solvent or 0.0
    offset, profile, water = find_water()
    far = offset > WATER_PPM
    if not far.any():
        return 0.0
    # Where peaks may lie under the water, it has to be far the strongest signal.
    amide = is_amide(experiment)
    if water <= (0.5 if amide else 4) * profile[far].max():
        return 0.0
    # A filter that is narrower than the water line leaves longer tails than it removes.
    flanks = far & (offset < 2 * WATER_PPM)
    widths = [float(round(k * SOLVENT_PPM * axis.observe_mhz)) for k in (1, 2, 3)[: 2 + amide]]
    few = rows[:: math.ceil(len(rows) / 32)]
    left = {hz: power_profile(experiment, settings, few, hz)[1][flanks] for hz in (*widths, 0.0)}
    tails = {hz: np.quantile(powers, 0.25) if len(powers) else 0 for hz, powers in left.items()}
    hertz = next(hz for hz, tail in tails.items() if tail <= 1.15 * min(tails.values()))
    if hertz:
        say.notes.append(
            f"Water was filtered out, and with it any peak within {hertz / axis.observe_mhz:.1f} "
            f"ppm of {axis.carrier_ppm:.2f} ppm. --solvent off keeps them."
        )
    return hertz


def water_line(
    experiment: Experiment, settings: Settings, rows: Array
) -> tuple[Array, Array, float]:
    """Return each column's ppm from the carrier and its power, and the power of the water.

    There is no water if the strongest line at the carrier is a peak.
    """
    spectra = whole_width(experiment, settings, rows, 0.0)
    axis, profile = replace(experiment.direct, size=spectra.shape[-1]), power(spectra)
    offset = np.abs(axis.ppm() - axis.carrier_ppm)
    near = profile * (offset < 1.5 * SOLVENT_PPM)
    top = int(near.argmax())
    return offset, profile, 0.0 if holds_peak(experiment, spectra[..., top]) else float(near[top])


def on_water(experiment: Experiment) -> bool:
    """Whether the direct dimension is a 1H FID with its carrier on the water line."""
    axis, solvent = experiment.direct, experiment.solvent.lower()
    aqueous = not solvent or re.search("[hd]2o|water|urine|plasma|serum|juice|buffer", solvent)
    return (
        not axis.transformed
        and nucleus(axis, experiment) == "1H"
        and 4.4 < axis.carrier_ppm < 5.1
        and bool(aqueous)
    )


def is_amide(experiment: Experiment) -> bool:
    """Whether protons on nitrogen are detected, in water."""
    return on_water(experiment) and any(
        nucleus(axis, experiment) == "15N" for axis in experiment.indirect
    )


def power_profile(
    experiment: Experiment, settings: Settings, rows: Array, solvent: float
) -> tuple[Array, Array]:
    """Return the ppm and the mean power of every column of the whole width."""
    spectra = whole_width(experiment, settings, rows, solvent)
    return replace(experiment.direct, size=spectra.shape[-1]).ppm(), power(spectra)


def whole_width(experiment: Experiment, settings: Settings, rows: Array, solvent: float) -> Array:
    """Return the rows transformed for a look, at the usual size and uncut."""
    axis = experiment.direct
    choices = AxisChoices(settings.direct.window, _zero_fill(experiment, 0))
    return DirectProcessing(axis, make_step(axis, choices), solvent)(rows)


def choose_baseline(
    experiment: Experiment, settings: Settings, direct: DirectProcessing, rows: Array
) -> tuple[int, Baseline | None]:
    """Return the lowest order that flattens the rows, if they need it and leave room for a fit."""
    automatic = settings.baseline is None
    if settings.baseline == NO_BASELINE or (
        automatic
        and (direct.axis.transformed or settings.direct.magnitude or shares_unit(experiment))
    ):
        return NO_BASELINE, None
    stride = math.ceil(rows[..., 0].size / np.clip(_BASELINE_VALUES // direct.step.size, 4, 256))
    spectra = direct(rows[::stride]).real
    spectra = spectra.reshape(-1, spectra.shape[-1])
    if settings.baseline is not None:
        return settings.baseline, find_baseline(spectra, settings.baseline)
    fits = {order: find_baseline(spectra, order) for order in (0, 1, 2, 4)}
    fits = {order: fit for order, fit in fits.items() if fit.added_noise < 0.5}
    if not fits:
        return NO_BASELINE, None
    best = fits[max(fits)]
    left = power(best(spectra))
    empty = ~widen(occupied(left, len(spectra)), 2)
    if empty.mean() < 0.2:
        return NO_BASELINE, None
    # Where peaks fill the whole width, the quietest columns are not empty, and a fit eats signal.
    crowded = left[empty].mean() > 4 * _noise_power(direct, rows[::stride])
    if crowded and left.sum() < 0.98 * power(spectra).sum():
        return NO_BASELINE, None
    good_enough = 1.1 * left[empty].mean()
    if power(spectra)[empty].mean() <= good_enough:
        return NO_BASELINE, None
    order = next(k for k, fit in fits.items() if power(fit(spectra))[empty].mean() <= good_enough)
    return order, fits[order]


def _noise_power(direct: DirectProcessing, rows: Array) -> float:
    """Return the noise power of a real column, from between the lines of the FIDs' last quarter."""
    size = rows.shape[-1]
    tail = rows[..., -max(4, size // 4) :]
    window = np.hanning(tail.shape[-1])
    per_point = np.quantile(power(np.fft.fft(tail * window)), 0.2) / (window @ window)
    return float(per_point * np.square(direct.step.weights(size)).sum() / 2)

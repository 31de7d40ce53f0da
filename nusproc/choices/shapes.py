"""Magnitudes, windows and sizes: all that the parameters alone decide."""

import numpy as np

from nusproc.choices.draft import Draft, Origin
from nusproc.choices.settings.notation import ALL_PPM, WINDOWS
from nusproc.choices.steps import make_step
from nusproc.errors import UsageError
from nusproc.model import Experiment, Phase, Quadrature

_FEW = 4


def choose_shapes(draft: Draft) -> None:
    """Choose the magnitude, window and size of each axis."""
    experiment, imaginary = draft.experiment, np.iscomplexobj(draft.survey.rows)
    if experiment.direct.transformed:
        _refuse_direct_choices(draft, imaginary)
    _choose_magnitudes(draft, imaginary)
    for k in range(experiment.direct.transformed, len(draft.axes)):
        # Without a phase, lines are narrow only if the window shapes the signal into an echo.
        echo = draft.axes[k].magnitude and (experiment.shares_unit or not draft.given[k].magnitude)
        window = WINDOWS["sine" if echo else "cos2"]
        draft.choose(k, Origin.DEFAULT, window=window, zero_fill=_zero_fill(experiment, k))
        if k:
            draft.choose(k, Origin.DEFAULT, range=ALL_PPM)
    make_step(experiment.direct, draft.axes[0])  # refuses a bad size or range before any work


def _refuse_direct_choices(draft: Draft, imaginary: bool) -> None:
    possible = ("range", "carrier", *(("magnitude",) if imaginary else ()))
    asked = [f"direct-{k}" for k, v in vars(draft.given[0]).items() if v and k not in possible]
    if asked or draft.settings.solvent:
        raise UsageError(
            f"The direct dimension of {draft.experiment.source} is transformed already, so "
            f"--{(asked or ['solvent'])[0].replace('_', '-')} cannot apply. Leave it out, or give "
            "the raw data."
        )


def _choose_magnitudes(draft: Draft, imaginary: bool) -> None:
    """QF data have no absorption mode, and some kinds of experiment have none in 1H, or at all."""
    axes, kind = draft.experiment.axes, draft.kind
    stored = [axis.stored.magnitude for axis in axes]
    shared = [k for k, axis in enumerate(axes) if axis.quadrature is Quadrature.SHARED]
    # A stored request for absorption that comes with no phase is a parameter set's default.
    phased = stored[0] is False and axes[0].stored.phase not in (None, Phase())
    by_kind = imaginary and not (shared or phased or any(stored))
    by_kind &= kind.magnitude or kind.direct_magnitude
    # Whoever gives a phase wants absorption.
    everywhere = by_kind and kind.magnitude and draft.given[0].magnitude is not False
    everywhere &= all(given.p0 is None for given in draft.given)
    by_kind &= everywhere or kind.direct_magnitude
    for k in range(1, len(axes)):
        draft.choose(k, Origin.SPECTROMETER, magnitude=k in shared or bool(stored[k]) or everywhere)
    if shared:
        direct = any(draft.axes[k].magnitude for k in shared)
    else:
        direct = by_kind or (imaginary and any(stored))
    draft.choose(0, Origin.SPECTROMETER, magnitude=direct)
    if by_kind and draft.given[0].magnitude is None:
        draft.notes.append(
            f"This was taken as {kind.name} ({kind.reason}), whose lines cannot be phased, so "
            f"{'the spectrum' if everywhere else draft.name(0)} is shown in magnitude. "
            "--direct-magnitude off phases it."
        )


def _zero_fill(experiment: Experiment, k: int) -> int:
    """Twice the length keeps all information in the real part, and 3D and 4D get no more.

    A short axis of a single 2D gets more, so that close peaks have points between them. So do
    a few interleaved ones, which are compared with such spectra.
    """
    axis = experiment.axes[k]
    least = axis.size if axis.quadrature is Quadrature.REAL else 2 * axis.size
    if k and len(experiment.indirect) > 1:
        return max(16, 16 * round(least / 16))
    if k and (not experiment.series or (experiment.interleaved and experiment.planes <= _FEW)):
        least = max(least, min(4 * least, 1024))
    return 1 << (least - 1).bit_length()

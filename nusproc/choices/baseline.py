"""Whether the baselines need a correction, and of which order."""

import math
from dataclasses import replace

import numpy as np

from nusproc.choices.draft import Draft, Origin
from nusproc.choices.settings.notation import NO_BASELINE
from nusproc.model import Array
from nusproc.processing.baseline import Baseline, find_baseline, occupied, power, widen
from nusproc.processing.direct import DirectProcessing

_BASELINE_VALUES = 1 << 20


def choose_baseline(draft: Draft) -> None:
    """Choose the lowest order that flattens the rows, if they need it and leave room for a fit."""
    asked, experiment = draft.settings.baseline, draft.experiment
    unsuited = experiment.direct.transformed or draft.axes[0].magnitude or experiment.shares_unit
    if asked == NO_BASELINE or (asked is None and unsuited):
        draft.choose_for_run(Origin.DEFAULT, baseline=NO_BASELINE)
        return
    direct = draft.direct(replace(draft.axes[0], range=draft.surroundings)).quickly()
    order, draft.baseline = _fit(direct, draft.survey.rows, asked)
    draft.choose_for_run(Origin.DATA, baseline=order)


def choose_indirect_baseline(draft: Draft) -> None:
    """Allow a curve as supple as the shortest axis can bear. Each vector decides for itself."""
    shortest = min(draft.experiment.schedule.grid, default=0)
    order = 4 if shortest >= 96 else 2 if shortest >= 48 else 0
    if any(axis.magnitude for axis in draft.axes):
        order = NO_BASELINE
        if draft.settings.indirect_baseline not in (None, NO_BASELINE):
            draft.notes.append("--indirect-baseline does nothing to a magnitude spectrum.")
    draft.choose_for_run(Origin.DEFAULT, indirect_baseline=order)


def _fit(direct: DirectProcessing, rows: Array, asked: int | None) -> tuple[int, Baseline | None]:
    stride = math.ceil(rows[..., 0].size / np.clip(_BASELINE_VALUES // direct.step.size, 4, 256))
    spectra = np.ascontiguousarray(direct(rows[::stride]).real)
    spectra = spectra.reshape(-1, spectra.shape[-1])
    if asked is not None:
        return asked, find_baseline(spectra, asked)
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

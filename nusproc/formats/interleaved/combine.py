"""The in-phase and the anti-phase member of IPAP: one phase for both, their sum and difference."""

import math
from dataclasses import replace

import numpy as np

from nusproc.errors import DataError
from nusproc.formats.interleaved.evidence import without_solvent
from nusproc.model import Array, Experiment, Quadrature, series_axis
from nusproc.processing.hypercomplex import multiply, signal_signs, to_signals
from nusproc.processing.quadrature import apply_signs, to_columns

COMBINATIONS = {"sum": (1, 1), "difference": (1, -1)}
_COLUMNS, _VALUES = 32, 1 << 21
# A turn must raise the `_tallness` of sum and difference by this factor.
_CLEARLY = 1.3


def paired(experiment: Experiment, names: tuple[str, ...] | None) -> Experiment:
    """Give two members one phase, and make the combinations that the user named, if any."""
    if names:
        return _combined(_aligned(experiment), names)
    return _aligned(experiment) if experiment.planes == 2 else experiment


def _aligned(experiment: Experiment) -> Experiment:
    """Turn every second plane by 90 degrees on one axis, if that is how far it is from the first.

    An anti-phase doublet evolves as a sine, so a sequence that does not make up for that leaves it
    dispersive. With the right turn, sum and difference have one line of each doublet, and tall.
    """
    pairs = all(axis.quadrature is Quadrature.COMPLEX for axis in experiment.indirect)
    if experiment.planes % 2 or not pairs:
        return experiment
    points, spectra = _sample(experiment)
    turnable = range(0 if np.iscomplexobj(spectra) else 1, len(experiment.axes))
    plain = _tallness(experiment, points, spectra)
    gains = {
        k: (_tallness(experiment, points, _turned(experiment, spectra, k)) / plain).min()
        for k in turnable
    }
    k = max(gains, key=gains.__getitem__)
    if not gains[k] > _CLEARLY:
        return experiment
    note = (
        f"The second member was 90 degrees from the first on the {experiment.axes[k].label} axis, "
        "as IPAP's anti-phase member can be, and was turned to match it."
    )
    return replace(
        experiment,
        read=lambda lines: _turned(experiment, experiment.read(lines), k),
        notes=(*experiment.notes, note),
    )


def _combined(experiment: Experiment, names: tuple[str, ...]) -> Experiment:
    """Return the named combinations of each two adjacent planes, as the planes of a series."""
    if experiment.planes % 2:
        raise DataError(
            f"--combine needs two members, but {experiment.source} has {experiment.planes} "
            "plane(s). Give --interleaved 2 or both experiments, or leave --combine out."
        )
    weights = np.array([COMBINATIONS[name] for name in names], np.float32)
    planes = experiment.planes // 2 * len(names)

    def read(lines: slice) -> Array:
        data = experiment.read(lines)
        mixed = weights @ data.reshape(len(data), experiment.planes // 2, 2, -1)
        return mixed.reshape(len(data), planes, *data.shape[2:])

    return replace(experiment, read=read, series=series_axis(planes) if planes > 1 else None)


def _turned(experiment: Experiment, data: Array, k: int) -> Array:
    """Turn the odd planes of (line, plane, component, point). Axis 0 is the direct one."""
    data = data.copy()
    if k == 0:
        data[:, 1::2] *= 1j
    else:
        turn = -1j if experiment.axes[k].negate else 1j
        data[:, 1::2] = multiply(data[:, 1::2].swapaxes(2, 3), k - 1, turn).swapaxes(2, 3)
    return data


def _sample(experiment: Experiment) -> tuple[Array, Array]:
    """Return the points near the origin, and two planes there in the strongest columns."""
    points, size = experiment.schedule.points, experiment.direct.size
    reach = 1 + int((_VALUES / _COLUMNS / 8) ** (1 / points.shape[1]) / 2)
    lines = np.argsort(points.max(axis=1), kind="stable")
    most = min(
        np.count_nonzero(points.max(axis=1) < reach),
        4 * _VALUES // (experiment.rows_per_line * size),
    )
    lines = np.sort(lines[: max(most, 2)])
    spectra = experiment.pick(lines)[:, :2].copy()
    if not experiment.direct.transformed:
        fids = spectra[..., int(experiment.direct.group_delay) :]
        spectra = np.fft.fft(fids * np.cos(np.linspace(0, math.pi / 2, fids.shape[-1])))
    power = without_solvent(spectra, points[lines])
    if not experiment.direct.transformed:  # what is left of a solvent at the carrier
        power[np.abs(np.fft.fftfreq(len(power))) < 0.025] = 0
    strongest = spectra[..., np.argsort(power)[-_COLUMNS:]]
    return points[lines], strongest / (np.abs(strongest).max() + 1e-30)


def _tallness(experiment: Experiment, points: Array, spectra: Array) -> Array:
    """Measure the peaks of sum and difference by a high power, which NUS artefacts do not reach.

    The first measure takes them together, and the second takes the less peaked one. Either alone
    is misled: by hardly resolved doublets, or by equal members, whose difference is noise.
    """
    extent, powers = points.max(axis=0) + 1, []
    window = np.cos(math.pi / 2 * points / extent).prod(axis=1)
    for sign in (1, -1):
        mixed = spectra[:, :1] + sign * spectra[:, 1:]
        columns = to_columns(mixed, experiment.indirect, imaginary=True)
        signals = to_signals(apply_signs(columns, points, experiment.indirect))
        power = 0.0
        for signal, senses in zip(
            np.moveaxis(signals, -1, 0), signal_signs(len(extent)), strict=True
        ):
            filled = np.zeros((*signal.shape[:2], *(2 * extent)), np.complex64)
            filled[(..., *(points * senses).T)] = signal * window
            power += np.square(np.abs(np.fft.fftn(filled, axes=range(2, filled.ndim)))).sum(axis=1)
        powers.append(np.reshape(power, (len(columns), -1)).astype(float))
    # The columns count alike, so that no one of them decides.
    total = (powers[0] + powers[1]).sum(axis=1, keepdims=True) + 1e-300
    shares = [half / total for half in powers]
    together = sum(np.sum(share**4) for share in shares)
    apart = min(np.sum((share / (share.sum() + 1e-300)) ** 4) for share in shares)
    return np.array([together, apart]) + 1e-300

"""The shear that turns the multiplets of a homonuclear J-resolved spectrum upright.

A line at J along the indirect axis lies J from its shift along the direct one too, so each row is
moved back by its own frequency. A projection then shows one line for each spin.
"""

import numpy as np

from nusproc.model import Array, Axis


def tilt_shifts(data: Array, couplings: Axis, direct: Axis) -> Array:
    """Return by how many points to move each row of (..., row, column).

    The axis of couplings may run either way, and nothing but the slope of the multiplets shows
    which: the right shear piles their lines up in the projection.
    """
    hertz = (couplings.ppm() - couplings.carrier_ppm) * couplings.observe_mhz
    shifts = hertz * direct.size / direct.width_hz
    # The root keeps tall singlets, which have no slope, from drowning the multiplets.
    heights = np.sqrt(np.abs(data).reshape(-1, *data.shape[-2:]).sum(axis=0))

    def sharpness(trial: Array) -> float:
        moved = (np.roll(row, round(by)) for row, by in zip(heights, trial, strict=True))
        return float(np.abs(np.diff(sum(moved, np.zeros(direct.size)))).sum())

    return max(shifts, -shifts, key=sharpness)


def shear(data: Array, shifts: Array, magnitude: bool) -> Array:
    """Move the rows of (..., row, column) to the right. Zeros come in at the edges.

    Fractions of a point are interpolated by a Fourier transform. A magnitude is squared for that,
    as only its square is as smooth as the spectrum that it came from.
    """
    columns = data.shape[-1]
    size = 64 * int(np.ceil((columns + np.abs(shifts).max() + 1) / 64))
    turns = -2j * np.pi * np.fft.rfftfreq(size)
    result = np.empty(data.shape, np.float32)
    for row, shift in enumerate(shifts):
        values = data[..., row, :].astype(float) ** (1 + magnitude)
        moved = np.fft.irfft(np.fft.rfft(values, size) * np.exp(turns * shift), size)[..., :columns]
        result[..., row, :] = np.sqrt(np.maximum(moved, 0)) if magnitude else moved
    return result

"""A look at the data before any reconstruction, for the choices that need one."""

import math
from functools import cached_property

import numpy as np

from nusproc.analysis.damage.spoilt import strongest_columns
from nusproc.errors import DataError
from nusproc.model import Experiment

_VALUES = 1 << 21
_PIECES = 16


class Survey:
    """The `rows` of all lines, or of an even spread of them if they are many, at their `points`."""

    def __init__(self, experiment: Experiment) -> None:
        count = len(experiment.schedule)
        wanted = max(1, _VALUES // (experiment.rows_per_line * experiment.direct.size))
        pieces = [slice(0, count)]
        if wanted < count:
            length = math.ceil(wanted / _PIECES)
            starts = np.linspace(0, count - length, wanted // length).astype(int)
            pieces = [slice(start, start + length) for start in starts]
        self.rows = np.concatenate([experiment.read(piece) for piece in pieces])
        self.points = np.concatenate([experiment.schedule.points[piece] for piece in pieces])
        self._transformed = experiment.direct.transformed
        self.whole = wanted >= count
        if not np.any(self.rows):
            raise DataError(
                f"{experiment.source} holds only zeros. Check that the acquisition ran."
            )

    @cached_property
    def strongest(self) -> int:
        """The plane of a series in which most peaks are strongest.

        Each peak has one vote, since a solvent line can outweigh them all, and grow as they decay.
        """
        if self.rows.shape[1] == 1:
            return 0
        spectra = self.rows
        if not self._transformed:  # under a bell, which leaves the solvent no tails
            spectra = np.fft.fft(spectra * np.hanning(spectra.shape[-1] + 2)[1:-1].astype("f4"))
        profiles = np.square(np.abs(spectra), dtype=float).mean(axis=(0, 2))
        tops = profiles[:, strongest_columns(profiles.sum(axis=0))]
        return int(np.argmax((tops / tops.sum(axis=0)).sum(axis=1)))

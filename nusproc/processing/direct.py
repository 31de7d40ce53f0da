"""The direct dimension of recorded rows."""

from dataclasses import dataclass, replace

import numpy as np

from nusproc.model import Array, Axis
from nusproc.processing.baseline import Baseline
from nusproc.processing.solvent import remove_solvent
from nusproc.processing.transform import Step


@dataclass(frozen=True)
class DirectProcessing:
    """What happens to each recorded row. An axis that is transformed already is only cut.

    The baseline spans the `fitted` points, which include those that the step keeps.
    """

    axis: Axis
    step: Step
    solvent_hz: float = 0.0
    baseline: Baseline | None = None
    fitted: tuple[int, int] | None = None

    def quickly(self) -> "DirectProcessing":
        """Return the same processing with a quick step, for a look at the data."""
        return replace(self, step=replace(self.step, quick=True))

    def filtered(self, fids: Array) -> Array:
        """Return FIDs with their signs put right and the solvent removed."""
        if self.axis.negate:
            fids = fids.conj()
        if self.axis.alternate:
            fids = fids * (1 - 2 * (np.arange(fids.shape[-1]) % 2)).astype(np.float32)
        if self.solvent_hz:
            fids = remove_solvent(fids, self.solvent_hz / self.axis.width_hz, self.axis.group_delay)
        return fids

    def __call__(self, rows: Array) -> Array:
        """Turn rows (..., recorded point) into (..., column)."""
        step = replace(self.step, keep=self.fitted) if self.baseline else self.step
        rows = rows[..., step.kept] if self.axis.transformed else step(self.filtered(rows))
        if not self.baseline:
            return rows
        first, kept = step.kept.start, self.step.kept
        return self.baseline(rows)[..., kept.start - first : kept.stop - first]

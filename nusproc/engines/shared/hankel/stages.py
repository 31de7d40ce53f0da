"""The two nested loops of every low-rank method, for a batch whose traces go at their own pace."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from nusproc.engines.shared.hankel.traces import Traces, norms
from nusproc.engines.shared.interface import Settings
from nusproc.model import Array

# A step this much smaller than the noise changes nothing that can be seen. Under sparser sampling
# than this the steps are shorter in proportion, however far there is to go.
_NOISE_STEP = 0.07
_SPARSE = 0.15


class Stages(ABC):
    """A solver whose inner loop is `step` and whose outer loop is `advance`.

    `per_trace` names the subclass's arrays that have the trace as their first axis.
    """

    per_trace: ClassVar[tuple[str, ...]]

    def __init__(self, traces: Traces, settings: Settings) -> None:
        self.hankel, self.settings = traces.hankel, settings
        self.signal, self.noise = traces.signal, traces.noise
        self.emphasis = np.sqrt(self.hankel.counts / self.hankel.counts.mean())
        pace = min(1.0, float(traces.measured.mean()) / _SPARSE)
        self.unseen = _NOISE_STEP * pace * math.sqrt(traces.measured.size)
        self.stage = np.zeros(len(self.signal), int)

    @abstractmethod
    def step(self) -> Array:
        """Update `signal`, and return for each trace the `size` of what is still changing."""

    @abstractmethod
    def advance(self, settled: Array) -> Array:
        """Set up `stage` for the traces of these indices, and return which have finished."""

    def size(self, signal: Array) -> Array:
        """Return each trace's norm, with the points counted as often as its matrix holds them."""
        return norms(signal * self.emphasis)

    def tolerance(self) -> Array | float:
        """Return the relative change that ends each trace's present stage."""
        return self.settings["tolerance"]

    def run(self) -> tuple[Array, Array]:
        """Return the signals, and for each whether any stage hit the iteration limit."""
        result, stalled = np.empty_like(self.signal), np.zeros(len(self.signal), bool)
        place, steps = np.arange(len(result)), np.zeros(len(result), int)
        while len(place):
            change = self.step()
            steps += 1
            small = np.maximum(self.tolerance() * self.size(self.signal), self.unseen * self.noise)
            moving = change > small
            settled = np.flatnonzero(~moving | (steps >= self.settings["iterations"]))
            if not len(settled):
                continue
            stalled[place[settled]] |= moving[settled]
            steps[settled] = 0
            self.stage[settled] += 1
            done = settled[self.advance(settled)]
            if len(done):
                result[place[done]] = self.signal[done]
                kept = np.delete(np.arange(len(place)), done)
                place, steps = place[kept], steps[kept]
                for name in ("signal", "noise", "stage", *self.per_trace):
                    setattr(self, name, getattr(self, name)[kept])
        return result, stalled

    def noise_singular_value(self, chosen: Array) -> Array:
        """Return about the largest singular value that noise alone gives these traces."""
        return 2 * self.noise[chosen] * math.sqrt(math.prod(self.hankel.grid))

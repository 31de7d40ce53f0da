"""The papers' two simulations: five Lorentzian peaks on 512 points, over many random schedules.

The papers leave out the dwell time and the frequencies. Here they are 1 ms and `FREQUENCIES`.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from benchmarks.common import met, print_table
from nusproc.engines.shared.interface import Value
from nusproc.engines.shared.job import plan_job
from nusproc.model import Array, Phase
from nusproc.processing.hypercomplex import to_components, to_signals
from nusproc.sampling.generators import generate

SIZE = 512
NOISE = 0.005
FREQUENCIES = np.array([-0.34, -0.17, 0.01, 0.18, 0.35])

LOW_RANK = (0.60, 0.86, 0.94, 0.99, 0.995)
SUBSPACE = (0.93, 0.97, 0.99, 0.998, 0.998)
AS_PUBLISHED: dict[str, Value] = {"lead": 0, "width": 0.1, "noise": 0}
AS_PUBLISHED |= {"lambda": 1e3, "beta": 1, "step": 1}
FIVE_PEAK_ROWS: list[tuple[str, dict[str, Value], tuple[float, ...]]] = [
    ("lr", {}, LOW_RANK),
    ("lrmf", {}, LOW_RANK),
    ("sls", {}, SUBSPACE),
    ("slsmf", {}, SUBSPACE),
    ("joint", {}, (0.98,) * 5),
    ("eclr", {}, ()),
    ("lrmf", AS_PUBLISHED, ()),
    ("slsmf", AS_PUBLISHED | {"learning": "fixed", "strong": 5}, ()),
]


@dataclass(frozen=True)
class FivePeaks:
    """Amplitudes, and decay times in dwell times. The broadest peak comes first."""

    amplitudes: tuple[float, ...]
    decay_times: tuple[float, ...]

    def signal(self) -> Array:
        """Return the FID without noise."""
        rates = 2j * np.pi * FREQUENCIES - 1 / np.array(self.decay_times)
        return np.exp(np.outer(np.arange(SIZE), rates)) @ self.amplitudes

    def correlations(self, result: Array) -> Array:
        """Return Pearson's r with the true real spectrum, over three line widths at each peak."""
        true, found = np.fft.fft([self.signal(), result]).real
        distance = np.abs(np.fft.fftfreq(SIZE) - FREQUENCIES[:, None])
        regions = distance * np.pi * np.array(self.decay_times)[:, None] <= 1.5
        return np.array([np.corrcoef(true[near], found[near])[0, 1] for near in regions])


WEAK_AND_BROAD = FivePeaks((0.3, 0.4, 0.5, 1, 1), (10, 20, 30, 40, 80))
EQUAL_AREAS = FivePeaks((1, 1, 1, 1, 1), (5, 10, 15, 20, 30))


def trial(
    peaks: FivePeaks, count: int, engine: str, parameters: Mapping[str, Value], seed: int
) -> Array:
    """Return the peaks' correlations for one Poisson-gap schedule and one draw of the noise."""
    points = generate("poisson-gap", (SIZE,), count, seed).points
    data = to_components(peaks.signal()[points])
    data += np.random.default_rng(seed).normal(0, NOISE, data.shape)
    phases = (Phase(),) if parameters.get("echo") else None
    result = plan_job(data[None, None], points, (SIZE,), engine, parameters, phases).solve()
    return peaks.correlations(to_signals(result)[0, 0, :, 0])


def five_peaks(run: Callable[..., Iterator[Any]], trials: int) -> None:
    """Print the subspace paper's Table 4 for our engines."""

    def rows() -> Iterator[list[object]]:
        for engine, parameters, targets in FIVE_PEAK_ROWS:
            one = partial(trial, WEAK_AND_BROAD, 31, engine, parameters)
            found = np.array(list(run(one, range(trials))))
            mean, spread = found.mean(axis=0), found.std(axis=0)
            yield [
                engine + ", paper's settings" * bool(parameters),
                *(f"{m:.4f} ± {s:.3f}" for m, s in zip(mean, spread, strict=True)),
                ", ".join(map(str, targets)),
                met((mean >= targets).all()) if targets else "",
            ]

    header = ["Engine", *(f"Peak {peak}" for peak in range(1, 6)), "At least", "Target"]
    print_table(header, rows(), f"Five peaks, 31 of {SIZE} points: correlation, {trials} trials")


def equal_areas(run: Callable[..., Iterator[Any]], trials: int) -> None:
    """Print the low-rank paper's Figure 1: low rank should win on the two broadest peaks."""

    def mean(percent: int, engine: str, parameters: dict[str, Value]) -> Array:
        one = partial(trial, EQUAL_AREAS, round(SIZE * percent / 100), engine, parameters)
        return np.mean(list(run(one, range(trials))), axis=0)

    def rows() -> Iterator[list[object]]:
        for percent in (10, 15, 20):
            low_rank, sparse = mean(percent, "lr", {}), mean(percent, "irls", {"echo": True})
            wins = (low_rank[:2] > sparse[:2]).all()
            yield [f"{percent}%", "lr", *(f"{r:.4f}" for r in low_rank), met(wins)]
            yield [f"{percent}%", "irls, virtual echo", *(f"{r:.4f}" for r in sparse), ""]

    header = ["Sampled", "Engine", *(f"{time} ms" for time in EQUAL_AREAS.decay_times), "Target"]
    print_table(header, rows(), f"Five peaks of equal area: mean correlation, {trials} trials")

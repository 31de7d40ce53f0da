"""`joint` beside `ist` on simulated 3D and 4D experiments that have the flaws of real ones.

python -m benchmarks.unkind [noesy] [tocsy] [hncacb] [4d] [--seed N]
"""

import argparse
import time
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.common import Rows, parse_parts, print_table, scorer, scorer_layout
from nusproc.engines.shared.job import plan_job
from nusproc.model import Array, Axis, Columns, Peak, Phase, Schedule, Stored
from nusproc.parallel.executor import one_blas_thread
from nusproc.sampling.generators import count_at, generate
from nusproc.simulation.flaws import Flaw, added_peaks
from nusproc.simulation.peaks import observe_mhz
from nusproc.simulation.signal import Recording, recorded_lines

NO_DELAY, HALF_DWELL = Phase(), Phase(-90, 180)
FIRST_COLUMN_PPM = 8.0
Random = np.random.Generator


def _axis(nucleus: str, size: int, carrier: float, width: float, phase: Phase = NO_DELAY) -> Axis:
    observe = observe_mhz(nucleus, 600)
    return Axis(
        nucleus, size, width * observe, observe, carrier, mode="states", stored=Stored(phase)
    )


DIRECT = _axis("1H", 144, 6.9, 5.0)
NITROGEN = _axis("15N", 32, 118, 30)
PROTON = _axis("1H", 80, 4.7, 11, HALF_DWELL)

# The peaks of one amide's strip: their shifts on the axes after 15N, heights, and widths in Hz.
Strip = Iterable[tuple[tuple[float, ...], float, tuple[float, ...]]]


def _noesy(random: Random) -> Strip:
    """Ten cross peaks over two decades, some of them beside the diagonal."""
    for mean, spread in [(8.2, 0.6)] * 2 + [(4.4, 0.4)] * 3 + [(1.8, 0.7)] * 5:
        yield (random.normal(mean, spread),), 10 ** random.uniform(-1.5, 0.4), (22,)


def _tocsy(random: Random) -> Strip:
    """An alpha proton, and weaker ones along the side chain."""
    yield (random.normal(4.4, 0.4),), random.uniform(1, 5), (20,)
    for _ in range(random.integers(1, 5)):
        yield (random.normal(1.9, 0.7),), 10 ** random.uniform(-1, 0.3), (24,)


def _hncacb(random: Random) -> Strip:
    """CA and CB with opposite signs, and the weaker pair of the residue before."""
    for height in (1, random.uniform(0.15, 0.45)):
        yield (random.normal(57, 4),), height, (25,)
        yield (random.choice([19, 30, 33, 40, 66]) + random.normal(0, 2),), -0.8 * height, (25,)


def _hncoca(random: Random) -> Strip:
    """One strong peak and one weak."""
    for height in (1, random.uniform(0.1, 0.3)):
        yield (random.normal(176, 2), random.normal(57, 4)), height, (12, 25)


@dataclass(frozen=True)
class Recipe:
    """An experiment: its axes after 1H, and so many amides within so many columns."""

    axes: tuple[Axis, ...]
    strip: Callable[[Random], Strip]
    amides: int
    columns: int
    percent: float
    noise: float


RECIPES = {
    "noesy": Recipe((NITROGEN, PROTON), _noesy, 14, 24, 8, 0.03),
    "tocsy": Recipe((NITROGEN, PROTON), _tocsy, 14, 24, 5, 0.06),
    "hncacb": Recipe((NITROGEN, _axis("13C", 64, 43, 64)), _hncacb, 16, 24, 6, 0.4),
    "4d": Recipe(
        (replace(NITROGEN, size=16), _axis("13C", 16, 176, 12), _axis("13C", 20, 56, 28)),
        *(_hncoca, 12, 12, 4, 0.4),
    ),
}


@dataclass(frozen=True, eq=False)
class Unkind:
    """Measured columns at `points`, and the noisy full data (column, 1, *grid, component)."""

    data: Columns
    points: Array
    grid: tuple[int, ...]
    reference: Array
    phases: tuple[Phase, ...]

    def spectrum(self, signal: Array) -> Array:
        """Return the scorer's real spectrum of a solution, with each axis's own phase."""
        signal = scorer_layout(signal)
        for axis, (size, phase) in enumerate(zip(self.grid, self.phases, strict=True), 1):
            window = np.cos(0.48 * np.pi * np.arange(size) / (size - 1)) ** 2
            window[0] = 1 if phase.p1 else 0.5
            cosine, sine = np.moveaxis(signal, len(self.grid) + 1, 0)
            lines = np.fft.fft(np.moveaxis(cosine + 1j * sine, axis, -1) * window, 2 * size)
            lines *= np.exp(-1j * np.radians(phase.p1) * np.fft.fftfreq(2 * size))
            signal = np.moveaxis(np.fft.fftshift(lines.real, -1), -1, axis)
        return signal

    def figures(self, signal: Array) -> dict[str, float]:
        """Return the scorer's figures for a solution."""
        return scorer().compare(self.spectrum(signal), self.spectrum(self.reference))


def unkind_case(name: str, seed: int = 0, flaws: Collection[Flaw] = tuple(Flaw)) -> Unkind:
    """Simulate one of `RECIPES`. The seed draws the sample, the noise and the schedule."""
    recipe, random = RECIPES[name], np.random.default_rng(seed)
    axes, grid = (DIRECT, *recipe.axes), tuple(axis.size for axis in recipe.axes)
    hertz = np.fft.fftfreq(2 * DIRECT.size, 1 / DIRECT.width_hz)
    ppm = DIRECT.carrier_ppm + hertz / DIRECT.observe_mhz
    kept = np.flatnonzero(ppm >= FIRST_COLUMN_PPM)[: recipe.columns]
    peaks = []
    for _ in range(recipe.amides):
        amide = random.uniform(*ppm[kept[[0, -1]]]), random.uniform(106, 130)
        strength, broadening = random.lognormal(0, (0.5, 0.2))
        for shifts, height, widths in recipe.strip(random):
            widths = tuple(broadening * np.array([16, 8, *widths]))
            peaks.append(Peak((*amide, *shifts), strength * height, widths))
    for peak in added_peaks(axes, peaks, flaws, seed):
        inside = peak.ppm[0] if peak.label[0] == "D" else random.uniform(*ppm[kept[[0, -1]]])
        peaks.append(replace(peak, ppm=(inside, *peak.ppm[1:])))

    everywhere = Schedule.uniform(grid).points
    lines = recorded_lines(axes, peaks, everywhere, Recording(recipe.noise, seed, flaws, (), True))
    window = np.cos(0.48 * np.pi * np.linspace(0, 1, DIRECT.size)) ** 2
    columns = [np.fft.fft(fids[0] * window, len(ppm)).real[:, kept] for fids in lines]
    reference: Array = np.zeros((len(kept), 1, *grid, 2 ** len(grid)), np.float32)
    reference[:, :, *everywhere.T] = np.transpose(columns, (2, 0, 1))[:, None]
    points = generate("poisson-gap", grid, count_at(recipe.percent, grid), seed).points
    phases = tuple(axis.stored.phase or Phase() for axis in recipe.axes)
    return Unkind(reference[:, :, *points.T], points, grid, reference, phases)


def rows(names: Iterable[str], seed: int) -> Rows:
    """Yield each case's error, false peaks and lost peaks, and the CPU time of `joint`."""
    for name in names:
        case, cells = unkind_case(name, seed), []
        for engine in ("joint", "ist"):
            started = time.process_time()
            signal = plan_job(case.data, case.points, case.grid, engine, phases=case.phases).solve()
            seconds = time.process_time() - started
            cells += ["{error:.3f} / {false} / {lost}".format(**case.figures(signal))]
            cells += [f"{seconds:.1f}"]
        yield name, f"{RECIPES[name].percent}% of {' x '.join(map(str, case.grid))}", *cells


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="of the samples and the schedules")
    given = parse_parts(parser, RECIPES)
    header = "Case", "Sampled", "joint", "CPU s", "ist", "CPU s"
    print_table(header, rows(given.parts, given.seed), "Error / false peaks / lost peaks")


if __name__ == "__main__":
    with one_blas_thread():
        main()

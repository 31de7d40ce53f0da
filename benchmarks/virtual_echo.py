"""The compressed-sensing engines on real data, and what the virtual echo adds to them."""

import argparse
from dataclasses import replace

from benchmarks.common import Case, load_case, met, print_table, reference_dir, scorer
from nusproc.analysis.peaks import find_maxima
from nusproc.choices.masks import box_mask
from nusproc.engines.shared.job import Mask
from nusproc.formats.experiment import open_experiment
from nusproc.model import Array, Axis, Phase, ReadOptions
from nusproc.parallel.executor import one_blas_thread
from nusproc.sampling.generators import count_at

ERROR_LIMITS = {"ist": 0.0345, "irls": 0.06}
PERCENTAGES = {"sift": 25, "ist": 10, "irls": 10}
MASK_HZ = 60.0
MASK_COLUMNS = 15
PHASE_ERRORS = (0, 5, 10, 20, 45, 90)


def ubiquitin(engine: str, trials: int) -> Case:
    """Return ubiquitin at the engine's sampling level, for `sift` with a box on each peak."""
    case = load_case("ubiquitin-10")
    case = case.redrawn(count_at(PERCENTAGES[engine], case.grid), trials)
    return replace(case, mask=peak_mask(case.truth)) if engine == "sift" else case


def peak_mask(signal: Array) -> Mask:
    """Return the boxes. The case's file has no true axes, so 15N comes from the raw data."""
    with open_experiment(reference_dir() / "data/bruker/ubq_hsqc_full", ReadOptions()) as raw:
        (nitrogen,) = raw.indirect
    columns = Axis("column", len(signal), len(signal), 1.0, 0.0, centre=0)
    spectrum = scorer().spectrum(signal, False)
    column, row = find_maxima(spectrum, scorer().peak_level(spectrum)).T
    hertz = (row / spectrum.shape[1] - 0.5) * nitrogen.width_hz
    shifts = nitrogen.carrier_ppm + hertz / nitrogen.observe_mhz
    peaks = list(zip(columns.ppm()[column], shifts, strict=True))
    widths = MASK_COLUMNS, MASK_HZ
    return box_mask("ubiquitin", peaks, widths, (columns, nitrogen), signal.shape[1:2])


def accuracy() -> None:
    """Print the errors with and without the echo. The limits apply without it."""
    rows = []
    for case in "gb1-15", "hnco-5":
        bench = load_case(case)
        for engine, limit in ERROR_LIMITS.items():
            fid, echo = (bench.figures(engine, echo=on)["error"] for on in (False, True))
            verdict = (limit, met(fid <= limit)) if case == "gb1-15" else ("", "")
            rows.append((case, engine, f"{fid:.4f}", f"{echo:.4f}", *verdict))
    print_table(("Case", "Engine", "FID", "Echo", "At most", "Result"), rows, "Error")


def gain(trials: int) -> None:
    """Print what the echo gains on ubiquitin, and how much is left when the phase is wrong."""
    gains, fading = [], []
    for engine, percent in PERCENTAGES.items():
        bench = ubiquitin(engine, trials)
        fid = bench.figures(engine, echo=False)
        echoes = [bench.figures(engine, Phase(degrees), echo=True) for degrees in PHASE_ERRORS]
        forms = bench.figures(engine, echo=False, zero_fill=1), fid, echoes[0]
        pairs = [f"{one['r']:.4f} / {one['error']:.3f}" for one in forms]
        better = echoes[0]["r"] > fid["r"] and echoes[0]["error"] < fid["error"]
        gains.append((engine, f"{percent}%", *pairs, met(better)))
        fading.append((engine, *(f"{one['error']:.3f}" for one in (fid, *echoes))))
    header = "Engine", "Sampling", "FID, zero_fill=1", "FID", "Echo", "Echo is better"
    print_table(header, gains, f"Ubiquitin: r / error, mean of {trials} schedules")
    errors = (f"Echo, {degrees}°" for degrees in PHASE_ERRORS)
    title = "Error when the echo is forced on a wrong phase"
    print_table(("Engine", "FID", *errors), fading, title)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=10, help="schedules for ubiquitin")
    options = parser.parse_args()
    with one_blas_thread():
        accuracy()
        gain(options.trials)


if __name__ == "__main__":
    main()

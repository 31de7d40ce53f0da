"""The `process` part of `benchmarks.trust`: the estimate, checked as a user would check it."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import Rows, met
from benchmarks.peaks import make_spectra
from nusproc.analysis.compare import compare
from nusproc.formats.pipe import read_spectrum

# A case with the number of its schedule, or data with the percentage that is kept; and options.
PROCESSED = (
    ("real-hnco-5", 0, {}),
    ("real-hnco-5", 0, {"extend": "off"}),
    ("hard/methyl_series/test%03d.fid", 25, {}),
    ("hard/methyl_series/test%03d.fid", 25, {"direct_range": "-0.7:1"}),
    *((f"bruker/{name}", 25, {}) for name in ("ubq_hsqc_full", "sofast_15n", "hsqc13c_td900")),
    *((f"bruker/{name}", 25, {}) for name in ("btrosy_15n", "psp_hmbc_ea", "clipcosy_states")),
    *((f"varian/{name}", 25, {}) for name in ("ghsqcad", "ztocsy")),
)


def process_rows(engine: str) -> Rows:
    """Thin real data and run `process` as a user would, on them and with its settings on all."""
    for name, amount, options in PROCESSED:
        with tempfile.TemporaryDirectory() as scratch:
            yield process_row(name, amount, Path(scratch), options | {"engine": engine})


def process_row(name: str, amount: int, folder: Path, options: dict[str, object]) -> list[object]:
    """Return the true error, the ratio, and the share of the true peaks within their intervals."""
    predicted = make_spectra(name, amount, folder, **options, validate=True)["predicted_error"]
    thin, errors, full = (
        read_spectrum(folder / f"{k}.ft").data for k in ("thin", "errors", "full")
    )
    found = compare(thin, full, series=thin.ndim == 3 and "series" in name)
    at = tuple(found.match.indices.T)
    covered = np.mean(np.abs(thin[at] - full[at]) <= 1.96 * errors[at])
    label = f"{Path(name.partition('/test')[0]).name} at {amount}%" if "/" in name else name
    label += "".join(f", {key} {value}" for key, value in options.items() if key != "engine")
    ratio, cover = predicted / found.error, f"{covered:.1%} of {found.peaks}"
    return [label, f"{found.error:.4f}", f"{ratio:.2f}", cover, met(0.8 <= ratio <= 1.3)]

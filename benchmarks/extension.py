"""What linear prediction does to real peaks: the first half of a data set, against all of it."""

import numpy as np
from scipy.ndimage import maximum_filter

from benchmarks.common import print_table, reference_dir
from nusproc.choices.settings.values import settings_from
from nusproc.parallel.machine import Machine
from nusproc.processing.prediction import extend
from nusproc.workflows.process.prepare import noise_of, prepare

FOLDERS = (
    "bruker/ubq_hsqc_full",
    "bruker/btrosy_15n",
    "bruker/psp_hsqc13c",
    "bruker/psp_hmbc_ea",
    "bruker/noesy_xwin",
    "bruker/clipcosy_states",
    "varian/ztocsy",
    "bruker/ibuprofen_cosy_bigendian",
)


def figures(found: np.ndarray, truth: np.ndarray, level: float) -> list[str]:
    """Return the error on the peaks, the median bias of tall and weak ones, and the false ones.

    A maximum is false, or split off, if the truth has nothing half as tall near it.
    """
    size, ours = np.abs(truth), np.abs(found)
    peaks = size > level
    tops = peaks & (size == maximum_filter(size, 5))
    bias, weak = found[tops] / truth[tops] - 1, size[tops] < 4 * level
    false = (ours == maximum_filter(ours, 5)) & (ours > level)
    false &= maximum_filter(size, (3, 9)) < ours / 2
    error = np.linalg.norm((found - truth)[peaks]) / np.linalg.norm(truth[peaks])
    biases = [f"{np.median(bias[some]):+.0%}" for some in (~weak, weak)]
    return [f"{error:.1%}", *biases, f"{false.sum()} to {tops.sum()}"]


def row(name: str) -> list[str]:
    """Compare prediction, and zeros in its place, with the measured second half."""
    settings = settings_from({"extend": "off"})
    with prepare([reference_dir() / "data" / name], settings, Machine(workers=1)) as run:
        signal, known = run.job.solve(), noise_of(run.job)
    length = signal.shape[2]
    early = np.arange(length) < length // 2
    longer = extend(signal[:, :, early], (length,), known)
    truth, predicted, cut = (
        run.transform(one)[:, 0] for one in (signal, longer, signal * early[:, None])
    )
    noise = np.quantile(np.abs(truth), 0.25) / (0.32 if run.transform.linear else 1)
    level = max(8 * noise, 0.003 * np.abs(truth).max())
    return [name, *figures(predicted, truth, level), *figures(cut, truth, level)[::3]]


if __name__ == "__main__":
    heads = ["Data", "Error", "Tall peaks", "Weak peaks", "False to true"]
    print_table([*heads, "Zeros: error", "Zeros: false"], map(row, FOLDERS), "Half predicted")

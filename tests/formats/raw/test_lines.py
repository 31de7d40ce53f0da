import pickle
import tracemalloc

import numpy as np
import pytest

from nusproc.errors import DataError
from nusproc.formats.experiment import open_experiment
from tests.formats.spectrometer import (
    ECHO_ANTIECHO,
    STATES,
    TPPI,
    loaded,
    numbered,
    said,
    set_records,
    write_parameters,
    write_ser,
)


def test_echo_and_antiecho_are_combined(nus):
    set_records(nus / "acqu2s", FnMODE=ECHO_ANTIECHO)
    assert loaded(nus)[1][1, 0, :, 0].tolist() == [3 - 4, 1j * (3 + 4)]


def test_sequential_sampling_of_the_direct_axis_leaves_no_mirror_peak(tmp_path):
    signal = [1e6 * np.exp((1.1j - 0.02) * (np.arange(256) + delay)) for delay in (0, 0.5)]
    write_parameters(tmp_path, [TPPI], [2], td=512, AQ_mod=2)
    write_ser(tmp_path, [signal[0].real + 1j * signal[1].imag] * 2)
    assert np.abs(loaded(tmp_path)[1][0, 0, 0] - signal[0])[8:].max() < 2e4


def test_repeated_lines_are_averaged_in_any_slice(nus):
    (nus / "nuslist").write_text("0\n9\n0\n15\n0\n")
    experiment, data = loaded(nus)
    assert data[:, 0, 0, 0].real.tolist() == [5, 3, 7]
    assert said(experiment, "2 repeated")
    assert np.array_equal(pickle.loads(pickle.dumps(experiment.read))(slice(1, 3)), data[1:])


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300])
def test_values_that_are_not_finite_are_refused(tmp_path, value):
    fids = numbered(8)
    fids[5, 3] = value
    write_ser(write_parameters(tmp_path, [STATES], [8], DTYPA=2), fids)
    with pytest.raises(DataError, match="FID 6 holds NaN"):
        loaded(tmp_path)


def test_a_slice_of_lines_takes_the_memory_of_that_slice(tmp_path):
    write_ser(write_parameters(tmp_path, [STATES], [512], td=4096), numbered(512, points=2048))
    tracemalloc.start()
    with open_experiment(tmp_path) as experiment:
        experiment.read(slice(100, 104))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (tmp_path / "ser").stat().st_size / 3

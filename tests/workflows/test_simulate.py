import nmrglue as ng
import numpy as np
import pytest

from nusproc.choices.sampling import Sampling
from nusproc.choices.simulation import Simulation
from nusproc.errors import DataError, UsageError
from nusproc.formats.peaks.reader import read_peaks
from nusproc.formats.pipe import read_spectrum
from nusproc.workflows.process.run import Targets, process
from nusproc.workflows.simulate import simulate
from tests.formats.spectrometer import loaded
from tests.workflows.process.test_conventions import assert_peaks

SHIFTS = [(9.4, 127.0, 172.5, 47.0), (8.1, 110.0, 179.0, 64.0), (6.9, 121.0, 174.0, 58.0)]


@pytest.mark.parametrize(
    "modes",
    [("echo-antiecho",), ("tppi",), ("qseq",), ("qf",), ("states", "states-tppi"),
     ("states-tppi", "echo-antiecho", "states")],
)  # fmt: skip
def test_listed_peaks_come_out_at_their_ppm_with_no_options(tmp_path, modes):
    peaks = [
        (ppm[: len(modes) + 1], height) for ppm, height in zip(SHIFTS, (1, -0.8, 0.7), strict=True)
    ]
    header = ",".join([*(f"{letter}_ppm" for letter in "xyza"[: len(modes) + 1]), "height"])
    np.savetxt(
        tmp_path / "a.csv", [[*p, h] for p, h in peaks], delimiter=",", header=header, comments=""
    )
    size = ((32,), (12, 10), (6, 7, 8))[len(modes) - 1]
    simulate(tmp_path / "a", Simulation(tmp_path / "a.csv", size=size, points=128, modes=modes))
    spectrum = read_spectrum(process([tmp_path / "a"], Targets(tmp_path / "a.ft")).spectrum)
    assert_peaks(spectrum.data, spectrum.axes, peaks, signed=modes != ("qf",))


def test_nus_data_are_a_subset_of_their_twin(tmp_path):
    for name, sampling in (("full", Sampling()), ("nus", Sampling(percent=30))):
        simulate(tmp_path / name, Simulation(seed=4, size=(6, 5), points=100, sampling=sampling))
    (nus, thinned), (_, full) = loaded(tmp_path / "nus"), loaded(tmp_path / "full")
    assert len(thinned) == 9
    assert np.array_equal(thinned, full[nus.schedule.points @ [1, 6]])
    assert "Simulated" in (tmp_path / "nus/acqus").read_text()


def test_the_sample_is_what_its_commands_make(tmp_path, sample_data):
    sampling = Sampling(sample_data.parent / "schedules/sample_hsqc.txt")
    made = simulate(tmp_path / "nus", Simulation(seed=7, size=(96,), sampling=sampling))
    data, (sample, stored) = loaded(tmp_path / "nus")[1], loaded(sample_data / "hsqc_nus")
    assert np.abs(data - stored).max() < 1e-6 * np.abs(stored).max()
    assert np.array_equal(
        stored, loaded(sample_data / "hsqc_full")[1][sample.schedule.points[:, 0]]
    )
    assert read_peaks(sample_data / "hsqc_nus/peaks.csv") == made.peaks


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_nmrglue_reads_the_sample(sample_data):
    parameters, fids = ng.bruker.read(str(sample_data / "hsqc_nus"))
    assert (fids.shape, len(parameters["nuslist"])) == ((48, 512), 24)
    assert np.abs(fids).mean(axis=0)[:50].max() < np.abs(fids).mean(axis=0)[70] / 4


@pytest.mark.parametrize(
    ("wanted", "error"),
    [
        (Simulation(dimensions=3, size=(8,)), UsageError),
        (Simulation(nuclei=("1H", "7Li")), UsageError),
        (Simulation(modes=("series",)), UsageError),
        (Simulation(size=(4, 4, 4, 4)), UsageError),
        (Simulation(size=(500, 500, 500)), DataError),
        (Simulation(points=10**9), DataError),
    ],
)
def test_an_impossible_request_is_refused_and_leaves_nothing(tmp_path, wanted, error):
    with pytest.raises(error):
        simulate(tmp_path / "a", wanted)
    assert not list(tmp_path.iterdir())


def test_the_command_takes_its_dimensions_from_a_schedule(nusproc, tmp_path):
    (tmp_path / "list").write_text("0 0\n3 1\n1 4\n")
    done = nusproc("simulate", "-o", tmp_path / "a", "--schedule", tmp_path / "list")
    assert "3 of 4 x 5 increments" in done.stderr
    assert "--overwrite" in nusproc("simulate", "-o", tmp_path / "a", status=1).stderr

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


@pytest.mark.parametrize("flaws", [(), ("all",)])
def test_nus_data_are_a_subset_of_their_twin(tmp_path, flaws):
    for name, sampling in (("full", Sampling()), ("nus", Sampling(percent=30))):
        wanted = Simulation(seed=4, size=(6, 5), points=100, sampling=sampling, flaws=flaws)
        simulate(tmp_path / name, wanted)
    (nus, thinned), (_, full) = loaded(tmp_path / "nus"), loaded(tmp_path / "full")
    assert len(thinned) == 9
    assert np.array_equal(thinned, full[nus.schedule.points @ [1, 6]])
    assert "Simulated" in (tmp_path / "nus/acqus").read_text()


@pytest.mark.parametrize("size", [(8,), (4, 3)])
@pytest.mark.parametrize("percent", [None, 50])
def test_a_series_decays_at_the_listed_rate(tmp_path, size, percent):
    names, shifts = ("x_ppm,y_ppm,z_ppm", "8,120,175") if size[1:] else ("x_ppm,y_ppm", "8,120")
    (tmp_path / "a.csv").write_text(f"{names},rate\n{shifts},12.5\n")
    delays, sampling = (0.0, 0.1, 0.04), Sampling(percent=percent)
    wanted = Simulation(
        tmp_path / "a.csv", size=size, points=100, noise=0, delays=delays, sampling=sampling
    )
    simulate(tmp_path / "a", wanted)
    experiment, data = loaded(tmp_path / "a")
    assert experiment.schedule.grid == size
    decay = np.exp(-12.5 * np.array(delays))[:, None, None]
    assert np.allclose(data, data[:, :1] * decay, atol=1e-6 * np.abs(data).max())
    assert tuple(np.loadtxt(tmp_path / "a/vdlist")) == delays
    assert read_peaks(tmp_path / "a/peaks.csv")[0].rate == 12.5


def test_kept_amplitudes_can_be_compared_between_runs(tmp_path):
    found = []
    for name, height in (("a", 3e-3), ("b", 6e9)):
        listed = tmp_path / f"{name}.csv"
        listed.write_text(f"x_ppm,y_ppm,height\n8,120,{height}\n")
        wanted = Simulation(listed, size=(4,), modes=("states",), noise=0, keep_amplitudes=True)
        simulate(tmp_path / name, wanted)
        fid = np.fromfile(tmp_path / name / "ser", "<c16", 512)
        assert abs(fid[168]) == pytest.approx(height * np.exp(-np.pi * 16 * 100 / 7200), rel=0.01)
        found.append(np.abs(loaded(tmp_path / name)[1]).max())
    assert found[1] / found[0] == pytest.approx(2e12)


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
        (Simulation(flaws=("dust",)), UsageError),
        (Simulation(flaws=("diagonal",)), UsageError),
        (Simulation(delays=(0.0, 0.0)), UsageError),
        (Simulation(dimensions=4, delays=(0.0, 1.0)), UsageError),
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

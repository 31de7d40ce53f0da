from dataclasses import replace

import numpy as np
import pytest

from nusproc.choices.sampling import Sampling
from nusproc.errors import DataError, OutputError
from nusproc.formats.disk.output import Outputs
from nusproc.formats.pipe import write_experiment
from nusproc.model import ReadOptions
from nusproc.workflows.undersample import undersample
from tests.formats import spectrometer as made
from tests.formats.spectrometer import loaded, numbered


def assert_subset(source, thinned, count, **options):
    (full, all_data), (nus, data) = loaded(source), loaded(thinned, **options)
    places = np.ravel_multi_index(nus.schedule.points.T, full.schedule.grid, order="F")
    assert (len(nus.schedule), nus.unfinished) == (count, False)
    assert np.array_equal(data, all_data[places])
    assert (nus.direct, nus.indirect, nus.gain) == (full.direct, full.indirect, full.gain)


@pytest.mark.parametrize(
    ("modes", "tds", "aqseq", "count"),
    [
        ([made.TPPI], [16], 0, 8),
        ([made.ECHO_ANTIECHO, made.STATES_TPPI], [8, 12], 0, 12),
        ([made.ECHO_ANTIECHO, made.STATES_TPPI], [8, 12], 1, 12),
        ([made.STATES, made.QF], [16, 3], 0, 4),
        ([made.STATES, made.QF], [16, 3], 1, 4),
        ([made.STATES, made.STATES], [1, 16], 0, 4),
        ([made.STATES] * 3, [6, 4, 8], 0, 12),
    ],
)
def test_a_bruker_folder_keeps_its_fids_and_parameters(tmp_path, modes, tds, aqseq, count):
    source = made.write_parameters(tmp_path / "a", modes, tds, AQSEQ=aqseq, BYTORDA=1, DTYPA=2)
    made.write_records(source / "pdata/1/procs", PHC0=33, SF=600.1301)
    made.write_ser(source, numbered(np.prod(tds)))
    undersample(source, tmp_path / "b", Sampling(percent=50))
    assert_subset(source, tmp_path / "b", count)


def test_a_varian_3d_keeps_its_fids_and_parameters(tmp_path):
    loops = {"ni": 4, "ni2": 3, "array": "phase,phase2", "phase": (1, 2), "phase2": (1, 2)}
    source = made.write_varian(tmp_path / "a", numbered(48), "i4", 2, **loops)
    undersample(source, tmp_path / "b", Sampling(percent=50))
    assert_subset(source, tmp_path / "b", 6)


@pytest.mark.parametrize("name", ["bruker/noesy_xwin", "bruker/dqfcosy_aborted", "varian/ghsqcad"])
def test_real_folders_are_thinned(reference, tmp_path, name):
    done = undersample(reference / "data" / name, tmp_path / "b", Sampling(percent=30))
    assert_subset(reference / "data" / name, tmp_path / "b", len(done.schedule))


@pytest.mark.parametrize("expand", [True, False])
def test_nmrpipe_data_get_their_schedule_beside_them(tmp_path, sample_data, expand):
    with Outputs() as outputs:
        write_experiment(outputs, tmp_path / "a.fid", loaded(sample_data / "hsqc_full")[0])
    done = undersample(tmp_path / "a.fid", tmp_path / "b.fid", Sampling(percent=25), expand=expand)
    assert_subset(
        tmp_path / "a.fid", tmp_path / "b.fid", 24, schedule=done.schedule_path, size=(96,)
    )


def test_the_command_turns_the_full_sample_into_the_nus_sample(nusproc, tmp_path, sample_data):
    schedule = sample_data / "hsqc_nus/nuslist"
    nusproc("undersample", sample_data / "hsqc_full", "--schedule", schedule, "-o", tmp_path / "b")
    assert (tmp_path / "b/ser").read_bytes() == (sample_data / "hsqc_nus/ser").read_bytes()
    nusproc("undersample", sample_data / "hsqc_full", "-o", tmp_path / "c", status=2)


def test_increments_that_were_not_measured_are_refused(tmp_path, sample_data):
    (tmp_path / "list").write_text("0\n95\n")
    sampling = Sampling(tmp_path / "list")
    for name, chosen, size, message in (
        ("hsqc_nus", sampling, None, "does not hold, such as 95"),
        ("hsqc_nus", replace(sampling, schedule=None, percent=10), None, "fully sampled"),
        ("hsqc_full", sampling, (64,), "off the grid"),
    ):
        with pytest.raises(DataError, match=message):
            undersample(sample_data / name, tmp_path / "b", chosen, ReadOptions(size=size))
    assert [path.name for path in tmp_path.iterdir()] == ["list"]


def test_the_input_is_never_replaced(tmp_path):
    source = made.write_ser(made.write_parameters(tmp_path / "a", [made.STATES], [8]), numbered(8))
    with pytest.raises(OutputError, match="input"):
        undersample(source / "ser", source, Sampling(percent=50), overwrite=True)

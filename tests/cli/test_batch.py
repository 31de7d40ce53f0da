"""Batches in real processes: killed, interrupted, side by side, and short of disk."""

import os
import random
import shutil
import signal

import pytest

from tests.parallel.tasks import python, wait_for
from tests.workflows.batch.batches import QUICK_WORDS, experiment, hidden, index, spectra

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    experiment(folder / "a/1", 1)
    experiment(folder / "a_1", 2)
    experiment(folder / "hnco", 3, size=(6, 6), percent=40)
    return folder


@pytest.fixture(scope="module")
def calm(data, tmp_path_factory, nusproc):
    """The output folder of an undisturbed batch."""
    output = tmp_path_factory.mktemp("calm")
    done = nusproc("batch", data, "-o", output, *QUICK_WORDS)
    assert done.stdout == b""
    assert "3 processed, 0 up to date, 0 skipped, 0 failed" in done.stderr
    return output


def started(data, output, *more, **options):
    return python("-m", "nusproc", "batch", data, "-o", output, *QUICK_WORDS, *more, **options)


def test_every_spectrum_has_its_picture_in_the_index(calm):
    page = (calm / "index.html").read_text()
    assert len(spectra(calm)) == 3
    for spectrum in calm.glob("*.ft?"):
        assert f'src="{spectrum.stem}.png"' in page
        assert spectrum.with_suffix(".png").read_bytes().startswith(b"\x89PNG")


def test_a_batch_killed_at_any_step_and_run_again_ends_with_the_same_spectra(data, tmp_path):
    draw = random.Random(7).random
    trials = [f"{(k + draw()) / 8},{draw() / 3}" for k in range(8)]
    with python("-m", "tests.workflows.batch.batches", data, tmp_path, *trials) as child:
        printed, errors = child.communicate(timeout=900)
    statuses = [line.split() for line in printed.splitlines()]
    assert [(first, last) for first, _, last in statuses] == [("-9", "0")] * 8, errors
    assert len(spectra(tmp_path / "calm")) == 3
    for number in range(8):
        output = tmp_path / str(number)
        assert spectra(output) == spectra(tmp_path / "calm")
        assert [row["status"] for row in index(output).values()] == ["done"] * 3
        assert not hidden(output)


def test_the_command_survives_sigkill_from_outside(data, calm, tmp_path, nusproc):
    for count in sorted(random.Random(3).sample(range(3, 11), 2)):
        with started(data, tmp_path) as child:
            wait_for(lambda: len(os.listdir(tmp_path)) >= count)  # noqa: B023, PTH208
            child.kill()
    nusproc("batch", data, "-o", tmp_path, *QUICK_WORDS)
    assert spectra(tmp_path) == spectra(calm)
    assert not hidden(tmp_path)


def test_two_batches_on_one_folder_do_each_experiment_once(data, calm, tmp_path):
    with started(data, tmp_path) as one, started(data, tmp_path) as other:
        told = one.communicate(timeout=600)[1] + other.communicate(timeout=600)[1]
    assert (one.returncode, other.returncode) == (0, 0), told
    assert (told.count("Wrote"), told.count("Up to date")) == (3, 3)
    assert spectra(tmp_path) == spectra(calm)
    assert [row["status"] for row in index(tmp_path).values()] == ["done"] * 3


@pytest.mark.parametrize(("room", "told"), [(16_000, "3 failed"), (100, "Error: Cannot write")])
def test_a_full_disk_leaves_earlier_outputs_whole(data, calm, tmp_path, room, told):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    output = shutil.copytree(calm, tmp_path / "out")
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    with started(data, output, "--window=none", preexec_fn=limit, env=environment) as child:
        errors = child.communicate(timeout=600)[1]
    assert child.returncode == 1
    assert told in errors
    assert "Free some space" in errors
    assert "Traceback" not in errors
    for file in calm.glob("[!.i]*"):
        assert (output / file.name).read_bytes() == file.read_bytes()
    assert len(index(output)) == 3
    assert not hidden(output)


def test_a_watch_takes_up_a_new_experiment_and_ends_on_sigterm(data, calm, tmp_path):
    (tmp_path / "in").mkdir()
    with started(tmp_path / "in", tmp_path / "out", "--watch", "--interval=0.1") as child:
        wait_for((tmp_path / "out/index.html").exists)
        shutil.copytree(data / "hnco", tmp_path / "hnco").rename(tmp_path / "in/hnco")
        assert any(line.startswith("Wrote") for line in child.stderr)
        child.send_signal(signal.SIGTERM)
        assert "1 processed" in child.stderr.read()
        assert child.wait() == 0
    assert spectra(tmp_path / "out")["hnco.ft3"] == spectra(calm)["hnco.ft3"]

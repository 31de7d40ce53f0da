"""`nusproc process` on a 3D experiment: shared out, killed, interrupted and resumed."""

import json
import os
import shutil
import signal

import pytest

from benchmarks.dask_cluster import dask_cluster
from nusproc.choices.settings.values import settings_from
from nusproc.errors import ResourceError
from nusproc.parallel import resources
from nusproc.parallel.machine import Machine
from nusproc.workflows.process.run import Targets, process
from tests.parallel.tasks import python
from tests.workflows.batch.batches import experiment

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
OPTIONS = {"direct-range": "all", "phasing": "stored"}
WORDS = [f"--{name}={value}" for name, value in OPTIONS.items()]

# The command itself, but with a signal sent to it as its second chunk comes in.
SIGNALLED = """
import os, signal, sys
from nusproc.cli.main import main
from nusproc.parallel.machine import Machine
number = int(sys.argv.pop(1))
signal.signal(signal.SIGINT, signal.default_int_handler)
def tell(machine, stage, done, total):
    if stage == "Reconstructing" and done == 2:
        os.killpg(0, number)
Machine.tell = tell
main()
"""


def run(hnco, output, machine, **options):
    return process([hnco], Targets(output), settings_from(OPTIONS | options), machine)


@pytest.fixture(scope="module")
def hnco(tmp_path_factory):
    return experiment(tmp_path_factory.mktemp("long") / "hnco", 0, (8, 8), 160, percent=30)


@pytest.fixture(scope="module")
def inline(hnco):
    return run(hnco, hnco.with_name("inline.ft3"), Machine(workers=1))


def assert_same(outcome, inline):
    assert outcome.spectrum.read_bytes() == inline.spectrum.read_bytes()
    assert outcome.summary["predicted_error"] == inline.summary["predicted_error"]


def test_a_pool_gives_the_inline_spectrum_bit_for_bit(hnco, inline, tmp_path):
    outcome = run(hnco, tmp_path / "pool.ft3", Machine(workers=2))
    assert outcome.summary["workers"] == 2
    assert_same(outcome, inline)


def test_dask_gives_the_inline_spectrum_though_a_worker_is_killed(hnco, inline, tmp_path):
    pytest.importorskip("distributed")
    with dask_cluster(tmp_path, workers=2) as cluster:

        def kill_one(stage, done, total):
            if stage == "Reconstructing" and done == 1:
                assert total > 2
                cluster.workers[0].kill()

        machine = Machine(scheduler=cluster.address, progress=kill_one)
        outcome = run(hnco, tmp_path / "dask.ft3", machine)
        assert cluster.workers[0].wait(60) != 0
    assert_same(outcome, inline)


@posix
@pytest.mark.parametrize(("name", "workers"), [("SIGKILL", 1), ("SIGINT", 2), ("SIGTERM", 2)])
def test_a_run_goes_on_from_its_finished_chunks(hnco, inline, tmp_path, nusproc, name, workers):
    number, output, summary = getattr(signal, name), tmp_path / "a.ft3", tmp_path / "a.json"
    command = ["process", hnco, "-o", output, "--summary", summary, *WORDS]
    with python("-c", SIGNALLED, int(number), *command, "--workers", workers) as child:
        printed = child.communicate(timeout=600)
    killed = name == "SIGKILL"
    assert child.returncode == (-number if killed else 128 + number)
    assert printed == ("", "" if killed else "Error: Interrupted.\n")
    assert not output.exists()
    assert "Resumed an earlier run: 2 of" in nusproc(*command, "--workers", 1).stderr
    assert output.read_bytes() == inline.spectrum.read_bytes()
    assert json.loads(summary.read_text())["predicted_error"] == inline.summary["predicted_error"]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.ft3", "a.json"]


def test_chunks_made_with_other_settings_are_not_resumed(hnco, inline, tmp_path):
    def interrupt(stage, done, total):
        if stage == "Reconstructing" and done == 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(hnco, tmp_path / "a.ft3", Machine(1, progress=interrupt), window="none")
    assert len(list(tmp_path.glob(".*/*.npz"))) == 1
    assert_same(run(hnco, tmp_path / "a.ft3", Machine(1)), inline)


def test_more_workers_than_memory_allows_are_refused_before_any_starts(hnco, tmp_path, monkeypatch):
    monkeypatch.setattr(resources, "available_memory", lambda: 100 << 20)
    with pytest.raises(ResourceError, match=r"needs about .* of memory.*fewer --workers"):
        run(hnco, tmp_path / "a.ft3", Machine(workers=64))
    assert not any(tmp_path.iterdir())


def test_a_spectrum_too_large_for_the_disk_is_refused(hnco, tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)
    monkeypatch.setattr("shutil.disk_usage", lambda _: usage._replace(free=10_000))
    with pytest.raises(ResourceError, match="has 10 kB free, but about"):
        run(hnco, tmp_path / "a.ft3", Machine(workers=1))
    assert not any(tmp_path.iterdir())

import errno
import tempfile

import pytest

from nusproc.formats.disk.output import Outputs
from nusproc.formats.disk.scratch import locked, sweep, temporary_folder
from tests.parallel.tasks import python

WRITER = """
import pathlib, sys, time
from nusproc.formats.disk.output import Outputs
with Outputs() as outputs:
    outputs.reserve(pathlib.Path(sys.argv[1])).write_text("half")
    print(flush=True)
    time.sleep(600)
"""


def test_a_lock_keeps_others_out_until_it_is_released(tmp_path):
    with locked(tmp_path / "lock") as first, locked(tmp_path / "lock", wait=False) as second:
        assert (first, second) == (True, False)
    with locked(tmp_path / "lock", wait=False) as third:
        assert third


def test_the_next_run_removes_what_a_killed_one_left_but_not_what_a_live_one_uses(tmp_path):
    def write(name):
        with Outputs() as outputs:
            outputs.reserve(tmp_path / name).write_text("whole")

    with python("-c", WRITER, tmp_path / "killed.ft2") as other:
        other.stdout.readline()
        write("a.ft2")
        assert len(list(tmp_path.glob(".*/killed.ft2"))) == 1
    write("b.ft2")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.ft2", "b.ft2"]


def test_a_temporary_folder_goes_even_after_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(FileNotFoundError), temporary_folder() as folder:
        assert folder.parent == tmp_path
        (folder / "missing").read_text()
    assert not any(tmp_path.iterdir())


def test_without_locks_work_goes_on_and_nothing_is_swept(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    with temporary_folder(tmp_path) as folder:
        sweep(tmp_path)
        assert folder.is_dir()

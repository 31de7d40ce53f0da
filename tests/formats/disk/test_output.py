import errno
import os

import pytest

from nusproc.errors import OutputError
from nusproc.formats.disk.output import Outputs


def test_outputs_appear_together_and_only_at_the_end(tmp_path):
    with Outputs() as outputs:
        for name in "ab":
            outputs.reserve(tmp_path / name).write_text(name)
        assert not (tmp_path / "a").exists()
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "a", "b": "b"}


def test_a_full_disk_leaves_the_old_file_and_no_new_folder(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(OutputError, match="Free some space"), Outputs(overwrite=True) as outputs:
        outputs.reserve(tmp_path / "a").write_text("new")
        outputs.reserve(tmp_path / "planes/b", parents=True)
        raise OSError(errno.ENOSPC, "No space left on device")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old"}


def test_overwrite_spares_inputs_their_links_and_other_folders(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/notes").write_text("mine")
    (tmp_path / "link").symlink_to(tmp_path / "data/notes")
    with Outputs(overwrite=True, inputs=[tmp_path / "data/notes"]) as outputs:
        for name in ("data/notes", "link", "data"):
            with pytest.raises(OutputError, match="input"):
                outputs.reserve(tmp_path / name)
    with pytest.raises(OutputError, match="not an experiment"), Outputs(overwrite=True) as outputs:
        outputs.reserve(tmp_path / "data", folder=True)
    assert (tmp_path / "data/notes").read_text() == "mine"


def test_a_named_pipe_is_written_in_place(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with Outputs() as outputs:
        assert outputs.reserve(tmp_path / "pipe") == tmp_path / "pipe"
    assert (tmp_path / "pipe").is_fifo()

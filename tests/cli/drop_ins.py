"""What the tests of `nusproc smile` and `nusproc ist` share."""

import numpy as np
import pytest

from tests.formats.pipe import data as pipe


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command in this process; return the header's words, the data and what it said."""
    monkeypatch.chdir(tmp_path)

    def filtered(module, flags, data, points, order=None, words=None, engine="zero"):
        (tmp_path / "in.ft1").write_bytes(pipe.encode(data, order, words))
        pipe.save_schedule(tmp_path, points)
        own = f"-in in.ft1 -out out.ft1 --overwrite --workers 1 --no-validate --engine {engine}"
        # click keeps a command's help option, so it must be the one that the group hands down.
        words, help_flags = f"{own} {flags}".split(), ["-h", "--help"]
        module.command.main(words, standalone_mode=False, help_option_names=help_flags)
        return *pipe.decode((tmp_path / "out.ft1").read_bytes()), capsys.readouterr().err

    return filtered


def ones(*grid):
    return np.ones((2, 1, *(n for size in grid for n in (size, 2))), np.float32)


def every(size):
    return np.arange(size)[:, None]

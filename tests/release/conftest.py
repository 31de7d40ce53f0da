import contextlib

import pytest
from click.testing import CliRunner

from nusproc.cli.main import cli


@pytest.fixture(scope="session")
def run():
    """Run a command line in a folder. It stays in this process, which saves many start-ups."""

    def run(folder, line, status=0):
        with contextlib.chdir(folder):
            done = CliRunner().invoke(cli, line.split(), catch_exceptions=False)
        assert done.exit_code == status, done.output
        return done

    return run

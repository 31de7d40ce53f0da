import os
import subprocess
import sys
from pathlib import Path

import click
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from nusproc.cli.main import cli

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    import numpy  # noqa: F401  (the limit reaches only libraries that are loaded)

    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session", autouse=True)
def help_flags():
    """Click caches a command's help flags on first use, so let that be under its group."""
    group = click.Context(cli, **cli.context_settings)
    for name in cli.list_commands(group):
        command = cli.get_command(group, name)
        command.get_help_option(click.Context(command, group, **command.context_settings))


@pytest.fixture(scope="session")
def reference():
    """The folder of real data and benchmark cases."""
    folder = os.environ.get("NUSPROC_REFERENCE_DIR")
    if not folder:
        pytest.skip("needs real data: set NUSPROC_REFERENCE_DIR to the reference folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def sample_data():
    return ROOT / "sample_data"


@pytest.fixture(scope="session")
def nusproc():
    """Run the command in a real process: stdout as bytes, stderr as text, exit status checked."""

    def run(*arguments, status=0, stdin=b"", cwd=None):
        command = [sys.executable, "-m", "nusproc", *map(str, arguments)]
        done = subprocess.run(command, input=stdin, capture_output=True, cwd=cwd, timeout=600)
        done.stderr = done.stderr.decode()
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == status, done.stderr
        return done

    return run

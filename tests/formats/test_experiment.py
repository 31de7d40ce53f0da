import shutil
import subprocess
import sys

import pytest

from nusproc.errors import DataError
from tests.formats.spectrometer import loaded


def test_the_folder_is_found_from_inside_and_from_above(nus, tmp_path):
    (nus / "pdata/1").mkdir(parents=True)
    for path in (nus / "ser", nus / "pdata/1", tmp_path):
        assert len(loaded(path)[0].schedule) == 5
    shutil.copytree(nus, tmp_path / "twin")
    with pytest.raises(DataError, match=r"2 experiments.*batch"):
        loaded(tmp_path)


def test_reading_a_modern_folder_loads_no_heavy_library(sample_data):
    code = (
        "import sys; from nusproc.formats.experiment import open_experiment\n"
        "with open_experiment(sys.argv[1]) as e: e.read(slice(None))\n"
        "assert not {'nmrglue', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, sample_data / "hsqc_nus"], check=True)

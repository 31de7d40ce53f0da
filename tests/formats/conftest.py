import pytest

from tests.formats.spectrometer import STATES, numbered, write_parameters, write_ser

SCHEDULE = [0, 9, 2, 15, 4]


@pytest.fixture
def uniform(tmp_path):
    return write_ser(write_parameters(tmp_path / "full", [STATES], [16]), numbered(16))


@pytest.fixture
def nus(tmp_path):
    return write_ser(write_parameters(tmp_path / "nus", [STATES], [32], SCHEDULE), numbered(10))

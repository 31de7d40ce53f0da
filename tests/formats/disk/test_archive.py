import struct
import tempfile
import zipfile

import numpy as np
import pytest

from nusproc.errors import DataError
from nusproc.formats.disk.archive import experiments_in
from tests.formats.spectrometer import loaded


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    (tmp_path / "deep/scratch").mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "deep/scratch"))
    return tmp_path / "deep/scratch"


@pytest.fixture
def zipped(tmp_path, sample_data, scratch):
    def zipped(*prefixes, extra=(), without="", separator="/"):
        folder = sample_data / "hsqc_nus"
        files = [f for f in folder.rglob("*") if f.is_file() and f.name != without]
        with zipfile.ZipFile(tmp_path / "data.zip", "w") as archive:
            for prefix in prefixes:
                for file in files:
                    name = prefix + file.relative_to(folder).as_posix()
                    archive.writestr(name.replace("/", separator), file.read_bytes())
            for name in extra:
                archive.writestr(name, "##$TD= 4")
        return tmp_path / "data.zip"

    return zipped


@pytest.mark.parametrize(("prefix", "separator"), [("", "/"), ("données/12/", "/"), ("a/3/", "\\")])
def test_a_zip_reads_like_its_folder(zipped, sample_data, scratch, prefix, separator):
    path = zipped(prefix, extra=["__MACOSX/x/acqus", "1/acqus", "1/fid"], separator=separator)
    (experiment, data), (plain, expected) = loaded(path), loaded(sample_data / "hsqc_nus")
    assert np.array_equal(data, expected)
    assert (experiment.direct, experiment.files) == (plain.direct, (path,))
    assert not list(scratch.iterdir())


def test_one_of_several_experiments_is_chosen_by_a_path_into_the_zip(zipped):
    path = zipped("a/1/", "a/12/", "b/1/")
    with pytest.raises(DataError, match=r"3 experiments.*data\.zip/b/1"):
        loaded(path)
    assert experiments_in(path) == [path / name for name in ("a/1", "a/12", "b/1")]
    for name in ("a/1", "b"):
        experiment = loaded(path / name)[0]
        assert (experiment.source, experiment.files) == (str(path / name), (path,))
    with pytest.raises(DataError, match="zip/c holds no experiment"):
        loaded(path / "c")


def test_a_fault_inside_names_the_archive_and_not_the_scratch_folder(zipped):
    with pytest.raises(DataError, match=r"data\.zip was acquired with NUS"):
        loaded(zipped("12/", without="nuslist"))


@pytest.mark.parametrize(
    "name", ["../../../ser", "12/../../../../acqus", "..\\..\\..\\ser", "{}/ser"]
)
def test_nothing_is_written_outside_the_scratch_folder(zipped, tmp_path, name):
    with pytest.raises(DataError, match="leads outside"):
        loaded(zipped("12/", extra=[name.format(tmp_path)]))
    assert [file.name for file in tmp_path.rglob("*") if file.is_file()] == ["data.zip"]


@pytest.mark.parametrize("name", ["12/ser", "12/acqus"])
def test_a_claim_of_a_huge_size_is_refused_before_unpacking(zipped, name):
    path = zipped("12/")
    raw = bytearray(path.read_bytes())
    struct.pack_into("<I", raw, raw.rindex(name.encode()) - 22, 2**32 - 2)
    path.write_bytes(raw)
    with pytest.raises(DataError, match="over the limit"):
        loaded(path)


def test_a_damaged_or_empty_zip_is_refused(zipped):
    with pytest.raises(DataError, match="holds no experiment"):
        loaded(zipped(extra=["notes.txt"]))
    path = zipped("12/")
    path.write_bytes(path.read_bytes()[:50_000])
    with pytest.raises(DataError, match="damaged"):
        loaded(path)

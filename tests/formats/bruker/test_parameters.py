import pytest

from nusproc.errors import DataError
from tests.formats.spectrometer import loaded, set_records


@pytest.mark.parametrize(
    ("name", "records"),
    [
        ("acqus", {"TD": 2**31}),
        ("acqus", {"PARMODE": 7}),
        ("acqu2s", {"TD": 2**31}),
        ("acqu2s", {"TD": 0}),
        ("acqu2s", {"SW": "nan"}),
        ("acqus", {"SFO1": 0}),
        ("acqus", {"DTYPA": 5}),
        ("acqus", {"GRPDLY": 1e9}),
        ("acqus", {"TD": 60_000}),
    ],
)
def test_impossible_parameters_are_refused(uniform, name, records):
    set_records(uniform / name, **records)
    with pytest.raises(DataError, match="full"):
        loaded(uniform)


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\r\n", "\r", "\n\n"])
def test_parameter_files_as_people_save_them_read_like_clean_ones(nus, encoding, newline):
    clean = loaded(nus)[0]
    for path in nus.glob("acqu*"):
        text = path.read_text().replace("a comment", "Müller").replace("= ", "=\t")
        path.write_bytes(text.strip().replace("\n", newline).encode(encoding))
    experiment = loaded(nus)[0]
    assert (experiment.direct, experiment.indirect) == (clean.direct, clean.indirect)


def test_an_acqus_cut_off_inside_a_string_is_refused(nus):
    text = (nus / "acqus").read_text()
    (nus / "acqus").write_text(text[: text.index("<1H") + 2])
    with pytest.raises(DataError, match="acqus: the file is cut off"):
        loaded(nus)

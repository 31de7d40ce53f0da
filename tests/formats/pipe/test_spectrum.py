import io
from dataclasses import replace

import nmrglue as ng
import numpy as np
import pytest

from nusproc.errors import DataError, UsageError
from nusproc.formats.disk.output import Outputs
from nusproc.formats.pipe import describe, is_pipe, read_spectrum, spectrum, write_spectrum
from nusproc.formats.pipe.sink import reserve_files, write_files, write_stream
from nusproc.formats.pipe.source import open_files, open_stream
from nusproc.model import Axis, History, Phase, Window, series_axis

CUT = History(40, 128, 20, Window(0.4, 0.98, 2), 0.5, Phase(56, -173))
PROTON = Axis("1H", 12, 900.0, 600.2, 4.7, centre=44.0, history=CUT)
NITROGEN = Axis("15N", 8, 2000.0, 60.8, 118.0, centre=4.0)
CARBON = Axis("13C", 5, 2400.0, 150.9, 176.0, centre=2.3)
AMIDE = Axis("HN", 3, 3000.0, 600.2, 8.0, centre=1.0)


def written(path, axes, title=""):
    data = np.random.default_rng(1).normal(size=[axis.size for axis in axes]).astype(np.float32)
    with Outputs(False) as outputs:
        write_spectrum(outputs, path, axes, np.array_split(data.ravel(), 7), title)
    return data


@pytest.mark.parametrize(
    ("name", "axes"),
    [
        ("a.ft1", (PROTON,)),
        ("a.ft2", (NITROGEN, PROTON)),
        ("100%.ft2", (NITROGEN, PROTON)),
        ("a.ft3", (CARBON, NITROGEN, PROTON)),
        ("a%03d.ft3", (CARBON, NITROGEN, PROTON)),
        ("a.ft3", (series_axis(4), NITROGEN, PROTON)),
        ("a.ft4", (AMIDE, CARBON, NITROGEN, PROTON)),
        ("a%03d.ft4", (AMIDE, CARBON, NITROGEN, PROTON)),
        ("a%02d%03d.ft4", (AMIDE, CARBON, NITROGEN, PROTON)),
    ],
)
def test_nmrglue_and_we_read_what_we_write_with_the_right_ppm(tmp_path, name, axes):
    path = tmp_path / name
    data = written(path, axes)
    fields, theirs = ng.pipe.read(path.read_bytes() if path.exists() else str(path))
    ours = read_spectrum(path)
    assert is_pipe(path)
    np.testing.assert_array_equal(theirs, data)
    np.testing.assert_array_equal(ours.data, data)
    for place, axis in enumerate(axes):
        assert (ours.axes[place].label, ours.axes[place].mode) == (axis.label, axis.mode)
        if axis.transformed:
            scale = ng.pipe.make_uc(fields, theirs, place).ppm_scale()
            np.testing.assert_allclose(scale, axis.ppm(), atol=1e-4)
            np.testing.assert_allclose(ours.axes[place].ppm(), axis.ppm(), atol=1e-4)


def test_a_rewritten_spectrum_has_the_header_that_nmrpipe_gave_it(reference, tmp_path):
    original = reference / "data/pipe/sofast_15n/test.ft2"
    read = read_spectrum(original)
    with Outputs(False) as outputs:
        write_spectrum(outputs, tmp_path / "a.ft2", read.axes, [read.data])
    expected, stored = ng.pipe.read(str(original))
    fields, data = ng.pipe.read(str(tmp_path / "a.ft2"))
    np.testing.assert_array_equal(data, stored.T)
    transposition = ("FDSIZE", "FDSPECNUM", "FDTRANSPOSED", "FDDIMORDER", "FDSLICECOUNT", "FDDMX")
    names = [name for name in expected if not name.startswith(transposition)]
    assert [fields[name] for name in names] == pytest.approx([expected[name] for name in names])


@pytest.mark.parametrize(
    "window",
    [None, Window(0.5, 1, 2, 3, 4), Window(power=0, exponential_hz=5), Window(0.5, 0.98, 0, -2, 8)],
)
def test_the_history_of_an_axis_survives(tmp_path, window):
    history = replace(CUT, window=window)
    written(tmp_path / "a.ft1", (replace(PROTON, history=history),))
    assert read_spectrum(tmp_path / "a.ft1").axes[0].history == history


def test_any_title_and_label_leave_the_header_readable(tmp_path):
    written(tmp_path / "a.ft2", (replace(NITROGEN, label="¹⁵N, a long one"), PROTON), "é\n" * 99)
    fields, _ = ng.pipe.read(str(tmp_path / "a.ft2"))
    assert (fields["FDF1LABEL"], fields["FDF3LABEL"]) == ("??N, a l", "Z")
    assert (len(fields["FDTITLE"]), fields["FDCOMMENT"]) == (59, "")


def test_five_axes_are_refused(tmp_path):
    with pytest.raises(UsageError, match="holds 4"):
        written(tmp_path / "a.ft4", (series_axis(2), AMIDE, CARBON, NITROGEN, PROTON))


def test_too_few_values_leave_no_file(tmp_path):
    with pytest.raises(ValueError, match="do not fill"), Outputs(False) as outputs:
        write_spectrum(outputs, tmp_path / "a.ft2", (NITROGEN, PROTON), [np.zeros((7, 12))])
    assert not list(tmp_path.iterdir())


def test_the_other_byte_order_reads_alike(tmp_path):
    data = written(tmp_path / "a.ft2", (NITROGEN, PROTON))
    words = np.fromfile(tmp_path / "a.ft2", np.uint32)
    swapped = words.byteswap()
    swapped[16:24] = words[16:24]
    swapped.tofile(tmp_path / "b.ft2")
    read = read_spectrum(tmp_path / "b.ft2")
    np.testing.assert_array_equal(read.data, data)
    assert read.axes == read_spectrum(tmp_path / "a.ft2").axes
    assert describe(tmp_path / "b.ft2")["byte_order"] != describe(tmp_path / "a.ft2")["byte_order"]


def test_a_large_spectrum_is_mapped(tmp_path, monkeypatch):
    data = written(tmp_path / "a.ft3", (CARBON, NITROGEN, PROTON))
    monkeypatch.setattr(spectrum, "_MAP_FROM_BYTES", 0)
    read = read_spectrum(tmp_path / "a.ft3").data
    assert isinstance(read, np.memmap)
    np.testing.assert_array_equal(read, data)


def test_a_spectrum_can_be_streamed_without_nmrglue(tmp_path, monkeypatch):
    data = written(tmp_path / "a%03d.ft3", (CARBON, NITROGEN, PROTON))
    monkeypatch.delattr(spectrum, "fileio")
    np.testing.assert_array_equal(read_spectrum(tmp_path / "a%03d.ft3", streamed=True).data, data)


def test_one_plane_of_a_series_reads_as_2d(tmp_path):
    data = written(tmp_path / "a%03d.ft3", (CARBON, NITROGEN, PROTON))
    np.testing.assert_array_equal(read_spectrum(tmp_path / "a002.ft3").data, data[1])


def test_a_missing_or_short_plane_is_named(tmp_path):
    written(tmp_path / "a%03d.ft3", (CARBON, NITROGEN, PROTON))
    (tmp_path / "a004.ft3").unlink()
    with pytest.raises(DataError, match=r"a004\.ft3: No such file"):
        read_spectrum(tmp_path / "a%03d.ft3")
    (tmp_path / "a002.ft3").write_bytes((tmp_path / "a002.ft3").read_bytes()[:-4])
    with pytest.raises(DataError, match=r"a002\.ft3 is cut short"):
        read_spectrum(tmp_path / "a%03d.ft3")


def test_a_permuted_stream_is_read_by_its_axis_order(reference):
    path = reference / "data/pipe/permuted_stream.ft2"
    read = read_spectrum(path)
    stored = np.fromfile(path, "<f4", offset=2048).reshape(546, 256, 4)
    np.testing.assert_array_equal(read.data, stored.T)
    assert [axis.mode for axis in read.axes] == ["series", "", ""]
    np.testing.assert_allclose(read.axes[1].ppm()[[0, -1]], [130.538, 106.634], atol=1e-3)
    np.testing.assert_allclose(read.axes[2].ppm()[[0, -1]], [10.498, 6.502], atol=1e-3)
    assert [axis["storage"] for axis in describe(path)["axes"]] == ["Z", "X", "Y"]


def test_time_domain_data_are_no_spectrum(reference):
    with pytest.raises(DataError, match="not a finished spectrum"):
        read_spectrum(reference / "data/pipe/hdac_nus/test.ft1")


def test_every_tiny_file_survives_a_stream_bit_for_bit(reference):
    files = [path for path in (reference / "data/pipe/tiny").rglob("*") if path.is_file()]
    assert len(files) > 70
    for path in files:
        source, sent = open_files(path), io.BytesIO()
        write_stream(sent, source.header, source.planes())
        assert sent.getvalue()[2048:] == path.read_bytes()[2048:], path.name
        assert open_stream(io.BytesIO(sent.getvalue())).header.shape == source.header.shape


def test_every_tiny_plane_series_is_rewritten_byte_for_byte(reference, tmp_path):
    folders = sorted((reference / "data/pipe/tiny").glob("*.dir"))
    assert len(folders) == 6
    for folder in folders:
        template = min(folder.iterdir()).name.replace("001", "%03d")
        source = open_files(folder / template)
        with Outputs(True) as outputs:
            files = reserve_files(outputs, tmp_path / template, source.header)
            write_files(files, source.header, source.planes())
        for path in folder.iterdir():
            assert (tmp_path / path.name).read_bytes() == path.read_bytes(), path.name

"""Where nmrglue 0.12 is wrong, beside the right answer. When one fails, its correction can go."""

import io

import nmrglue as ng
import numpy as np
import pytest

from nusproc.errors import DataError
from nusproc.formats.pipe import describe, header, read_experiment, read_spectrum
from nusproc.formats.pipe.axes import build_header
from nusproc.formats.pipe.source import open_stream
from nusproc.model import Axis
from tests.formats.pipe import data as pipe

TRANSFORMED = dict.fromkeys(pipe.WORDS["ft"].values(), 1)
PLANE = np.arange(12, dtype=np.float32).reshape(3, 4)


@pytest.fixture
def spectrum(tmp_path):
    """Return a function that writes PLANE as a spectrum with some words changed."""

    def write(words):
        path = tmp_path / "a.ft2"
        path.write_bytes(pipe.encode(PLANE.T.reshape(4, 1, 3, 1), words=TRANSFORMED | words))
        return path

    return write


def test_the_words_that_we_keep_for_streams_are_nmrglues():
    ours = {f"FD{name}": word for name, word in header.WORDS.items()}
    for name, words in header.BLOCK_WORDS.items():
        ours |= {f"FD{b}{name}": word for b, word in zip(header.BLOCK_NAMES, words, strict=True)}
    assert ours == {name: int(ng.pipe.fdata_dic[name]) for name in ours}


def test_sizes_order_and_text_lie_where_nmrglue_finds_them():
    stored = [header.Dimension(block, 5 + block, False) for block in (1, 2, 3, 0)]
    ours = header.Header.blank(stored, "A title")
    ours.set_label(2, "13C")
    fields = ng.pipe.fdata2dic(ours.words)
    assert [fields[f"FD{name}"] for name in ("SIZE", "SPECNUM", "F3SIZE", "F4SIZE")] == [6, 7, 8, 5]
    assert fields["FDDIMORDER"] == [1, 3, 4, 2]
    assert (fields["FDF3LABEL"], fields["FDTITLE"]) == (ours.label(2), ours.title)
    assert (ours.label(2), ours.title) == ("13C", "A title")


def test_the_x_axis_is_found_from_the_axis_order():
    raw = pipe.encode(np.ones((5, 1, 4, 2, 3, 2)), (1, 3, 2))
    theirs = ng.pipe.read(raw)[1]
    assert (theirs.shape, theirs.dtype) == ((5, 12, 4), np.float32)
    ours = open_stream(io.BytesIO(raw)).header
    assert (ours.shape, ours.dimensions()[0].complex) == ((5, 6, 8), True)


def test_a_cut_stream_is_refused():
    raw = pipe.encode(np.ones((4, 1, 3, 1)))[:-4]
    with pytest.warns(UserWarning, match="cannot be shaped"):
        assert ng.pipe.read(raw)[1].shape == (11,)
    with pytest.raises(DataError, match="cut short"):
        list(open_stream(io.BytesIO(raw)).planes())


def test_a_file_without_the_mark_is_refused(spectrum):
    path = spectrum({0: 7, 2: 0})
    assert ng.pipe.read(path)[1].shape == PLANE.shape
    with pytest.raises(DataError, match="does not begin with an NMRPipe header"):
        read_spectrum(path)


def test_a_mark_that_is_a_little_off_keeps_its_byte_order(spectrum):
    path = spectrum({2: 2.345005})
    np.testing.assert_array_equal(ng.pipe.get_fdata_data(path)[1], PLANE.ravel().byteswap())
    np.testing.assert_array_equal(read_spectrum(path).data, PLANE)


def test_a_title_need_not_be_utf8(spectrum):
    path = spectrum({297: np.frombuffer(b"25\xb0C", "<f4")[0]})
    with pytest.raises(UnicodeDecodeError):
        ng.pipe.read(path)
    assert describe(path)["title"] == "25°C"
    np.testing.assert_array_equal(read_spectrum(path).data, PLANE)


def test_one_file_of_3d_data_is_whole_even_without_the_stream_flag(tmp_path):
    path = tmp_path / "a.ft3"
    path.write_bytes(pipe.encode(np.ones((4, 1, 3, 1, 2, 1)), words=TRANSFORMED | {57: 0}))
    with pytest.warns(UserWarning, match="cannot be shaped"):
        assert ng.pipe.read(path)[1].shape == (24,)
    assert read_spectrum(path).data.shape == (2, 3, 4)


def test_the_size_of_a_real_fourth_axis_has_its_own_word():
    axes = ng.fileiobase.create_blank_udic(4)
    for k, size in enumerate((5, 4, 3, 2)):
        axes[k] |= {"size": size, "complex": False}
    theirs = ng.pipe.create_dic(axes)
    assert (theirs["FDF3SIZE"], theirs["FDF4SIZE"]) == (4, 1)
    ours = build_header([Axis("1H", size, 1.0, 1.0, 0.0) for size in (2, 3, 4, 5)], [False] * 4)
    assert ours.words[[15, 32]].tolist() == [4, 5]


def test_the_scale_of_a_cut_axis_follows_its_origin(spectrum):
    path = spectrum({101: 1500})  # the last point is at 1500 Hz, or 7.5 ppm
    fields, data = ng.pipe.read(path)
    theirs = ng.fileiobase.uc_from_udic(ng.pipe.guess_udic(fields, data))
    assert theirs.ppm_scale()[-1] == pytest.approx(17.5)
    assert read_spectrum(path).axes[-1].ppm()[-1] == pytest.approx(7.5)


def test_states_tppi_is_marked_as_nmrpipe_marks_it(tmp_path):
    axes = ng.fileiobase.create_blank_udic(2)
    axes[0] |= {"size": 6, "encoding": "states-tppi"}
    theirs = ng.pipe.create_dic(axes)["FDF1AQSIGN"]
    ours = build_header([Axis("1H", 3, 1.0, 1.0, 0.0, alternate=k > 0) for k in (0, 1)], [True] * 2)
    assert (theirs, ours["AQSIGN", 1]) == (16, 2)
    (tmp_path / "a.ft1").write_bytes(pipe.encode(pipe.interferogram((4,)), words={475: theirs}))
    assert "nmrglue writes that value" in " ".join(read_experiment(tmp_path / "a.ft1").notes)

"""nmrglue's answer beside the right one. When its half of a test fails, our correction can go."""

import nmrglue as ng
import numpy as np
import pytest

from nusproc.errors import DataError
from nusproc.formats.bruker.axes import group_delay
from nusproc.formats.bruker.parameters import read_parameters
from nusproc.formats.varian.procpar import edited_procpar, read_procpar
from tests.formats.spectrometer import (
    ECHO_ANTIECHO,
    STATES,
    loaded,
    numbered,
    set_records,
    write_parameters,
    write_ser,
    write_varian,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:nmrglue")
TEXT, NUMBER = " 2 2 8 0 0 2 1 0 1 64\n", " 1 1 9 0 0 2 1 0 1 64\n"


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "parameters").write_bytes(text.encode("latin-1"))
        return tmp_path / "parameters"

    return save


@pytest.fixture
def nus(tmp_path):
    return write_ser(write_parameters(tmp_path, [STATES], [32], [0, 9, 2]), numbered(6))


def theirs(folder):
    return ng.bruker.read(str(folder), read_pulseprogram=False, read_procs=False)


def test_strings_numbers_and_arrays_are_as_nmrglue_reads_them(saved):
    path = saved("##$D= (0..2)\n0 1.5\n2\n##$NUC1= <1H>\n##$REVERSE= yes\n##$TD= 8\n##END=\n")
    ours, found = read_parameters(path), ng.bruker.read_jcamp(path)
    assert list(map(float, ours.values("D"))) == found["D"] == [0, 1.5, 2]
    assert ours.text("NUC1") == found["NUC1"] == "1H"
    assert ours.flag("REVERSE") is found["REVERSE"] is True


@pytest.mark.parametrize("before", ["", "##$D= (0..1)\n0", "##$EXP= <open"])
def test_a_blank_line_or_a_damaged_record_hides_no_other(saved, before):
    path = saved(f"##$AQ_mod= 3\n{before}\n##$GRPDLY= 68\n##$NUC1= <1H>\n##END=\n")
    assert "GRPDLY" not in ng.bruker.read_jcamp(path)
    assert read_parameters(path).number("GRPDLY") == 68


def test_a_comment_is_no_part_of_a_value(saved):
    path = saved("##$TD= 8 $$ points\n##END=\n")
    assert ng.bruker.read_jcamp(path)["TD"] == "8 $$ points"
    assert read_parameters(path).integer("TD") == 8


def test_latin_1_is_read_under_a_utf_8_locale(saved):
    path = saved("##$OWNER= <Müller>\n##END=\n")
    with pytest.raises(UnicodeDecodeError):
        ng.bruker.read_jcamp(path, encoding="UTF-8")
    assert read_parameters(path).text("OWNER") == "Müller"


@pytest.mark.parametrize("cut", ["##$NUC1= <1", "##$D= (0..3)"])
def test_a_cut_file_is_not_read_for_ever(saved, cut):
    class Ended:
        asked = 0

        def readline(self):
            self.asked += 1
            return "" if self.asked < 1000 else "1 1 1 1>"

    ng.bruker.parse_jcamp_line(cut, ended := Ended())
    assert ended.asked == 1000
    with pytest.raises(DataError, match="cut off"):
        read_parameters(saved(cut))


def test_old_firmware_has_the_delay_of_nmrglues_table(saved):
    assert group_delay(read_parameters(saved("##$DECIM= 16\n##$DSPFVS= 12\n##END=\n"))) == 71.625


def test_padding_is_dropped_and_the_grid_is_nustd(nus):
    found, data = theirs(nus)
    assert (data.shape[-1], ng.bruker.guess_udic(found, data)[0]["size"]) == (128, 6)
    experiment, data = loaded(nus)
    assert (data.shape[-1], experiment.indirect[0].size) == (32, 16)


def test_a_stopped_run_is_read(nus):
    with pytest.raises(ZeroDivisionError):
        theirs(write_ser(nus, numbered(4)))
    assert len(loaded(nus)[1]) == 2


def test_a_ser_cut_inside_a_fid_is_refused(nus):
    (nus / "ser").write_bytes((nus / "ser").read_bytes()[:-512])
    assert ng.bruker.read_binary(nus / "ser", (6, 128), big=False)[1].ndim == 1
    with pytest.raises(DataError, match="truncated"):
        loaded(nus)


def test_float32_is_read(nus):
    set_records(nus / "acqus", DTYPA=1)
    with pytest.raises(ValueError, match=r"DTYPA|data type"):
        theirs(write_ser(nus, numbered(6)))
    assert loaded(nus)[1][..., 0].ravel().tolist() == [1, 2, 3, 4, 5, 6]


def test_echo_and_antiecho_are_combined(nus):
    set_records(nus / "acqu2s", FnMODE=ECHO_ANTIECHO)
    assert theirs(nus)[1][:2, 0].tolist() == [1, 2]
    assert loaded(nus)[1][0, 0, :, 0].tolist() == [-1, 3j]


def test_a_blank_line_is_no_increment_and_repeats_are_averaged(nus):
    (nus / "nuslist").write_text("0\n9\n0\n\n")
    listed = ng.bruker.read_nuslist(nus)
    assert listed[-1] == ()
    assert ng.proc_base.expand_nus(numbered(6), (32, 32), listed[:-1])[0, 0] == 5
    assert loaded(nus)[1][0, 0, 0, 0] == (1 + 5) / 2


def test_a_quote_does_not_end_a_string_of_procpar(saved):
    path = saved(f'text{TEXT}1 "a \\"b\\" c"\n0\n')
    assert ng.varian.read_procpar(path)["text"]["values"] == ["a \\"]
    assert read_procpar(path).text("text") == 'a \\"b\\" c'


@pytest.mark.parametrize(
    ("entry", "values"),
    [
        ('1 "a\nb"\n0\n', ("a\nb",)),
        ('2 "a" "b"\n0\n', ("a", "b")),
        ('1 "a"\n0\n\n', ("a",)),
        ('1 "ü"\n0\n', ("ü",)),
        ("0\n0\n", ()),
    ],
)
def test_procpar_is_read_and_copied_however_its_strings_lie(saved, entry, values):
    path = saved(f"text{TEXT}{entry}ni{NUMBER}1 4\n0\n")
    with pytest.raises((IndexError, UnicodeDecodeError)):
        ng.varian.read_procpar(path)
    assert read_procpar(path).records == {"text": values, "ni": ("4",)}
    assert edited_procpar(path, {"ni": 2}).startswith(f"text{TEXT}{entry.rstrip()}\nni 7")


def test_a_wrapped_array_is_read_whole(saved):
    path = saved(f"d2{NUMBER}3 0.1 0.2\n0.3\n0\n")
    with pytest.raises(IndexError):
        ng.varian.read_procpar(path)
    assert read_procpar(path).values("d2") == ("0.1", "0.2", "0.3")


def test_an_array_that_lacks_values_is_refused(saved):
    path = saved(f"d2{NUMBER}3 0.1 0.2\n0\n")
    assert ng.varian.read_procpar(path)["d2"]["values"] == ["0.1", "0.2"]
    with pytest.raises(DataError, match="damaged or cut off at 'd2'"):
        read_procpar(path)


def test_a_fid_file_with_fewer_blocks_than_its_header_says_is_read(tmp_path):
    fid = write_varian(tmp_path, numbered(4), ni=4) / "fid"
    fid.write_bytes(fid.read_bytes()[: -(28 + 256)])
    with pytest.raises(ValueError, match="broadcast"):
        ng.varian.read_fid(fid, as_2d=True)
    assert np.array_equal(loaded(tmp_path)[1][:, 0, 0], numbered(3))

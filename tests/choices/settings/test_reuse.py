import re
import tomllib
from dataclasses import replace

import numpy as np
import pytest

from nusproc.choices.settings.file import load_settings, save_settings
from nusproc.choices.settings.provenance import Provenance
from nusproc.choices.settings.reuse import for_twin
from nusproc.choices.settings.values import command_words, options_of
from nusproc.cli.process import command
from nusproc.errors import DataError
from nusproc.model import Doubt, Topic
from nusproc.parallel.machine import Machine
from nusproc.workflows.process.prepare import prepare_experiment
from tests.choices.orientation.samples import HSQC, measured
from tests.workflows.experiments import experiment, prepared

PHASES = [(30, 0), (90, 0)]


def alternated(data):
    """Return the same signal as States-TPPI records it."""
    signs = (1 - 2 * (data.schedule.points[:, 0] % 2)).astype(np.float32)
    rows = data.read(slice(None)) * signs[:, None, None, None]
    axis = replace(data.indirect[0], mode="states-tppi", alternate=True)
    return replace(data, indirect=(axis,), read=rows.__getitem__)


def save(path, data, doubts=(), **options):
    run = prepared(data, **options)
    save_settings(path, run.asked, run.settings, Provenance.of(data, doubts))
    return run


def again(path, data, **options):
    return prepare_experiment(data, load_settings(path, options), Machine(workers=1))


def likeness(one, other):
    return np.vdot(one, other) / np.linalg.norm(one) / np.linalg.norm(other)


@pytest.fixture(scope="module")
def data():
    return replace(experiment(PHASES), pulse_program="mine")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "saved.toml"


def test_the_users_choices_stand_apart_and_the_run_repeats_exactly(data, path):
    first = save(path, data, window="cos", direct_range="6:11")
    document = tomllib.loads(path.read_text())
    assert (document["window"], document["direct-range"]) == (["cos"], "6:11")
    assert {"alternate", "zero-fill", "p0"} <= document["found"].keys() - document.keys()
    second = again(path, data)
    assert (second.settings, second.asked) == (first.settings, first.asked)
    assert not any("saved.toml" in text for text in second.notes + second.warnings)
    np.testing.assert_array_equal(second.spectrum().data, first.spectrum().data)


@pytest.mark.parametrize("program", ["mine", "another"])
def test_data_of_another_mode_keep_their_peaks_in_place(data, path, program):
    first = save(path, data, window="cos")
    second = again(path, replace(alternated(data), pulse_program=program))
    assert likeness(second.spectrum().data, first.spectrum().data) > 0.999
    assert "saved.toml was saved from other data" in second.notes[0]
    assert not second.doubts


def test_a_sister_keeps_the_style_and_gets_its_own_size_and_phase(data, path):
    first = save(path, data)
    longer = replace(experiment([(75, 0), (90, 0)], grid=(600,)), pulse_program="mine")
    run = again(path, longer)
    second = run.settings
    assert second.direct.range == first.settings.direct.range
    assert second.indirect[0].zero_fill >= 1200
    right = again(path, longer, direct_p0=75, direct_p1=0, p0=90, p1=0)
    assert likeness(run.spectrum().data, right.spectrum().data) > 0.995


def test_a_sign_that_the_user_chose_for_another_mode_is_kept_and_doubted(data, path):
    save(path, data, alternate="off")
    second = again(path, alternated(data))
    assert second.settings.indirect[0].alternate is False
    assert "saved.toml sets --alternate" in second.warnings[0]


def test_a_changed_line_counts_as_the_users(data, path):
    save(path, data)
    path.write_text(re.sub(r"(?m)^direct-p0 = .*", "direct-p0 = 33.0", path.read_text()))
    assert again(path, alternated(data)).settings.direct.p0 == 33


def test_the_open_places_of_a_list_are_found_afresh(path):
    cube = experiment([(0, 0), (0, 0), (0, 0)], ("1H", "15N", "13C"), (12, 12))
    save(path, cube, zero_fill="64,auto", extend="12,12")
    other = experiment([(0, 0), (0, 0), (0, 0)], ("1H", "15N", "13C"), (12, 40))
    second = again(path, other, extend="12,40")
    assert options_of(second.settings)["zero-fill"] == [64, 80]


@pytest.mark.parametrize("phase", [(90, 0), (-90, 180), (25, 40)])
@pytest.mark.parametrize("how", ["option", "line", "version 1"])
def test_negating_mirrors_the_spectrum_and_keeps_it_upright(path, phase, how):
    data = experiment([(30, 0), phase])
    first = save(path, data, negate="off")
    if how == "line":
        path.write_text(path.read_text().replace('\nnegate = ["off"]', '\nnegate = ["on"]'))
    elif how == "version 1":
        as_version_1(path, first.settings)
    second = again(path, data, negate=None if how == "line" else "on")
    mirrored = np.roll(first.spectrum().data[::-1], 1, axis=0)
    assert likeness(second.spectrum().data[1:], mirrored[1:]) > 0.99


def test_a_doubt_outlasts_saving_until_the_user_settles_it(data, path):
    doubt = Doubt(Topic.PHASE, "The phase is doubtful: look.")
    save(path, data, [doubt])
    assert again(path, data).doubts == (doubt,)
    assert not again(path, data, direct_p0=30).doubts


def as_version_1(path, settings):
    save_settings(path, settings)
    path.write_text(path.read_text().replace("format_version = 2", "format_version = 1"))


def test_version_1_never_shifts_a_spectrum_without_a_word(data, path):
    first = prepared(data)
    as_version_1(path, first.settings)
    assert not again(path, data).doubts
    assert re.search("saved.toml.*--alternate auto", again(path, alternated(data)).warnings[0])
    mended = again(path, alternated(data), alternate="auto")
    assert likeness(mended.spectrum().data, first.spectrum().data) > 0.999


def test_version_1_gives_way_when_the_record_and_the_peaks_agree(path):
    hsqc = measured(HSQC, ("13C", 80, 165), program="hsqcgpph", solvent="CDCl3")
    first = prepared(hsqc)
    as_version_1(path, first.settings)
    second = again(path, alternated(hsqc))
    assert likeness(second.spectrum().data, first.spectrum().data) > 0.995
    assert "The peaks speak against it too" in second.warnings[0]
    # Where the record is wrong, the file's own correction stays.
    as_version_1(path, prepared(alternated(hsqc)).settings)
    unrecorded = replace(alternated(hsqc), indirect=hsqc.indirect)
    assert again(path, unrecorded).settings.indirect[0].alternate


def test_version_1_with_the_sizes_of_other_data_gives_way(data, path):
    as_version_1(path, prepared(data, direct_zero_fill=4096, direct_p0=120).settings)
    second = again(path, alternated(data))
    assert second.settings.indirect[0].alternate
    right = again(path, data, direct_p0=30, direct_p1=0, p0=90, p1=0)
    assert likeness(second.spectrum().data, right.spectrum().data) > 0.995
    assert "the recorded signs are used" in second.warnings[0]


@pytest.mark.parametrize("line", ["sizes = 3", "sizes = [1]", "doubts = [3]", "options = '['"])
def test_a_changed_record_is_refused(data, path, line):
    save(path, data)
    path.write_text(re.sub(rf"(?m)^{line.split()[0]} = .*", line, path.read_text()))
    with pytest.raises(DataError, match=r"saved.toml.*\[data\]"):
        load_settings(path)


def test_a_readers_note_goes_with_the_choice_that_it_describes(data):
    noted = replace(data, notes=("REVERSE mirrors the 15N axis (--negate changes that).",))
    assert noted.notes[0] in prepared(noted).notes
    assert noted.notes[0] not in prepared(noted, negate="off").notes


def test_a_readers_doubt_is_not_answered_by_a_found_value(data, path):
    unsure = replace(data, doubts=(Doubt(Topic.AXES, "It may be mirrored.", ("negate",)),))
    save(path, unsure, unsure.doubts)
    assert again(path, unsure).doubts == unsure.doubts
    assert not again(path, unsure, negate="off").doubts


def test_increments_found_spoilt_are_left_out_of_those_data_alone(data, path):
    rows = data.read(slice(None)).copy()
    rows[20] *= 30
    spoilt = replace(data, read=rows.__getitem__)
    save(path, spoilt)
    assert len(again(path, spoilt).experiment.schedule) == 63
    assert len(again(path, spoilt, keep_all=True).experiment.schedule) == 64
    assert len(again(path, data).experiment.schedule) == 64


def test_the_account_of_a_version_1_file_can_be_typed(data, path):
    as_version_1(path, prepared(data).settings)
    words = command_words(again(path, data).settings)
    assert command.make_context("process", ["data", *words]).params["tilt"] is False


def test_a_reference_of_another_mode_is_read_with_its_own_signs(data, path):
    first = prepared(data)
    settings = for_twin(first.settings, first.asked, path)
    twin = prepare_experiment(alternated(data), settings, Machine(workers=1))
    assert likeness(twin.spectrum().data, first.spectrum().data) > 0.999

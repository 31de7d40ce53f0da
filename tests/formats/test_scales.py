import numpy as np
import pytest

from nusproc.choices.settings.values import options_of, settings_from
from nusproc.display.description import as_text
from nusproc.errors import UsageError
from nusproc.formats.scales import checked_scales
from nusproc.model import Axis, Experiment, ReadOptions, Schedule
from nusproc.workflows.info import describe
from tests.formats.spectrometer import loaded, said, set_records


def checked(*labelled, **options):
    direct, *others = (Axis(label, 8, 1e3, mhz, 0) for label, mhz in labelled)
    bare = Experiment("x", "NMRPipe", direct, tuple(others), Schedule.uniform((8,)), np.zeros)
    return checked_scales(bare, ReadOptions(**options))


@pytest.mark.parametrize(
    ("labels", "frequencies", "right"),
    [
        ("1H 1H", (600.1, 60.81), "1H 15N"),
        ("1H acqu2s", (600.1, 60.81), "1H 15N"),
        ("1H 1H", (150.9, 600.1), "13C 1H"),
        ("15N 1H", (600.1, 60.81), "1H 15N"),
        ("HN N15 C13", (600.1, 150.9, 60.81), "HN 13C 15N"),
        ("13C 13C", (150.9, 60.81), "13C 15N"),
        ("19F 1H", (564.7, 564.7), "19F 19F"),
        ("1H 1H", (600.1, 564.7), "1H 19F"),
        ("1H 13C", (600.1, 119.2), "1H 29Si"),
        ("NH N CO", (600, 60, 150), "NH N CO"),
        ("27Al 31P", (156.4, 242.9), "27Al 31P"),
        ("1H 15N", (80.1, 8.12), "1H 15N"),
        ("1H 183W", (600.1, 25.0), "1H 183W"),
        ("F2 F1", (600.1, 60.81), "F2 F1"),
    ],
)
def test_a_label_follows_its_frequency(labels, frequencies, right):
    experiment = checked(*zip(labels.split(), frequencies, strict=True))
    assert [axis.label for axis in experiment.axes] == right.split()
    assert (bool(experiment.notes), experiment.doubts) == (labels != right, ())


def test_a_frequency_of_no_nucleus_is_doubted():
    experiment = checked(("1H", 600), ("15N", 300))
    assert experiment.indirect[0].label == "15N"
    assert "--nuclei" in experiment.doubts[0].text


def test_an_axis_that_was_never_set_up_is_doubted_and_mended_from_its_channel(uniform):
    set_records(uniform / "acqus", PULPROG="<hsqcetgp>", NUC3="<15N>", BF3=60.81, SFO3=60.8173)
    set_records(uniform / "acqu2s", NUC1="<1H>", BF1=600.13, SFO1=600.1328)
    assert "--nuclei" in loaded(uniform)[0].doubts[0].text
    assert "Warning: Both axes have the frequency of 1H" in as_text(describe(uniform))
    experiment = loaded(uniform, nuclei=("15N",), width=(1800,))[0]
    axis = experiment.indirect[0]
    assert (axis.label, axis.observe_mhz, axis.width_hz) == ("15N", 60.81, 1800)
    assert axis.carrier_ppm == pytest.approx(120.05, abs=0.01)
    assert said(experiment, "channel")
    assert not experiment.doubts


def test_the_users_nucleus_stands_against_the_data_with_a_warning():
    experiment = checked(("1H", 600), ("15N", 60.8), nuclei=(None, "13C"))
    assert experiment.indirect[0].label == "13C"
    assert experiment.indirect[0].observe_mhz == pytest.approx(150.87, abs=0.01)
    assert "--carrier" in experiment.doubts[0].text


def test_corrections_are_spelled_freely_and_read_back():
    settings = settings_from({"nuclei": "h,n15,auto,29si", "width": "auto,2000"})
    assert (settings.read.nuclei, settings.read.width) == (("1H", "15N", None, "29Si"), (None, 2e3))
    assert settings_from(options_of(settings)).read == settings.read


def test_bad_corrections_are_refused():
    for options in ({"nuclei": "proton"}, {"width": "0"}, {"width": "nan"}):
        with pytest.raises(UsageError, match="cannot be"):
            settings_from(options)
    with pytest.raises(UsageError, match="--width needs 2 values"):
        checked(("1H", 600), ("15N", 60.8), width=(1, 2, 3))

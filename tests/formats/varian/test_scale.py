import pytest

from nusproc.choices.draft import Draft
from nusproc.choices.referencing import choose_axes
from nusproc.choices.settings.values import settings_from
from nusproc.experiments.catalogue import UNKNOWN
from tests.formats.spectrometer import loaded, numbered, write_varian

H, C, N = 600, 600 * 0.251449530, 600 * 0.101329118
# The carriers are at 4.7, 50 and 118 ppm, and the indirect axis is referenced as 15N.
SOUND = {"sfrq": H * (1 + 4.7e-6), "dfrq": C * (1 + 50e-6), "dfrq2": N * (1 + 118e-6), "tof": -180}
SOUND |= {"reffrq": H, "rfl": 3000 - 4.7 * H, "reffrq1": N, "rfl1": 1000 - 118 * N}
SOUND |= {"axis": "p2", "refsource1": "dfrq2", "ni": 2, "array": "phase", "phase": (1, 2)}
UNTOLD = {"axis": "p", "refsource1": None, "reffrq1": None}


def read(path, changes, **options):
    parameters = {name: value for name, value in (SOUND | changes).items() if value is not None}
    return loaded(write_varian(path, numbered(4), **parameters), **options)[0]


@pytest.mark.parametrize(
    ("changes", "doubted"),
    [
        ({}, False),
        ({"refsource1": "sfrq"}, False),
        ({"refsource1": "sfrq", "reffrq1": 81.06, "rfl1": -8560}, False),
        ({"refsource1": "sfrq", "reffrq1": H, "rfl1": -1820, "seqfil": "gNhsqc"}, False),
        ({"reffrq": 499.7}, False),
        ({"reffrq": 499.7, "rfl": -1.003e8}, True),
        ({"rfl": -48000}, True),
        ({"axis": "pp", "refsource1": "dfrq", "reffrq": H * 4 / 3, "reffrq1": N * 4 / 3}, False),
        ({"axis": "pd"}, True),
        (UNTOLD | {"seqfil": "N15_CPMG"}, False),
        (UNTOLD | {"seqfil": "mine", "dm2": "nny"}, True),
    ],
)
def test_stale_parameters_do_not_move_the_axes(tmp_path, changes, doubted):
    experiment = read(tmp_path, changes)
    assert [axis.label for axis in experiment.axes] == ["1H", "15N"]
    assert [axis.carrier_ppm for axis in experiment.axes] == pytest.approx([4.7, 118], abs=0.02)
    assert [axis.observe_mhz for axis in experiment.axes] == pytest.approx([H, N], rel=1e-7)
    assert any(doubt.topic == "axes" for doubt in experiment.doubts) == doubted


@pytest.mark.parametrize(
    ("options", "doubts"),
    [({"reference": "stored"}, 1), ({"reference": "water"}, 0), ({"direct-carrier": 4.7}, 0)],
)
def test_the_users_referencing_settles_a_stale_one(tmp_path, options, doubts):
    draft = Draft(read(tmp_path, {"rfl": -48000, "temp": 25}), UNKNOWN, settings_from(options))
    choose_axes(draft)
    assert len(draft.doubts) == doubts


def test_the_users_nucleus_picks_the_transmitter(tmp_path):
    experiment = read(tmp_path, {}, nuclei=("13C",))
    axis = experiment.indirect[0]
    assert (axis.label, axis.carrier_ppm) == ("13C", pytest.approx(50, abs=0.01))
    assert "--nuclei" in experiment.doubts[0].text

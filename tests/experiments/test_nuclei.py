import pytest

from nusproc.experiments.nuclei import isotope, nuclei_of
from nusproc.model import Axis


@pytest.mark.parametrize(
    ("label", "named"),
    [
        ("HN", "1H"),
        ("N15", "15N"),
        ("CO", "13C"),
        ("C1'", "13C"),
        ("1Hx", "1H"),
        ("19F", "19F"),
        ("time", None),
    ],
)
def test_a_free_label_names_its_isotope(label, named):
    assert isotope(label) == named


def test_an_unnamed_axis_is_known_by_its_frequency():
    axes = [Axis(label, 8, 1e3, mhz, 0) for label, mhz in (("X", 600), ("Y", 60.8), ("Z", 150.9))]
    assert nuclei_of(axes) == ("1H", "15N", "13C")

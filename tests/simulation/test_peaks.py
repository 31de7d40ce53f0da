import pytest

from nusproc.simulation.peaks import NUCLEI, observe_mhz, region_of


@pytest.mark.parametrize(
    ("nucleus", "mhz"), [("1H", 1000), ("13C", 251.450), ("15N", 101.329), ("31P", 404.809)]
)
def test_frequencies_follow_the_table_of_nuclei_to_six_places(nucleus, mhz):
    assert observe_mhz(nucleus, 1000) == pytest.approx(mhz, abs=1e-9)


def test_every_nucleus_on_offer_has_a_region():
    assert {"1H", "2H", "13C", "15N", "19F", "31P"} <= set(NUCLEI)
    assert all(region_of(nucleus, 1).nucleus == nucleus for nucleus in NUCLEI)

import pytest

from nusproc.model import Phase, Window
from tests.formats.spectrometer import loaded, said, set_records, write_records


def test_a_stale_width_in_hz_is_ignored(uniform):
    width = loaded(uniform)[0].indirect[0].width_hz
    set_records(uniform / "acqu2s", SW_h=2000)
    experiment = loaded(uniform)[0]
    assert experiment.indirect[0].width_hz == width
    assert said(experiment, "stale")


@pytest.mark.parametrize(("sf", "carrier"), [(60.81 * (1 - 2e-6), 120), (150.9, 118), ("x", 118)])
def test_the_users_referencing_counts_where_it_is_plausible(uniform, sf, carrier):
    write_records(uniform / "pdata/1/proc2s", SF=sf)
    assert loaded(uniform)[0].indirect[0].carrier_ppm == pytest.approx(carrier, abs=1e-3)


def test_stored_processing_is_translated(uniform):
    write_records(uniform / "pdata/1/proc2s", PHC0=90, PHC1=-180, WDW=4, SSB=3, PH_mod=1)
    write_records(uniform / "pdata/1/procs", PHC0=5, WDW=1, LB=3, PH_mod=2)
    experiment = loaded(uniform)[0]
    indirect, direct = experiment.indirect[0].stored, experiment.direct.stored
    assert (indirect.phase, indirect.window) == (Phase(-90, 180), Window(1 / 3, 1, 2))
    assert (direct.magnitude, direct.window) == (True, Window(power=0, exponential_hz=3))


def test_a_lorentz_to_gauss_window_is_tallest_where_topspin_puts_it(uniform):
    from nusproc.processing.windows import window_weights

    write_records(uniform / "pdata/1/procs", WDW=2, LB=-50, GB=0.25)
    axis = loaded(uniform)[0].direct
    assert window_weights(axis.stored.window, axis.size, axis.width_hz).argmax() == axis.size / 4

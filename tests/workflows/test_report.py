import base64
import json
import re
import zlib

import numpy as np
import pytest

from nusproc.choices.method import Method
from nusproc.choices.sampling import Sampling
from nusproc.choices.settings.values import Settings
from nusproc.choices.simulation import Simulation
from nusproc.display.report import arrays
from nusproc.engines.table import get_engine
from nusproc.errors import DataError, OutputError
from nusproc.formats.pipe import read_spectrum
from nusproc.model import Spectrum
from nusproc.parallel.machine import Machine
from nusproc.workflows.process.run import Targets, process
from nusproc.workflows.report import Page, report_experiment, report_spectrum
from nusproc.workflows.simulate import simulate
from tests.display.pictures import make_spectrum, save

IST = Settings(method=Method("ist"))


def unpack(packed):
    low, high = np.frombuffer(zlib.decompress(base64.b64decode(packed["text"])), "u1").reshape(
        2, -1
    )
    codes = low + 256 * high.astype(int)
    signed = np.where(codes % 2, -(codes + 1) / 2, codes / 2)
    return packed["step"] * packed["resolution"] * np.sinh(signed / packed["resolution"])


def data_of(path):
    html = path.read_text(encoding="utf-8")
    return json.loads(re.search(r'type="application/json">(.*?)</script>', html)[1])


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    simulate(
        folder / "raw", Simulation(None, 12, size=(48,), points=128, sampling=Sampling(percent=50))
    )
    process([folder / "raw"], Targets(folder / "a.ft2", folder / "a.json"), IST, Machine(workers=1))
    return folder


def test_packing_keeps_small_values_to_the_step_and_large_ones_to_a_share():
    values = np.outer([-1, 1], np.geomspace(1e-3, 1e12, 500)).ravel()
    error = np.abs(unpack(arrays.pack(values, 0.5)) - values)
    assert (error <= 0.26 + 0.002 * np.abs(values)).all()


def test_noise_takes_less_than_a_byte_a_point():
    data, notes = arrays.page_data(make_spectrum(noise=1), [])
    assert len(json.dumps(data)) < 0.8 * 128 * 256
    assert not notes


def test_a_spectrum_over_the_budget_is_merged_but_its_traces_are_whole(monkeypatch, tmp_path):
    monkeypatch.setattr(arrays, "VIEW_VALUES", 5000)
    spectrum = make_spectrum()
    report_spectrum(save(spectrum, tmp_path / "a.ft2"), Page(tmp_path / "a.html", "a"))
    data = data_of(tmp_path / "a.html")
    high = unpack(data["views"][0]["high"])
    assert len(high) <= 2500 and high.max() == pytest.approx(spectrum.data.max(), rel=0.01)
    row = spectrum.data[spectrum.data.max(axis=1).argmax()]
    assert unpack(data["traces"])[:256] == pytest.approx(row, rel=0.003, abs=0.05)
    assert "merged points" in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_the_page_tells_the_verdict_the_schedule_the_settings_and_the_citation(run, tmp_path):
    report_spectrum(run / "a.ft2", Page(tmp_path / "a.html", "a"), run / "a.json")
    html = (tmp_path / "a.html").read_text(encoding="utf-8")
    summary = json.loads((run / "a.json").read_text())
    assert (
        f"{summary['verdict']}, with an estimated error of {summary['predicted_error']:.1%}" in html
    )
    assert "at 24 of 48 increments (50%)" in html and get_engine("ist").citation in html
    assert "<th>--engine</th><td>ist</td>" in html and summary["inputs"][0]["sha256"] in html
    assert 'src="data:image/png' in html
    assert not re.search(r"https?:|(src|href)=\"(?!data:)", html)


def test_raw_data_give_the_same_spectrum_with_error_bars_and_leave_only_the_page(run, tmp_path):
    report_experiment([run / "raw"], Page(tmp_path / "a.html", "a"), IST, Machine(workers=1))
    assert [path.name for path in tmp_path.iterdir()] == ["a.html"]
    data, expected = data_of(tmp_path / "a.html"), read_spectrum(run / "a.ft2").data
    assert (
        np.abs(unpack(data["views"][0]["high"]) - expected.ravel()).max() < 0.003 * expected.max()
    )
    assert all(0 < peak["error"] < 0.2 * peak["height"] for peak in data["peaks"][:5])


def test_a_peak_list_gets_its_heights_and_flags_from_the_spectrum(tmp_path):
    spectrum = make_spectrum()
    errors = save(Spectrum(np.ones_like(spectrum.data), spectrum.axes), tmp_path / "e.ft2")
    rows = "Assignment w1 w2\nNone 131 8.8\nG7N-H 125 7.0\nFar 125 12\n"
    (tmp_path / "a.list").write_text(rows)
    page = Page(tmp_path / "a.html", "a", tmp_path / "a.list")
    report_spectrum(save(spectrum, tmp_path / "a.ft2"), page, uncertainty=errors)
    real, absent = data_of(page.path)["peaks"]
    assert (real["label"], real["error"], real["doubtful"]) == ("G7N-H", 1, False)
    assert real["height"] == pytest.approx(-70, rel=0.03)
    assert absent["doubtful"]


@pytest.mark.parametrize(
    "change",
    [
        {"schedule": {"grid": [48], "count": 1, "points": [[48]]}},
        {"schedule": {"grid": [10**12], "count": 1, "points": [[0]]}},
        {"schedule": []},
        {"engine": {}},
        {"predicted_error": "<b>"},
        {"axes": []},
        {"format_version": 2},
    ],
)
def test_a_damaged_summary_is_refused_and_leaves_no_page(run, tmp_path, change):
    summary = tmp_path / "edited.json"
    summary.write_text(json.dumps(json.loads((run / "a.json").read_text()) | change))
    with pytest.raises(DataError, match=r"edited\.json"):
        report_spectrum(run / "a.ft2", Page(tmp_path / "a.html", "a"), summary)
    assert list(tmp_path.iterdir()) == [summary]


def test_the_files_of_another_spectrum_are_refused(run, tmp_path):
    other, page = save(make_spectrum(), tmp_path / "b.ft2"), Page(tmp_path / "a.html", "a")
    with pytest.raises(DataError, match="other axes"):
        report_spectrum(other, page, run / "a.json")
    with pytest.raises(DataError, match="not the uncertainty"):
        report_spectrum(other, page, uncertainty=other)


def test_a_filters_summary_must_have_the_nuclei_of_the_spectrum(run, tmp_path):
    summary = json.loads((run / "a.json").read_text()) | {"command": "reconstruct"}
    path, page = tmp_path / "filter.json", Page(tmp_path / "a.html", "a", overwrite=True)
    path.write_text(json.dumps(summary))
    report_spectrum(run / "a.ft2", page, path)
    summary["axes"][1]["observe_mhz"] *= 2.48  # 13C, not 15N
    path.write_text(json.dumps(summary))
    with pytest.raises(DataError, match="other axes"):
        report_spectrum(run / "a.ft2", page, path)


def test_the_page_never_replaces_raw_data(run):
    before = (run / "raw" / "ser").read_bytes()
    page = Page(run / "raw" / "ser", "a", overwrite=True)
    with pytest.raises(OutputError, match="an input"):
        report_experiment(
            [run / "raw"],
            page,
            Settings(method=Method("zero")),
            Machine(workers=1),
            error_bars=False,
        )
    assert (run / "raw" / "ser").read_bytes() == before


def test_the_command_names_the_page_and_refuses_options_without_effect(nusproc, run, tmp_path):
    assert "no verdict" in nusproc("report", run / "a.ft2", cwd=tmp_path).stderr
    assert len(data_of(tmp_path / "a.html")["peaks"]) >= 10
    refused = nusproc("report", run / "a.ft2", "--engine", "lr", status=2, cwd=tmp_path)
    assert "--engine has no use" in refused.stderr

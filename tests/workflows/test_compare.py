import json
from dataclasses import replace

import pytest

from nusproc.analysis.agreement import Criteria
from nusproc.choices.contest import Contest
from nusproc.choices.sampling import Sampling
from nusproc.choices.settings import Settings
from nusproc.choices.simulation import Simulation
from nusproc.errors import DataError, OutputError, UsageError
from nusproc.model import Spectrum
from nusproc.parallel.machine import Machine
from nusproc.workflows.compare import Files, compare_files
from nusproc.workflows.ranking import rank_engines
from nusproc.workflows.simulate import simulate
from tests.display.pictures import HSQC, make_spectrum, save


def test_the_json_file_places_lost_and_false_peaks_in_ppm(tmp_path):
    changed = HSQC | {(7.5, 108.0): 1, (8.5, 130.0): 30}
    result = save(make_spectrum(changed, noise=0), tmp_path / "a.ft2")
    reference = save(make_spectrum(noise=0), tmp_path / "b.ft2")
    compare_files(result, reference, Criteria(), Files(tmp_path / "a.json", tmp_path / "a.svg"))
    record = json.loads((tmp_path / "a.json").read_text())
    assert record["format_version"] == 1
    (lost,) = (peak for peak in record["peaks"] if peak["lost"])
    assert lost["ppm"] == pytest.approx([7.5, 108], abs=0.12)
    assert record["false_peaks"][0]["ppm"] == pytest.approx([8.5, 130], abs=0.12)
    picture = (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert "1 lost" in picture and f"r² = {record['figures']['r2']:.4f}" in picture


def test_the_command_prints_a_table_or_strict_json(nusproc, tmp_path):
    spectrum = make_spectrum(dict(list(HSQC.items())[:3]))
    reference = save(spectrum, tmp_path / "b.ft2")
    result = save(Spectrum(0.9 * spectrum.data, spectrum.axes), tmp_path / "a.ft2")
    rows = dict(
        row.split()[:2] for row in nusproc("compare", result, reference).stdout.splitlines()
    )
    assert (rows[b"error"], rows[b"r2"], rows[b"weak_r2"]) == (b"0.1000", b"1.0000", b"-")
    figures = json.loads(nusproc("compare", result, reference, "--json").stdout)["figures"]
    assert figures["rlne"] == pytest.approx(0.1) and figures["weak_r2"] is None
    refused = nusproc("compare", result, reference, "--engines", "ist", status=2)
    assert "--engines has no use" in refused.stderr


@pytest.fixture(scope="module")
def twins(tmp_path_factory):
    folder = tmp_path_factory.mktemp("twins")
    small = Simulation(peak_count=12, size=(48,), points=128)
    simulate(folder / "full", small)
    simulate(folder / "nus", replace(small, sampling=Sampling(percent=35)))
    return folder


def rank(source, reference=None, files=None, engines=("zero", "ist"), **contest):
    entries = Contest(engines, **contest)
    machine = Machine(workers=1)
    return rank_engines(
        source, reference, entries, Criteria(), files or Files(), Settings(), machine
    )


def test_fully_sampled_data_rank_the_engines(twins, tmp_path):
    record = rank(twins / "nus", twins / "full", Files(plot=tmp_path / "a.svg"))
    ist, zero = record["engines"]
    assert (record["ranked_by"], ist["name"], zero["name"]) == ("reference", "ist", "zero")
    assert ist["figures"]["error"] < 0.1 and zero["figures"]["error"] > 0.3
    assert (tmp_path / "a.svg").read_text(encoding="utf-8").count("Weak peaks") == 2


def test_cross_validation_ranks_the_engines_without_a_reference(twins, tmp_path):
    files = Files(tmp_path / "a.json", tmp_path / "a.svg")
    rank(twins / "nus", files=files, engines=("zero", "ist:echo=off"))
    record = json.loads(files.json.read_text())
    assert (record["format_version"], record["ranked_by"]) == (1, "cross-validation")
    ist, zero = record["engines"]
    assert ist["predicted_error"] < zero["predicted_error"] / 2
    assert (ist["parameters"]["echo"], ist["figures"]) == (False, None)
    assert "ist:echo=off" in files.plot.read_text(encoding="utf-8")


def test_the_figures_never_replace_the_raw_reference(twins):
    files = Files(twins / "full" / "ser", overwrite=True)
    with pytest.raises(OutputError, match="an input"):
        rank(twins / "nus", twins / "full", files, engines=("zero",))


def test_thinned_data_are_their_own_reference(nusproc, twins):
    options = "--undersample 50 --engines zero,ist --workers 1"
    lines = nusproc("compare", twins / "full", *options.split()).stdout.decode().splitlines()
    assert lines[0].startswith("24 of 48 increments")
    (first, error), (second, worse) = (line.split()[:2] for line in lines[2:])
    assert (first, second) == ("ist", "zero")
    assert float(error) < 0.1 < float(worse)


def test_by_default_every_engine_that_suits_the_data_takes_part(tmp_path):
    assert {"joint", "lr", "zero"} <= Contest().methods(1).keys()
    assert "sift" not in Contest().methods(1) and "lr" not in Contest().methods(2)
    methods = Contest(mask=tmp_path).methods(1)
    assert [name for name, method in methods.items() if method.mask] == ["sift"]


def test_contests_that_make_no_sense_are_refused_and_leave_no_file(twins, tmp_path):
    files = Files(tmp_path / "a.json")
    with pytest.raises(DataError, match="--undersample"):
        rank(twins / "full", files=files)
    with pytest.raises(DataError, match="cannot be the reference"):
        rank(twins / "nus", twins / "nus", files)
    with pytest.raises(DataError, match="Leave out --undersample"):
        rank(twins / "nus", files=files, percent=10)
    for entry, message in ("best", "no engine"), ("ist:x", "PARAMETER=VALUE"), ("sift", "--mask"):
        with pytest.raises(UsageError, match=message):
            rank(twins / "nus", files=files, engines=(entry,))
    assert not list(tmp_path.iterdir())

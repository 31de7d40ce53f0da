"""Every name that the release offered is still there. More may have been added."""

import json
import shutil

import pytest

from tests.release import contract
from tests.release.contract import STORED

COMMANDS = json.loads((STORED / "commands.interface").read_text())
EXPORTS = json.loads((STORED / "exports.interface").read_text())


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_line_of_the_release_is_still_accepted(command):
    old, new = COMMANDS[command], contract.commands()[command]
    assert not old.keys() - new.keys()
    for flag, took in old.items():
        takes = new[flag]
        widened = flag.startswith("argument") and takes["values"] == -1
        assert takes["values"] == took["values"] or widened, flag
        assert takes.get("multiple") or not took.get("multiple"), flag
        if "choices" in took and "choices" in takes:
            assert set(took["choices"]) <= set(takes["choices"]), flag
    for flag, takes in new.items():
        aliases = [name for name in old if new[name] is takes]
        assert not takes.get("required") or any(old[one].get("required") for one in aliases), flag


@pytest.mark.parametrize("name", EXPORTS)
def test_a_call_of_the_release_is_still_accepted(name):
    old, new = EXPORTS[name], contract.exports()[name]
    assert set(old["members"]) <= set(new["members"])
    places = {parameter: place for place, (parameter, _, _) in enumerate(new["parameters"])}
    kinds = {parameter: kind for parameter, kind, _ in new["parameters"]}
    for place, (parameter, kind, _) in enumerate(old["parameters"]):
        if kind == "VAR_KEYWORD":
            assert kind in kinds.values()
        elif kind == "KEYWORD_ONLY":
            assert kinds.get(parameter) in (kind, "POSITIONAL_OR_KEYWORD"), parameter
        else:
            assert (places.get(parameter), kinds.get(parameter)) == (place, kind), parameter
    assert required(new) <= required(old)


def required(entry):
    return {name for name, kind, needed in entry["parameters"] if needed and kind[:3] != "VAR"}


@pytest.fixture(scope="module")
def today(tmp_path_factory, run):
    """A folder in which this code has run the commands that made the stored files."""
    contract.lay_out(folder := tmp_path_factory.mktemp("today"))
    shutil.copy(STORED / "nus.ft1", folder)
    for output, line in contract.RUNS.items():
        (folder / output).write_text(run(folder, line).stdout, "utf-8")
    return folder


def keys(value, path=""):
    """Return the path of every key, and the kind of every value that is not null."""
    if value is None:
        return set()
    kind = "number" if type(value) in (int, float) else type(value).__name__
    found = {f"{path}: {kind}"}
    if isinstance(value, dict):
        for key, item in value.items():
            found |= {f"{path}.{key}"} | keys(item, f"{path}.{key}")
    elif isinstance(value, list):
        found.update(*(keys(item, f"{path}[]") for item in value))
    return found


@pytest.mark.parametrize("name", sorted(path.name for path in STORED.glob("*.json")))
def test_json_keeps_its_keys_and_their_kinds(today, name):
    old, new = (json.loads((folder / name).read_text("utf-8")) for folder in (STORED, today))
    lost = keys(old) - keys(new)
    # Whether there is anything to remark, and what an engine makes of a parameter, may change.
    free = ("notes[]: ", "warnings[]: ", "delays[]: ", "parameters[].default: ")
    assert not {key for key in lost if not any(part in key for part in free)}
    assert new["format_version"] >= old["format_version"]


def test_every_engine_keeps_its_parameters_and_dimensions(today):
    old, new = (
        {one["name"]: one for one in json.loads((folder / "engines.json").read_bytes())["engines"]}
        for folder in (STORED, today)
    )
    for name, engine in old.items():
        assert set(engine["dimensions"]) <= set(new[name]["dimensions"]), name
        before, now = ({one["name"] for one in side["parameters"]} for side in (engine, new[name]))
        assert before <= now, name


@pytest.mark.parametrize(
    ("name", "start", "separator"),
    [
        ("peaks.csv", "index", ","),
        ("simulated/peaks.csv", "label", ","),
        ("peaks.tab", "VARS", None),
        ("peaks.list", "Assignment", None),
    ],
)
def test_tables_keep_their_columns(today, name, start, separator):
    def columns(folder):
        lines = map(str.strip, (folder / name).read_text("utf-8").splitlines())
        return set(next(line for line in lines if line.startswith(start)).split(separator))

    assert columns(STORED) <= columns(today)

"""What a release promises, described the same way when it is recorded and when it is checked."""

import dataclasses
import inspect
import shutil
from pathlib import Path

import click

import nusproc
from nusproc.cli.main import cli

STORED = Path(__file__).resolve().parent / "0.1.0"
SAMPLE_DATA = Path(__file__).resolve().parents[2] / "sample_data"
# Stands for the folder in which the batch was run, whose state holds absolute paths.
NEUTRAL_ROOT = "/nusproc-example"

_SMALL = "--direct-range 8:8.6 --zero-fill 128 --workers 1"
_CHOICES = "--direct-window em:5 --window sine --direct-p0 10 --direct-p1 -4 --p0 8 --p1 6"

# By the file that takes their stdout. They are run in this order, in a folder from `lay_out`.
RUNS = {
    "process.out": f"process hsqc_nus -o nus.ft2 --engine ist {_SMALL} --summary process.json "
    "--peaks peaks.csv --uncertainty errors.ft2 --save-settings automatic.toml",
    "chosen.out": f"process hsqc_full -o chosen.ft2 {_SMALL} {_CHOICES} --peaks peaks.tab "
    "--save-settings chosen.toml",
    "full.out": f"process hsqc_full -o full.ft2 {_SMALL} --peaks peaks.list",
    "reconstruct.out": "reconstruct -i nus.ft1 -o completed.ft1 --schedule hsqc_nus/nuslist "
    "--size 96 --engine ist --workers 1 --summary reconstruct.json",
    "simulate.out": "simulate -o simulated --peak-count 3 --points 80 --size 8",
    "info_experiment.json": "info hsqc_nus --json",
    "info_pipe.json": "info nus.ft1 --json",
    "info_spectrum.json": "info nus.ft2 --json",
    "info_schedule.json": "info hsqc_nus/nuslist --json",
    "compare.json": "compare nus.ft2 full.ft2 --json",
    "ranking.json": f"compare hsqc_nus --engines ist,zero {_SMALL} --json",
    "ranking_reference.json": f"compare hsqc_nus hsqc_full --engines ist,zero {_SMALL} --json",
    "schedule.json": "schedule --size 32 --count 8 -o nuslist --json",
    "score.json": "schedule --score hsqc_nus/nuslist --size 96 --json",
    "pilot.json": "schedule --pilot hsqc_full --settings chosen.toml --engine ist --levels 30,60 "
    "--repeats 1 --target 0.5 --workers 1 --json",
    "engines.json": "engines --json",
}
BATCH = f"batch data -o batch --engine ist {_SMALL}"
# Nothing is left to choose, and the engine has no numbers to improve. The wide grid makes chunks.
RESUMED = (
    "process hnco -o hnco.ft3 --engine zero --no-validate --workers 1 --phasing stored "
    "--reference stored --solvent off --baseline off --direct-window cos2 --direct-zero-fill 256 "
    "--direct-p0 0 --direct-p1 0 --direct-range all --direct-magnitude off --window cos2 "
    "--extend 144,144 --zero-fill 144,144 --p0 0,0 --p1 0,0 --magnitude off "
    "--range 118:119,176:176.4"
)


def lay_out(folder):
    """Put the sample experiments into a folder."""
    for name in ("hsqc_nus", "hsqc_full"):
        shutil.copytree(SAMPLE_DATA / name, folder / name)


def commands():
    """Return {command: {flag, or place of an argument: what it takes}}."""
    context = click.Context(cli)
    found = {name: cli.get_command(context, name) for name in cli.list_commands(context)}
    return {name: _parameters(command) for name, command in {"nusproc": cli, **found}.items()}


def _parameters(command):
    context = click.Context(command, help_option_names=cli.context_settings["help_option_names"])
    described, place = {}, 0
    for one in command.get_params(context):
        names = [*one.opts, *one.secondary_opts]
        if isinstance(one, click.Argument):
            names = [f"argument {(place := place + 1)}"]
        takes = {"values": 0 if getattr(one, "is_flag", False) else one.nargs}
        takes |= {key: True for key in ("required", "multiple") if getattr(one, key)}
        if type(one).__name__ == "Greedy":
            takes["values"] = -1
        if isinstance(one.type, click.Choice):
            takes["choices"] = [str(choice) for choice in one.type.choices]
        described |= dict.fromkeys(names, takes)
    return described


def exports():
    """Return {exported name: its parameters, and its fields and members if it is a class}."""
    described = {}
    for name in nusproc.__all__:
        thing = getattr(nusproc, name)
        described[name] = entry = {"parameters": [], "members": []}
        if inspect.isclass(thing):
            fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
            members = {*dir(thing), *(field.name for field in fields)} - {*dir(Exception)}
            entry["members"] = sorted(member for member in members if member[0] != "_")
        if not (inspect.isclass(thing) and issubclass(thing, Exception)):
            entry["parameters"] = [
                [one.name, one.kind.name, one.default is one.empty]
                for one in inspect.signature(thing).parameters.values()
            ]
    return described

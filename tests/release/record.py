"""Write the stored files of a release. The README says how to run this."""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import contract
import nmrglue
import numpy as np

KEPT = ("*.json", "*.toml", "peaks.*", "nus.ft1", "nus.ft2", "errors.ft2", "chosen.ft2")
INTERRUPTED = """
from nusproc.cli.main import main
from nusproc.parallel.ledger import Ledger
add = Ledger.add
def add_two(ledger, *chunk):
    if len(ledger.records) == 2:
        raise KeyboardInterrupt
    add(ledger, *chunk)
Ledger.add = add_two
main()
"""


def run(folder, line, program=("-m", "nusproc"), status=0):
    done = subprocess.run(
        [sys.executable, *program, *line.split()], cwd=folder, stdout=subprocess.PIPE
    )
    assert done.returncode == status, line
    return done.stdout


def write_filter_input(folder):
    """Write a few columns of the sample, with the direct dimension transformed."""
    run(folder, "process hsqc_nus -o unused.ft2 --fid nus.fid --engine zero --workers 1")
    header, data = nmrglue.pipe_proc.ft(*nmrglue.pipe.read(str(folder / "nus.fid")))
    header, data = nmrglue.pipe_proc.ext(*nmrglue.pipe_proc.di(header, data), x1=129, xn=144)
    nmrglue.pipe.write(str(folder / "nus.ft1"), header, np.ascontiguousarray(data))


def record_batch(folder, target):
    shutil.copytree(folder / "hsqc_nus", folder / "data/kept")
    shutil.copytree(folder / "hsqc_nus", folder / "data/archived")
    shutil.copytree(folder / "hsqc_nus", folder / "data/broken")
    (folder / "data/broken/ser").write_bytes(b"")
    run(folder, contract.BATCH, status=1)
    state = folder / "batch/.nusproc-batch/state.json"
    state.write_text(state.read_text().replace(str(folder), contract.NEUTRAL_ROOT))
    shutil.copytree(folder / "batch", target / "batch", ignore=shutil.ignore_patterns("*.lock"))


def record_resume(folder, target):
    run(folder, "simulate -o hnco --dimensions 3 --size 6,6 --percent 25 --points 128 --seed 1")
    run(folder, contract.RESUMED, ("-c", INTERRUPTED), status=130)
    for name in ("hnco", ".hnco.ft3.resume"):
        shutil.copytree(folder / name, target / "resume" / name)


def main(target):
    target.mkdir()
    with tempfile.TemporaryDirectory() as name:
        contract.lay_out(folder := Path(name).resolve())
        write_filter_input(folder)
        for output, line in contract.RUNS.items():
            (folder / output).write_bytes(run(folder, line))
        for file in (file for pattern in KEPT for file in folder.glob(pattern)):
            shutil.copy(file, target)
        (target / "simulated").mkdir()
        shutil.copy(folder / "simulated/peaks.csv", target / "simulated")
        record_batch(folder, target)
        record_resume(folder, target)
    for name, described in (("commands", contract.commands()), ("exports", contract.exports())):
        # One option or parameter to a line.
        text = json.dumps(described, indent=1)
        text = re.sub(r"\n {3,}|\n  (?=[]}])", " ", text)
        (target / f"{name}.interface").write_text(text + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))

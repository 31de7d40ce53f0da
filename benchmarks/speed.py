"""Speed and memory beside hmsIST with one worker, start-up, and `process` on the real NUS folders.

    python -m benchmarks.speed [--hmsist PATH]

Wall-clock times: run it on a quiet machine.
"""

import argparse
import json
import sys
import tempfile
import timeit
from pathlib import Path

import numpy as np

from benchmarks.common import (
    NUSPROC,
    REAL_NUS,
    Rows,
    load_case,
    measured,
    met,
    print_table,
    reference_dir,
    run,
    scorer,
)
from nusproc.engines.shared.job import plan_job
from nusproc.model import Array
from nusproc.parallel.executor import one_blas_thread

# How many times as fast as hmsIST: for each case, the engine alone and the whole process.
TARGETS = {"gb1-15": (15, 15), "real-hnco-5": (30, 30)}
IST_TARGET = {"gb1-15": 2}
MOST_MEGABYTES = 500


def peer_stream(signal: Array, points: Array) -> bytes:
    """Return the measured points as hmsIST reads them; in 3D, as rows of four real components."""
    score = scorer()
    if points.shape[1] == 1:
        return score.to_stream(signal[:, points[:, 0]])
    header = score.make_header(len(signal), signal.shape[1:3])
    header[[score.SIZE, score.SPECNUM]] = 4, len(points)
    header[[55, 51, 106]] = 1
    return header.tobytes() + measured(signal, points).astype("<f4").tobytes()


def beside_hmsist(hmsist: Path, folder: Path, name: str) -> Rows:
    """Yield a row for each way of running a case."""
    schedule, ours, theirs = folder / "nuslist", folder / "ours", folder / "theirs"
    case, (engine_target, process_target) = load_case(name), TARGETS[name]
    points, grid = case.schedules[0], case.grid
    np.savetxt(schedule, points, "%d")
    stream = peer_stream(case.signal, points)
    theirs.write_bytes(stream)
    ours.write_bytes(stream if len(grid) == 1 else scorer().to_stream(case.with_gaps(points)))

    sizes = [word for axis, n in zip("xy", grid, strict=False) for word in (f"-{axis}N", n)]
    flags = ["-dim", len(grid), *sizes, "-sched", schedule, "-itr", 250, "-ref", 0, "-user", 1]
    peer = run([hmsist, *flags, "-in", theirs, "-out", folder / f"{name}.out"]).seconds

    def row(what: str, seconds: float, target: int | None, megabytes: float = 0) -> list[object]:
        verdict = met(peer / seconds >= target and megabytes < MOST_MEGABYTES) if target else ""
        memory = f"{megabytes:.0f} MB" if megabytes else ""
        return [name, what, f"{peer / seconds:.1f}", target or "", memory, verdict]

    yield row("`joint` alone", engine_seconds(case.signal, points, grid), engine_target)
    command = [*NUSPROC, "reconstruct", "--workers", 1, "--schedule", schedule]
    command += ["--size", ",".join(map(str, grid))]
    whole = run(command, ours, repeats=3)
    yield row("`reconstruct`", whole.seconds, process_target, whole.megabytes)
    whole = run([*command, "--engine", "ist"], ours, repeats=3)
    yield row("`reconstruct --engine ist`", whole.seconds, IST_TARGET.get(name), whole.megabytes)


def engine_seconds(signal: Array, points: Array, grid: tuple[int, ...]) -> float:
    """Time planning and solving, without start-up, files or cross-validation."""
    data = measured(signal, points)
    timer = timeit.Timer(lambda: plan_job(data, points, grid, "joint").solve())
    with one_blas_thread():
        return min(timer.repeat(3, number=1))


def start_up() -> list[object]:
    """Compare `nusproc --help` with loading the two libraries of its command line."""
    script = Path(sys.executable).with_name("nusproc")
    ours = run([script, "--help"] if script.exists() else [*NUSPROC, "--help"], repeats=15)
    bare = "import click, rich.console"
    ratio = ours.seconds / run([sys.executable, "-c", bare], repeats=15).seconds
    return [f"`nusproc --help` over `{bare}`", f"{ratio:.2f}", 2, met(ratio <= 2)]


def real_folders(folder: Path) -> Rows:
    """Yield the time of `process` with one worker, and where it goes."""
    for name in REAL_NUS:
        files = ["-o", folder / "out.ft2", "--summary", folder / "out.json", "--overwrite"]
        data = reference_dir() / "data/bruker" / name
        whole = run([*NUSPROC, "process", data, *files, "--workers", 1], repeats=2)
        timings = json.loads((folder / "out.json").read_text())["timings"]
        stages = "choose", "direct", "reconstruct", "validate"
        shares = (f"{timings[stage] / whole.seconds:.0%}" for stage in stages)
        yield name, f"{whole.seconds:.1f}", *shares, f"{whole.megabytes:.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmsist", type=Path, help="the istHMS binary, to compare speed with")
    hmsist = parser.parse_args().hmsist
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        if hmsist:
            header = ["Case", "What is timed", "Times as fast as hmsIST", "At least", "Memory"]
            rows = (r for name in TARGETS for r in beside_hmsist(hmsist.resolve(), folder, name))
            print_table([*header, "Result"], rows, "Beside hmsIST")
        print_table(["What", "Ratio", "At most", "Result"], [start_up()], "Start-up")
        header = ["Folder", "Seconds", "Choosing", "Direct and plan", "Engine", "Validation"]
        print_table([*header, "Memory"], real_folders(folder), "`process` on the real NUS folders")


if __name__ == "__main__":
    main()

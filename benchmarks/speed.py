"""Speed and memory beside hmsIST with one worker, start-up, and `process` on the real NUS folders.

    python -m benchmarks.speed [--hmsist PATH]

Wall-clock times: run it on a quiet machine.
"""

from __future__ import annotations

import argparse
import json
import sys
import tempfile
import timeit
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.common import (
    NUSPROC,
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
TARGETS = {"gb1-15": (10, 5), "hnco-5": (10, 8)}
IST_TARGET = {"gb1-15": 2}
MOST_MEGABYTES = 500
NUS_FOLDERS = ("ubq_hsqc_nus", "nus_hsqc13c_rot1", "nus_cosy_qf_alh", "nus_hmbc_qf_rot1")


def peer_stream(signal: Array, points: Array) -> bytes:
    """Return the measured points as hmsIST reads them; in 3D, as rows of four real components."""
    score = scorer()
    if points.shape[1] == 1:
        return score.to_stream(signal[:, points[:, 0]])
    header = score.make_header(len(signal), signal.shape[1:3])
    header[[score.SIZE, score.SPECNUM]] = 4, len(points)
    header[[55, 51, 106]] = 1
    return header.tobytes() + measured(signal, points).astype("<f4").tobytes()


def beside_hmsist(hmsist: Path, folder: Path) -> Iterator[list[object]]:
    """Yield a row for each way of running each case."""
    schedule, ours, theirs = folder / "nuslist", folder / "ours", folder / "theirs"
    for name, (engine_target, process_target) in TARGETS.items():
        signal, _, (points, *_) = load_case(name)
        grid = signal.shape[1 : 1 + points.shape[1]]
        np.savetxt(schedule, points, "%d")
        theirs.write_bytes(peer_stream(signal, points))
        sparse = np.zeros_like(signal)
        sparse[:, *points.T] = signal[:, *points.T]
        ours.write_bytes(theirs.read_bytes() if len(grid) == 1 else scorer().to_stream(sparse))

        sizes = [word for axis, n in zip("xy", grid, strict=False) for word in (f"-{axis}N", n)]
        flags = ["-dim", len(grid), *sizes, "-sched", schedule, "-itr", 250, "-ref", 0, "-user", 1]
        peer = run([hmsist, *flags, "-in", theirs, "-out", folder / f"{name}.out"]).seconds

        def row(
            what: str, seconds: float, target: int | None, megabytes: float = 0
        ) -> list[object]:
            ratio = peer / seconds  # noqa: B023
            verdict = met(ratio >= target and megabytes < MOST_MEGABYTES) if target else ""
            memory = f"{megabytes:.0f} MB" if megabytes else ""
            return [name, what, f"{ratio:.1f}", target or "", memory, verdict]  # noqa: B023

        yield row("`joint` alone", engine_seconds(signal, points, grid), engine_target)
        command = [*NUSPROC, "reconstruct", "--workers", 1, "--schedule", schedule]
        command += ["--size", ",".join(map(str, grid))]
        whole = run(command, ours, repeats=3)
        yield row("`reconstruct`", whole.seconds, process_target, whole.megabytes)
        whole = run([*command, "--engine", "ist"], ours, repeats=3)
        yield row(
            "`reconstruct --engine ist`", whole.seconds, IST_TARGET.get(name), whole.megabytes
        )


def engine_seconds(signal: Array, points: Array, grid: tuple[int, ...]) -> float:
    """Time planning and solving, without start-up, files or cross-validation."""
    data = measured(signal, points)
    with one_blas_thread():
        return min(
            timeit.repeat(lambda: plan_job(data, points, grid, "joint").solve(), number=1, repeat=3)
        )


def start_up() -> list[object]:
    """Compare `nusproc --help` with loading the two libraries of its command line."""
    script = Path(sys.executable).with_name("nusproc")
    ours = run([script, "--help"] if script.exists() else [*NUSPROC, "--help"], repeats=15)
    ratio = (
        ours.seconds / run([sys.executable, "-c", "import click, rich.console"], repeats=15).seconds
    )
    return [
        "`nusproc --help` over `import click, rich.console`",
        f"{ratio:.2f}",
        2,
        met(ratio <= 2),
    ]


def real_folders(folder: Path) -> Iterator[list[object]]:
    """Yield the time of `process` with one worker, and where it goes."""
    for name in NUS_FOLDERS:
        files = ["-o", folder / "out.ft2", "--summary", folder / "out.json", "--overwrite"]
        data = reference_dir() / "data/bruker" / name
        whole = run([*NUSPROC, "process", data, *files, "--workers", 1], repeats=2)
        timings = json.loads((folder / "out.json").read_text())["timings"]
        shares = [
            timings[key] / whole.seconds for key in ("choose", "direct", "reconstruct", "validate")
        ]
        yield [
            name,
            f"{whole.seconds:.1f}",
            *(f"{x:.0%}" for x in shares),
            f"{whole.megabytes:.0f} MB",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmsist", type=Path, help="the istHMS binary, to compare speed with")
    hmsist = parser.parse_args().hmsist
    with tempfile.TemporaryDirectory() as folder:
        if hmsist:
            header = [
                "Case",
                "What is timed",
                "Times as fast as hmsIST",
                "At least",
                "Memory",
                "Result",
            ]
            print_table(header, beside_hmsist(hmsist.resolve(), Path(folder)), "Beside hmsIST")
        print_table(["What", "Ratio", "At most", "Result"], [start_up()], "Start-up")
        header = [
            "Folder",
            "Seconds",
            "Choosing",
            "Direct and plan",
            "Engine",
            "Validation",
            "Memory",
        ]
        print_table(header, real_folders(Path(folder)), "`process` on the real NUS folders")


if __name__ == "__main__":
    main()

"""Describing any input: measured data, a spectrum or a schedule."""

from __future__ import annotations

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from nusproc.errors import DataError
from nusproc.formats.experiment import open_experiment, stands_for_folder
from nusproc.formats.limits import describe_grid
from nusproc.formats.pipe import describe as describe_pipe
from nusproc.formats.pipe import is_pipe
from nusproc.formats.schedule import read_schedule
from nusproc.formats.sparky import is_ucsf, read_ucsf_axes
from nusproc.formats.text.json_output import heading
from nusproc.model import Axis, Experiment, Quadrature, ReadOptions, Schedule

Description = dict[str, Any]


def describe(path: Path, options: ReadOptions | None = None) -> Description:
    """Return what is known of an input, in values that suit JSON. `axes` begin with the direct."""
    path, options = Path(path), options or ReadOptions()
    head = heading() | {"source": str(path)}
    if stands_for_folder(path) or not (path.exists() or "%" in str(path)):
        with open_experiment(path, options) as experiment:
            return head | _experiment(experiment)
    if is_ucsf(path):
        axes = [_axis(axis) for axis in read_ucsf_axes(path)[::-1]]
        return head | {"kind": "spectrum", "format": "UCSF", "dimensions": len(axes), "axes": axes}
    if is_pipe(path) or "%" in str(path) or _is_binary(path):
        return head | _pipe(path, options)
    try:
        found = read_schedule(path, options)
    except DataError as error:
        raise DataError(
            f"{path} is no experiment or spectrum. Read as a schedule: {error}"
        ) from None
    return head | {
        "kind": "schedule",
        "format": "text",
        "schedule": _sampling(found.schedule) | {"repeats": len(found.lines) - len(found.schedule)},
        "notes": list(found.notes),
    }


def as_text(description: Description) -> str:
    """Return a description as a short page."""
    get = description.get
    size = f"{get('dimensions')}D " if get("dimensions") else ""
    what = "schedule" if get("kind") == "schedule" else f"{size}{get('format')} {get('kind')}"
    facts = {
        "Title": get("title"),
        "Pulse program": get("pulse_program"),
        "Solvent": get("solvent"),
        "Temperature": get("temperature_k") and f"{get('temperature_k'):.1f} K",
        "Sampling": get("schedule") and _sampling_text(description["schedule"]),
        "Series": get("planes", 1) > 1 and f"{get('planes')} planes",
        "Digital filter": get("group_delay") and f"{get('group_delay'):g} points",
    }
    lines = [f"{get('source')}: {what}"]
    lines += [f"  {name + ':':16}{value}" for name, value in facts.items() if value]
    if get("axes"):
        lines += ["", *_axis_table(description["axes"])]
    if get("notes"):
        lines += ["", *(f"Note: {note}" for note in description["notes"])]
    return "\n".join("".join(c if c.isprintable() else "?" for c in line) for line in lines)


def _is_binary(path: Path) -> bool:
    """A file that is no text is left to the NMRPipe reader, which says what is wrong with it."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return b"\0\0\0\0" in file.read(4096)


def _pipe(path: Path, options: ReadOptions) -> Description:
    header = describe_pipe(path)
    indirect = header["axes"][1:]
    if any(axis["domain"] == "frequency" for axis in indirect or header["axes"]):
        return {"kind": "spectrum"} | header
    try:
        with open_experiment(path, options) as experiment:
            return header | _experiment(experiment)
    except DataError as error:
        if options != ReadOptions():
            raise
        return {"kind": "experiment"} | header | {"notes": [str(error)]}


def _experiment(experiment: Experiment) -> Description:
    axes = [experiment.direct, *experiment.indirect]
    return {
        "kind": "experiment",
        "format": experiment.format,
        "dimensions": len(axes),
        "planes": experiment.planes,
        "pulse_program": experiment.pulse_program,
        "solvent": experiment.solvent,
        "temperature_k": experiment.temperature_k,
        "group_delay": experiment.direct.group_delay,
        "schedule": _sampling(experiment.schedule),
        "axes": [_axis(axis) for axis in axes],
        "notes": list(experiment.notes),
    }


def _sampling(schedule: Schedule) -> Description:
    return {
        "nus": not schedule.complete,
        "count": len(schedule),
        "grid": list(schedule.grid),
        "fraction": schedule.fraction,
    }


def _axis(axis: Axis) -> Description:
    facts = {
        "label": axis.label,
        "size": axis.size,
        "domain": "frequency" if axis.transformed else "time",
        "width_hz": axis.width_hz,
        "observe_mhz": axis.observe_mhz,
        "carrier_ppm": axis.carrier_ppm,
    }
    if axis.transformed:
        return facts | {"ppm_range": axis.ppm()[[0, -1]].tolist()}
    reach = axis.width_hz / axis.observe_mhz / 2
    real = axis.quadrature is Quadrature.REAL
    return facts | {
        "ppm_range": [axis.carrier_ppm + reach, axis.carrier_ppm - reach],
        "mode": axis.mode or None,
        "acquisition_s": axis.size / axis.width_hz / (2 if real else 1),
        "stored": asdict(axis.stored),
    }


def _sampling_text(sampling: Description) -> str:
    grid = describe_grid(sampling["grid"])
    if not sampling["nus"]:
        return f"uniform, {grid} increments"
    digits = max(1, -math.floor(math.log10(sampling["fraction"])) - 1)
    return f"NUS, {sampling['count']} of {grid} increments ({sampling['fraction']:.{digits}%})"


def _axis_table(axes: list[Description]) -> list[str]:
    """Return aligned rows, without the columns that no axis fills."""
    rows = [_axis_row(letter, axis) for letter, axis in zip("xyzab", axes, strict=False)]
    names = [name for name in rows[0] if any(row[name] for row in rows)]
    table = [names, *([row[name] for name in names] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  " + "  ".join(map(str.ljust, cells, widths)).rstrip() for cells in table]


def _axis_row(letter: str, axis: Description) -> dict[str, str]:
    stored, ppm, seconds = axis.get("stored", {}), axis["ppm_range"], axis.get("acquisition_s")
    phase = "{p0:.1f}, {p1:.1f}".format(**stored["phase"]) if stored.get("phase") else ""
    return {
        "Axis": f"{letter} {axis['label']}",
        "Points": str(axis["size"]),
        "Domain": axis["domain"],
        "Mode": axis.get("mode") or "",
        "MHz": f"{axis['observe_mhz']:.3f}",
        "Width/Hz": f"{axis['width_hz']:.1f}",
        "ppm": f"{ppm[0]:.2f} to {ppm[1]:.2f}" if ppm else "",
        "Time/ms": f"{1000 * seconds:.1f}" if seconds else "",
        "Stored phase": "magnitude" if stored.get("magnitude") else phase,
    }

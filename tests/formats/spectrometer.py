"""Bruker and Varian folders, written from the formats' descriptions and not by the product."""

import itertools
import math
import re
import struct

import numpy as np

from nusproc.formats.experiment import open_experiment
from nusproc.model import ReadOptions

QF, QSEQ, TPPI, STATES, STATES_TPPI, ECHO_ANTIECHO = range(1, 7)
# Nucleus, MHz at 0 ppm, carrier and width in ppm.
CHANNELS = [
    ("1H", 600.13, 8, 6),
    ("15N", 60.81, 118, 30),
    ("13C", 150.9, 176, 14),
    ("13C", 150.9, 55, 30),
]


def write_records(path, **records):
    path.parent.mkdir(parents=True, exist_ok=True)
    lines = ["##TITLE= Parameter file", "$$ a comment", "##$D= (0..3)", "0 1.5", "0 0"]
    lines += [f"##${name}= {value}" for name, value in sorted(records.items()) if value is not None]
    path.write_text("\n".join([*lines, "##END=\n"]))


def records_of(path):
    return dict(re.findall(r"##\$(\w+)= (.*)", path.read_text("latin-1"))) if path.exists() else {}


def set_records(path, **changes):
    """Change a parameter file. None removes a record."""
    kept = {name: value for name, value in records_of(path).items() if not value.startswith("(")}
    write_records(path, **kept | changes)


def write_parameters(folder, modes, tds, schedule=None, td=64, **acqus):
    """`tds` are the real sizes of the full grid. A schedule makes it TopSpin's NUS."""
    for k, (nucleus, mhz, carrier, width) in enumerate(CHANNELS[: len(modes) + 1]):
        sfo1 = mhz * (1 + carrier * 1e-6)
        records = {
            "NUC1": f"<{nucleus}>",
            "BF1": mhz,
            "SFO1": sfo1,
            "SW": width,
            "SW_h": width * sfo1,
        }
        if k == 0:
            records |= {"TD": td, "PARMODE": len(modes), "AQ_mod": 3, "BYTORDA": 0, "DTYPA": 0}
            records |= {"FnTYPE": 0 if schedule is None else 2, "AQSEQ": 0, "GRPDLY": 0} | acqus
            write_records(folder / "acqus", **records)
            continue
        records |= {"FnMODE": modes[k - 1], "TD": tds[k - 1], "NusTD": tds[k - 1]}
        write_records(folder / f"acqu{k + 1}", **records)
        if schedule is not None:
            records["TD"] = (
                len(schedule) * math.prod(1 + (m > TPPI) for m in modes) if k == 1 else 1
            )
        write_records(folder / f"acqu{k + 1}s", **records)
    if schedule is not None:
        np.savetxt(folder / "nuslist", schedule, fmt="%d")
    return folder


def write_ser(folder, fids):
    """Store complex FIDs in the type that acqus names, each padded to 1024 bytes."""
    acqus = records_of(folder / "acqus")
    kind = "<>"[int(acqus["BYTORDA"])] + {"0": "i4", "1": "f4", "2": "f8"}[acqus["DTYPA"]]
    with (folder / "ser").open("wb") as file:
        for fid in fids:
            values = np.ascontiguousarray(fid, complex).view(float).round().astype(kind).tobytes()
            file.write(values + bytes(-len(values) % 1024))
    return folder


def numbered(count, zeros=0, points=32):
    """FIDs whose every point is their own number, from 1, and then some of zeros."""
    return np.r_[np.arange(1, count + 1), np.zeros(zeros)][:, None] * np.ones(points)


def loaded(path, **options):
    """Return the experiment, and all of its data."""
    with open_experiment(path, ReadOptions(**options)) as experiment:
        return experiment, experiment.read(slice(None))


def said(experiment, text):
    return any(text in note for note in experiment.notes)


def numbers_by_point(path, **options):
    """Return the experiment, and the FID numbers [plane][component] at each increment."""
    experiment, data = loaded(path, **options)
    points = map(tuple, experiment.schedule.points.tolist())
    return experiment, dict(zip(points, data[..., 0].real.tolist(), strict=True))


def ppm_at(folder, fractions):
    """Return the shifts that lie these fractions of each width above the carrier."""
    shifts = []
    for k, fraction in zip(_frequency_axes(folder), fractions, strict=True):
        sfo1, width, zero = _scale(folder, k)
        shifts.append(((sfo1 - zero) * 1e6 + fraction * width) / zero)
    return tuple(shifts)


def acquire(folder, peaks, schedule=None, half_dwell=False):
    """Write the ser that the folder's parameters describe, for peaks of (shifts, height).

    Each plane of a series is 0.8 times the one before. The direct phase is zero after NMRPipe's
    FT with the group delay's ramp, and the indirect phases are zero.
    """
    acqus = records_of(folder / "acqus")
    axes = range(1, int(acqus["PARMODE"]) + 1)
    status = {k: records_of(folder / f"acqu{k + 1}s") for k in axes}
    modes = {k: int(status[k]["FnMODE"]) for k in axes}
    loops = [2, 1] if acqus["AQSEQ"] == "1" else list(axes)
    if schedule is None:
        counters = itertools.product(*(range(int(status[k]["TD"])) for k in loops[::-1]))
        rows = [dict(zip(loops[::-1], counter, strict=True)) for counter in counters]
    else:
        per_increment = {k: 1 + (modes[k] > TPPI) for k in axes}
        parts = list(itertools.product(*(range(per_increment[k]) for k in loops[::-1])))
        rows = [
            {k: per_increment[k] * line[k - 1] + p for k, p in zip(loops[::-1], part, strict=True)}
            for line in np.asarray(schedule).reshape(len(schedule), -1).tolist()
            for part in parts
        ]
    shifts = dict(zip(_frequency_axes(folder), np.array([p[0] for p in peaks]).T, strict=True))
    weights = np.array([[peak[1] for peak in peaks]] * len(rows), complex)
    for k in axes:
        counter = np.array([row[k] for row in rows])[:, None]
        if k in shifts:
            weights *= _modulation(modes[k], _turns(folder, k, shifts[k]), counter, half_dwell)
        else:
            weights *= 0.8**counter
    direct = _direct(_turns(folder, 0, shifts[0]), int(acqus["TD"]) // 2, _group_delay(acqus))
    random = np.random.default_rng(0)
    noise = random.normal(0, 2e3, (101, direct.shape[1], 2)) @ [1, 1j]
    mixed = zip(
        weights, random.integers(101, size=len(rows)), random.random(len(rows)), strict=True
    )
    return write_ser(folder, (1e6 * w @ direct + noise[n] * 1j ** (4 * u) for w, n, u in mixed))


def _frequency_axes(folder):
    count = int(records_of(folder / "acqus")["PARMODE"])
    modes = {k: int(records_of(folder / f"acqu{k + 1}s")["FnMODE"]) for k in range(1, count + 1)}
    return [0, *(k for k, mode in modes.items() if mode != QF or count == 1)]


def _scale(folder, k):
    number = k + 1 if k else ""
    status = records_of(folder / f"acqu{number}s")
    zero = records_of(folder / f"pdata/1/proc{number}s").get("SF", status["BF1"])
    return float(status["SFO1"]), float(status["SW"]) * float(status["SFO1"]), float(zero)


def _turns(folder, k, ppm):
    """Return the phase advance in one dwell. REVERSE marks a sequence that runs backwards."""
    sfo1, width, zero = _scale(folder, k)
    backwards = k and records_of(folder / f"pdata/1/proc{k + 1}s").get("REVERSE") == "yes"
    return (-1 if backwards else 1) * 2 * np.pi * (ppm * zero - (sfo1 - zero) * 1e6) / width


def _group_delay(acqus):
    old_firmware = {("12", "24"): 70.16666666666667}
    return old_firmware.get((acqus.get("DSPFVS"), acqus.get("DECIM"))) or float(acqus["GRPDLY"])


def _direct(turns, size, delay):
    """Undo the FT of NMRPipe, which multiplies point k by exp(-2 pi i delay k / N)."""
    fids = np.exp((1j * turns[:, None] - 4 / size) * np.arange(2 * size))
    fids[:, 0] *= 0.5 if delay else 1
    ramp = np.exp(2j * np.pi * delay * np.arange(2 * size) / (2 * size))
    return np.fft.fft(np.fft.ifft(fids) * np.fft.ifftshift(ramp))[:, :size]


def _modulation(mode, turns, counter, half_dwell):
    """Return (row, peak) for the rows' places in one axis's loop."""
    increment, second = divmod(counter, 2)
    time = {QF: counter, QSEQ: counter / 2, TPPI: counter / 2}.get(mode, increment) + half_dwell / 2
    cosine, sine = np.cos(turns * time), np.sin(turns * time)
    return (
        np.exp(-time / 150)
        * {
            QF: cosine - 1j * sine,
            QSEQ: np.where(second, sine, cosine),
            TPPI: np.cos(turns * time - counter * np.pi / 2),
            STATES: np.where(second, sine, cosine),
            STATES_TPPI: np.where(second, sine, cosine) * (-1.0) ** increment,
            # So that A - B is the cosine, and i (A + B) the sine.
            ECHO_ANTIECHO: np.where(second, -cosine - 1j * sine, cosine - 1j * sine) / 2,
        }[mode]
    )


def write_varian(folder, fids, kind="f4", traces=1, **parameters):
    """Write fid and procpar. A tuple is an arrayed parameter."""
    folder.mkdir(exist_ok=True)
    usual = {"sw": 6000, "sw1": 2000, "sw2": 3000, "sfrq": 600, "dfrq": 150.9, "dfrq2": 60.8}
    usual |= {"tn": "H1", "dn": "C13", "dn2": "N15", "axis": "pd2", "comment": 'a \\"b\\"\n c'}
    with (folder / "procpar").open("w") as file:
        for name, value in (usual | parameters).items():
            values = value if isinstance(value, tuple) else (value,)
            is_text = isinstance(values[0], str)
            listed = " ".join(f'"{each}"' if is_text else str(each) for each in values)
            file.write(f"{name} {'2 2' if is_text else '1 1'} 9 0 0 2 1 0 1 64\n")
            file.write(f"{len(values)} {listed} \n0 \n")
    values = np.ascontiguousarray(fids, complex).view(float).astype(">" + kind)
    length, status = values[0].nbytes, {"f4": 0x9, "i4": 0x5, "i2": 0x1}[kind]
    sizes = (values.shape[1], values.itemsize, length, traces * length + 28)
    head = struct.pack(">6i2hi", len(values) // traces, traces, *sizes, 0, status, 1)
    blocks = values.reshape(-1, traces * values.shape[1]).view(np.uint8)
    (folder / "fid").write_bytes(head + b"".join(b"\1" * 28 + row.tobytes() for row in blocks))
    return folder

"""How many processors, how much memory and how much disk this process may really use.

On a shared server the machine's totals mislead: affinity masks, control groups and SLURM each hand
out less. Whatever the system does not tell is taken as no limit.
"""

import math
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from nusproc.errors import ResourceError

# The numerical libraries read these as they load.
ONE_THREAD = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "BLIS_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
}

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_ROOT = Path("/")
_MEMORY_FILES = (  # the limit, the use, and the entries of memory.stat that can be reclaimed
    ("memory.max", "memory.current", ("inactive_file", "active_file")),
    (
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        ("total_inactive_file", "total_active_file"),
    ),
)


def keep_freed_memory() -> None:
    """Ask glibc not to return each chunk's arrays to the system, only to fault them in again."""
    if sys.platform == "linux":
        import ctypes

        with suppress(OSError, AttributeError):
            set_option = ctypes.CDLL(None).mallopt
            set_option(_M_MMAP_THRESHOLD, 32 << 20)
            set_option(_M_TRIM_THRESHOLD, 128 << 20)


def default_workers(root: Path = _ROOT) -> int:
    """Return the number of processors that affinity, control groups and SLURM all allow."""
    affinity = getattr(os, "sched_getaffinity", None)
    limits: list[float] = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    for folder in _control_groups(root, "cpu"):
        words = _text(folder / "cpu.max").split() or [
            _text(folder / "cpu.cfs_quota_us"),
            _text(folder / "cpu.cfs_period_us"),
        ]
        quota, period = _number(words[0]), _number(words[-1])
        if quota and period:
            limits.append(quota / period)
    if allocated := _slurm_processors():
        limits.append(allocated)
    return max(1, math.floor(min(limits) + 0.5))


def available_memory(root: Path = _ROOT) -> int | None:
    """Return the bytes that can still be taken without swapping, or None where nobody tells."""
    limits = [_system_memory(root), _slurm_memory()]
    for folder in _control_groups(root, "memory"):
        for limit_file, use_file, cache_entries in _MEMORY_FILES:
            if limit := _number(_text(folder / limit_file)):
                stat = _text(folder / "memory.stat")
                cache = sum(_entry(stat, name) or 0 for name in cache_entries)
                used = _number(_text(folder / use_file)) or 0
                limits.append(max(0, limit - max(0, used - cache)))
    return min((limit for limit in limits if limit is not None), default=None)


def require_memory(needed: float, what: str) -> None:
    """Refuse work that would not fit in memory. `what` is the subject of the message."""
    available = available_memory()
    if available is not None and needed > available:
        raise ResourceError(
            f"{what[:1].upper()}{what[1:]} needs about {in_units(needed)} of memory, but "
            f"{in_units(available)} is available. Use fewer --workers, a smaller grid or less "
            "zero filling, or a larger machine."
        )


def require_disk(folder: Path, needed: float) -> None:
    """Refuse to write `needed` bytes where they would not fit. The folder need not exist yet."""
    import shutil

    folder = Path(folder).absolute()
    try:
        free = shutil.disk_usage(next(p for p in (folder, *folder.parents) if p.exists())).free
    except (OSError, StopIteration):
        return
    if needed > free:
        raise ResourceError(
            f"{folder} has {in_units(free)} free, but about {in_units(needed)} is needed. "
            "Make room, write to another disk, or keep a narrower ppm range."
        )


def in_units(size: float) -> str:
    """Return a number of bytes as people write it, such as '1.5 GB'."""
    for unit in ("bytes", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.1f} TB"


def _control_groups(root: Path, controller: str) -> Iterator[Path]:
    """Yield the folders of this process's control group and its ancestors, for versions 1 and 2.

    A container sees its own group at the top of the mount, which is among the ancestors.
    """
    for line in _text(root / "proc/self/cgroup").splitlines():
        controllers, _, name = line.partition(":")[2].partition(":")
        if controllers and controller not in controllers.split(","):
            continue
        group = Path(name.lstrip("/"))
        for mount in {controllers, controller} if controllers else {""}:
            for ancestor in (group, *group.parents):
                yield root / "sys/fs/cgroup" / mount / ancestor


def _slurm_processors() -> int | None:
    for name in ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"):
        if count := _number(os.environ.get(name, "")):
            return count
    return None


def _slurm_memory() -> int | None:
    per_node = _number(os.environ.get("SLURM_MEM_PER_NODE", ""))
    per_processor = _number(os.environ.get("SLURM_MEM_PER_CPU", "")) or 0
    megabytes = per_node or per_processor * (_slurm_processors() or 1)
    return megabytes * 2**20 or None


def _system_memory(root: Path) -> int | None:
    """Return what Linux calls available; elsewhere all physical memory, if that is known."""
    if (kilobytes := _entry(_text(root / "proc/meminfo"), "MemAvailable:")) is not None:
        return kilobytes * 1024
    try:
        return max(0, os.sysconf("SC_PHYS_PAGES")) * os.sysconf("SC_PAGE_SIZE") or None
    except (AttributeError, ValueError, OSError):
        return None


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""


def _number(text: str) -> int | None:
    """Return a whole number, or None for 'max', '-1' and other ways to say 'no limit'."""
    return int(text) if text.strip().isdecimal() else None


def _entry(table: str, name: str) -> int | None:
    found = re.search(rf"^{name}\s+(\d+)", table, re.MULTILINE)
    return int(found[1]) if found else None

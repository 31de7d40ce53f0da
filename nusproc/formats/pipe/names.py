"""The file names of a plane series, such as test%03d.ft3 or test%02d%03d.ft4."""

import math
import os
import re
from collections.abc import Iterator
from pathlib import Path

from nusproc.errors import UsageError

_INDEX = re.compile(r"%0?\d?d")


def is_template(path: Path) -> bool:
    """Return whether the path names a plane series.

    A lone % is an ordinary character, and so is any % in the name of a file or folder that exists.
    """
    return bool(_INDEX.search(_split(path)[1]))


def _split(path: Path) -> tuple[Path, str]:
    """Return the longest part of the path that exists, and the rest."""
    known = next((part for part in (path, *path.parents) if os.path.lexists(part)), None)
    return (known, str(path.relative_to(known))) if known else (Path(), str(path))


def plane_path(template: Path, outer: int, inner: int, inner_count: int) -> Path:
    """Return the file of the plane at these 0-based places along A and Z.

    Files count from 1, with one running index or with two: A, then Z.
    """
    known, pattern = _split(template)
    count = len(_INDEX.findall(pattern))
    if count > 2:
        raise UsageError(f"{template} has {count} indices. Give one, or two for 4D data.")
    indices = iter([outer + 1, inner + 1] if count == 2 else [outer * inner_count + inner + 1])
    return known / _INDEX.sub(lambda field: field[0] % next(indices), pattern)


def plane_paths(template: Path, shape: tuple[int, ...]) -> Iterator[Path]:
    """Yield the files of all planes of data whose stored values have this shape."""
    inner_count = shape[-3] if len(shape) > 2 else 1
    for plane in range(math.prod(shape[:-2])):
        yield plane_path(template, *divmod(plane, inner_count), inner_count)


def first_file(path: Path) -> Path:
    """Return the file that holds the first header: the path itself, or a series' first plane."""
    return plane_path(path, 0, 0, 1) if is_template(path) else path

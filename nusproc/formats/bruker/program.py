"""The texts that say what a Bruker experiment is. They may be missing, and are never required."""

from pathlib import Path

# Programs with all their includes come to some tens of kilobytes.
_MOST_BYTES = 2**20


def read_program(folder: Path) -> str:
    """Return the text of the pulse program, from the folder or from under pdata."""
    return _first_text(folder, "pulseprogram") or _first_text(folder, "pulseprogram.precomp")


def _first_text(folder: Path, name: str) -> str:
    for path in (folder / name, *sorted(folder.glob(f"pdata/*/{name}"))):
        try:
            if path.is_file():
                with path.open("rb") as file:
                    return "\n".join(file.read(_MOST_BYTES).decode("latin-1").splitlines())
        except OSError:
            continue
    return ""

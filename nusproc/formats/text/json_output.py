"""The JSON that commands print and write: strict, and with the same first keys."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nusproc import __version__

FORMAT_VERSION = 1


def heading() -> dict[str, Any]:
    """Return the entries that every document begins with."""
    return {"format_version": FORMAT_VERSION, "version": __version__}


def json_text(document: Mapping[str, Any]) -> str:
    """Return strict JSON, with each top-level key on a line of its own."""
    lines = [f"  {json.dumps(key)}: {json.dumps(_plain(value))}" for key, value in document.items()]
    return "{\n" + ",\n".join(lines) + "\n}"


def _plain(value: Any) -> Any:
    """Return the value in JSON's own types; what is not finite becomes null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value

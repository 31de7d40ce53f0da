"""Reading and writing a settings file."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nusproc.choices.settings import Settings, options_of, settings_from
from nusproc.errors import DataError, UsageError

FORMAT_VERSION = 2
_MAX_BYTES = 1 << 20

# A file of version 1 must repeat its run. These are the values, spelled as on the command line,
# that turn off what that run did not do. A line in the file, or an option, wins over them.
VERSION_1_IMPLIES: dict[str, Any] = {
    "tilt": False,
}


def load_settings(path: Path, overrides: Mapping[str, Any] | None = None) -> Settings:
    """Return the settings of a TOML file. Options in `overrides` win."""
    from nusproc.formats.text.decode import read_text

    try:
        options = tomllib.loads(read_text(path, "settings file", _MAX_BYTES))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise DataError(
            f"{path} is not valid TOML ({error}). Mend that line, or make a new file with "
            "--save-settings."
        ) from None
    version = options.pop("format_version", FORMAT_VERSION)
    if version not in (1, FORMAT_VERSION):
        raise DataError(f"{path} has a format_version of a later nusproc. Upgrade nusproc.")
    options = {_dashed(name): value for name, value in options.items()}
    if version == 1:
        options = VERSION_1_IMPLIES | options
    for name in ("schedule", "mask"):
        if isinstance(options.get(name), str):
            options[name] = path.parent / options[name]
    try:
        settings_from(options)
    except UsageError as error:
        raise DataError(f"{path}: {error}") from None
    given = {_dashed(k): v for k, v in (overrides or {}).items() if v is not None}
    if given.get("engine", options.get("engine")) != options.get("engine"):
        options = {k: v for k, v in options.items() if k not in ("set", "mask", "mask-width")}
    given["set"] = {**options.get("set", {}), **given.get("set", {})}
    return settings_from(options | given)


def save_settings(path: Path, settings: Settings) -> None:
    """Write a TOML file that `load_settings` reads."""
    import tomli_w

    options = options_of(settings)
    for name in options.keys() & {"schedule", "mask"}:
        options[name] = str(Path(options[name]).absolute())
    heading = (
        "# Settings for `nusproc process --settings`. The names are those of its options.\n"
        "# Lists have a value for each indirect dimension. Delete a line to make it automatic.\n"
    )
    text = tomli_w.dumps({"format_version": FORMAT_VERSION} | options)
    compact = text.replace("[\n    ", "[").replace(",\n    ", ", ").replace(",\n]", "]")
    path.write_text(heading + compact, encoding="utf-8", errors="replace")


def _dashed(name: str) -> str:
    return name.replace("_", "-")

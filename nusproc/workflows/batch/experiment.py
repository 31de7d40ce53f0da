"""One experiment of a batch: how its files are made, and whether they are still right."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from nusproc import __version__
from nusproc.choices.settings.values import Settings, options_of
from nusproc.formats.disk.output import Outputs
from nusproc.formats.experiment import open_experiment, split_processing
from nusproc.model import Experiment
from nusproc.parallel.machine import Machine
from nusproc.workflows.batch.index import findings_of
from nusproc.workflows.batch.search import Found
from nusproc.workflows.batch.state import Record, Status, describe, same_contents
from nusproc.workflows.process.run import Targets, process


@dataclass(frozen=True)
class Recipe:
    """What is done to every experiment, and where."""

    settings: Settings = field(default_factory=Settings)
    machine: Machine = field(default_factory=Machine)

    @property
    def files(self) -> dict[str, Path]:
        """The files that the settings name, by option."""
        named = {"--schedule": self.settings.read.schedule, "--mask": self.settings.method.mask}
        return {option: path for option, path in named.items() if path}

    @cached_property
    def checksum(self) -> str:
        """What stands for the release and the settings. Their files count as inputs instead."""
        options = {k: v for k, v in options_of(self.settings).items() if f"--{k}" not in self.files}
        saved = self.settings.saved
        whose = saved and [saved.version, saved.data, saved.found, sorted(saved.overridden)]
        text = json.dumps([__version__, options, whose], sort_keys=True, default=str)
        return hashlib.sha256(text.encode()).hexdigest()

    def inputs(self, found: Found, known: Mapping[str, Any]) -> dict[str, Any]:
        """Describe the files that the spectrum depends on, by names that survive a move."""
        top = found.path if found.path.is_dir() else (found.archive or found.path).parent
        top = split_processing(top)[0]
        own = {file.relative_to(top).as_posix(): file for file in found.files()}
        return describe(own | self.files, known)

    def look_at(self, found: Found) -> Experiment:
        """Return the parameters, with the data closed. Raises what `process` would."""
        with open_experiment(found.path, self.settings.read) as experiment:
            return experiment

    def still_current(self, found: Found, record: Record, output: Path) -> Record | None:
        """Return the record with fresh stamps, or None if inputs, settings or outputs differ."""
        if record.status != Status.DONE or record.recipe != self.checksum:
            return None
        try:
            inputs = self.inputs(found, record.inputs)
            outputs = describe({name: output / name for name in record.outputs}, record.outputs)
        except OSError:
            return None
        if same_contents(inputs, record.inputs) and same_contents(outputs, record.outputs):
            return replace(record, label=str(found.path), inputs=inputs, outputs=outputs)
        return None

    def carry_out(self, found: Found, seen: Experiment, claimed: Record, output: Path) -> Record:
        """Write the spectrum, its summary and its thumbnail, and return the finished record."""
        suffixes = (f".ft{1 + len(seen.indirect) + bool(seen.series)}", ".json", ".png")
        files = {claimed.name + suffix: output / (claimed.name + suffix) for suffix in suffixes}
        spectrum, summary, picture = files.values()
        targets = Targets(spectrum=spectrum, summary=summary, overwrite=True)
        outcome = process([found.path], targets, self.settings, self._machine_for(claimed.name))
        _write_thumbnail(spectrum, picture)
        for outdated in claimed.outputs.keys() - files.keys():
            (output / outdated).unlink(missing_ok=True)
        return replace(
            claimed,
            status=Status.DONE,
            message="",
            recipe=self.checksum,
            outputs=describe(files, {}),
            findings=findings_of(outcome.summary, seen.pulse_program, outcome.account),
        )

    def _machine_for(self, name: str) -> Machine:
        """Put the experiment's name on the progress bar."""

        def tell(stage: str, done: int, total: int) -> None:
            self.machine.tell(f"{name}: {stage}", done, total)

        return replace(self.machine, progress=tell)


def _write_thumbnail(spectrum: Path, picture: Path) -> None:
    from nusproc.display.contours import thumbnail
    from nusproc.formats.pipe import read_spectrum

    with Outputs(overwrite=True) as outputs:
        outputs.reserve(picture).write_bytes(thumbnail(read_spectrum(spectrum)))

"""Which increments `simulate` and `undersample` keep: those of a file, or a percentage."""

from dataclasses import dataclass
from pathlib import Path

from nusproc.errors import UsageError
from nusproc.formats.schedule import read_schedule
from nusproc.model import ReadOptions, Schedule
from nusproc.sampling.generators import DEFAULT_KIND, count_at, generate


@dataclass(frozen=True)
class Sampling:
    """A schedule file with how to read it, or a percentage with how to draw it."""

    schedule: Path | None = None
    percent: float | None = None
    kind: str | None = None
    seed: int = 0
    column_order: tuple[int, ...] | None = None
    index_base: int | None = None

    def __post_init__(self) -> None:
        if self.schedule is not None and self.percent is not None:
            raise UsageError("Give either --schedule or --percent, not both.")
        if self.percent is not None and not 0 < self.percent <= 100:
            raise UsageError("--percent must be above 0, and at most 100.")
        if self.kind and self.percent is None:
            raise UsageError("--kind says how --percent is drawn. Give --percent too.")

    @property
    def sparse(self) -> bool:
        """Whether any sampling was asked for."""
        return self.schedule is not None or self.percent is not None

    def on(self, grid: tuple[int, ...], notes: list[str], fixed: bool = True) -> Schedule:
        """Return the schedule on a grid. Unless that is `fixed`, a file brings its own."""
        if self.percent is not None:
            return generate(
                self.kind or DEFAULT_KIND, grid, count_at(self.percent, grid), self.seed
            )
        if self.schedule is None:
            return Schedule.uniform(grid)
        options = ReadOptions(None, grid if fixed else None, self.column_order, self.index_base)
        found = read_schedule(self.schedule, options, axes=len(grid))
        notes += found.notes
        if repeats := len(found.lines) - len(found.schedule):
            notes.append(f"{repeats} repeated line(s) of {self.schedule.name} were left out.")
        return found.schedule

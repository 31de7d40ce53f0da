"""Where the work is done, and who is told how it goes."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

# Told (stage, done, total) as work goes on.
Progress: TypeAlias = Callable[[str, int, int], None]


@dataclass(frozen=True)
class Machine:
    """Where the work is done. None of this changes the result."""

    workers: int | None = None
    scheduler: str | None = None
    scratch: Path | None = None
    progress: Progress | None = None

    def tell(self, stage: str, done: int, total: int) -> None:
        """Report progress, if anybody listens."""
        if self.progress:
            self.progress(stage, done, total)

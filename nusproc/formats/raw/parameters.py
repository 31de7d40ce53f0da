"""The parameters of one file, whichever spectrometer wrote it, checked as they are asked for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from nusproc.errors import DataError
from nusproc.formats.text.decode import quoted


@dataclass(frozen=True)
class Parameters:
    """Each parameter's values as text. A file that does not exist has none."""

    path: Path
    records: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def __contains__(self, name: str) -> bool:
        return bool(self.values(name))

    def values(self, name: str) -> tuple[str, ...]:
        """Return every value of a parameter: several if it is an array."""
        return self.records.get(name, ())

    def text(self, name: str) -> str:
        """Return a string, or "" if there is none."""
        return "".join(filter(str.isprintable, "".join(self.values(name)[:1])[:200])).strip()

    def number(self, name: str, default: float | None = None) -> float:
        """Return a finite number. Without a default, the parameter must be there."""
        if name not in self:
            if default is None:
                raise self.fault(f"{name} is missing")
            return default
        value = self.values(name)[0]
        try:
            number = float(value.replace(",", "."))
        except ValueError:
            number = math.nan
        if not abs(number) < 1e15:
            raise self.fault(f"{name} is {quoted(value)}, which is not a usable number")
        return number

    def integer(self, name: str, default: int | None = None) -> int:
        """Return a whole number."""
        number = self.number(name, default)
        if number != int(number):
            raise self.fault(f"{name} is {number:g}, which is not a whole number")
        return int(number)

    def positive(self, name: str) -> float:
        """Return a number that only makes sense above zero, such as a width or a frequency."""
        if (number := self.number(name)) < 1e-6:
            raise self.fault(f"{name} is {number:g}, but must be positive")
        return number

    def flag(self, name: str) -> bool:
        """Return a yes or no, which old versions wrote as 1 or 0."""
        return self.text(name).lower() in ("yes", "1", "true")

    def fault(self, cause: str) -> DataError:
        """Return the error for a parameter that cannot be right."""
        return DataError(f"{self.path}: {cause}. Copy the file from the spectrometer again.")

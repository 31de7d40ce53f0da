"""Which engines `compare` ranks, and with which parameters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from nusproc.choices.method import Method
from nusproc.engines.table import all_engines, get_engine
from nusproc.errors import UsageError


@dataclass(frozen=True)
class Contest:
    """The engines, each as NAME[:PARAMETER=VALUE..], or none for all that suit the data.

    With `percent`, fully sampled data are thinned, and serve as their own reference.
    """

    engines: Sequence[str] = ()
    mask: Path | None = None
    mask_width: tuple[float, ...] = ()
    percent: float | None = None
    seed: int = 0

    def methods(self, axes: int = 1) -> dict[str, Method]:
        """Return the checked method of each entry."""
        able = [one for one in all_engines() if one.max_axes >= axes]
        usual = [one.name for one in able if self.mask or not one.needs_mask]
        methods = {entry: self._method(entry, axes) for entry in self.engines or usual}
        if self.mask and not any(method.mask for method in methods.values()):
            raise UsageError("None of these engines takes a --mask. Add sift to --engines.")
        return methods

    def _method(self, entry: str, axes: int) -> Method:
        name, *pairs = entry.split(":")
        if not all("=" in pair for pair in pairs):
            raise UsageError(f"'{entry}' is not NAME or NAME:PARAMETER=VALUE, as in ist:echo=off.")
        method = Method(name, dict(pair.split("=", 1) for pair in pairs))
        method.check(axes)
        if not get_engine(name).needs_mask:
            return method
        if not self.mask:
            raise UsageError(f"Engine {name} needs --mask, a peak list or a reference spectrum.")
        return replace(method, mask=self.mask, mask_width=self.mask_width)

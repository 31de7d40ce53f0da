"""A ser in which several experiments take turns, and what its folder says about that."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nusproc.errors import DataError
from nusproc.experiments.catalogue import recognise
from nusproc.formats.bruker.folder import Folder
from nusproc.formats.bruker.nus.find import fids_needed
from nusproc.formats.bruker.uniform import loop_steps
from nusproc.formats.interleaved.decide import INSIDE, OUTSIDE, Signs
from nusproc.formats.limits import MAX_PLANES, require_at_most
from nusproc.formats.raw.fids import FidFile
from nusproc.formats.raw.layout import Layout
from nusproc.formats.raw.parameters import Parameters
from nusproc.model import Array, ReadOptions

# F1I(iu0, 2) as it is written, and the loop that TopSpin makes of it in the stored program.
_INNER_LOOPS = (
    r"\bF([1-3])I\s*\((?:[^()]|\([^()]*\)){0,200}?,\s*(\w+)\s*\)",
    r"\blo\s+to\s+LBLF([1-3])I\w*\s+times\s+(\w+)",
)


@dataclass(frozen=True, kw_only=True)
class _MemberFids(FidFile):
    """One member's FIDs. Zeros in it alone are no gap, as an anti-phase signal starts at zero."""

    unmeasured: Array

    @cached_property
    def blank(self) -> Array:
        """Whether each FID is all zeros in every member, or was not reached in some."""
        return self.unmeasured


@dataclass(frozen=True)
class Turns:
    """The `members` write `block` FIDs each in turn. TD of `Folder.indirect[axis]` counts all."""

    members: int = 1
    block: int = 1
    axis: int = 0
    order: str = ""

    def one_member(self, folder: Folder, fids: FidFile) -> tuple[Folder, FidFile]:
        """Return the parameters and the FIDs that the last member would have on its own."""
        if self.members == 1:
            return folder, fids
        indirect, others = list(folder.indirect), (self.members - 1) * self.block
        one = indirect[self.axis]
        indirect[self.axis] = replace(
            one, status=self._share(one.status), setup=self._share(one.setup)
        )
        rounds, rest = divmod(fids.count, self.members * self.block)
        count, gap = rounds * self.block + max(rest - others, 0), others * fids.stride
        numbers = self._numbers(np.arange(count)[:, None])
        blank = fids.blank[numbers[..., 0]].min(axis=1) | (numbers[:, -1, 0] >= fids.acquired)
        stored = (fids.path, fids.dtype, fids.points, fids.stride, count, fids.cut)
        own = _MemberFids(*stored, offset=gap, group=self.block, gap=gap, unmeasured=blank)
        return replace(folder, indirect=tuple(indirect), members=self.members), own

    def all_members(self, layout: Layout) -> Layout:
        """Return the layout of the whole file from that of one member. Members are adjacent."""
        rows = self._numbers(layout.rows)
        return replace(layout, rows=rows.reshape(len(rows), -1, rows.shape[-1]))

    def own_grid(self, layout: Layout) -> Layout:
        """NusTD may count the FIDs of all members too. Then the schedule fills only its share."""
        if self.members == 1:
            return layout
        for k in sorted(range(len(layout.grid)), key=lambda k: layout.extent[k] / layout.grid[k]):
            share, rest = divmod(layout.grid[k], self.members)
            if not rest and layout.extent[k] <= share + 1:
                size = max(share, layout.extent[k])
                return replace(layout, grid=(*layout.grid[:k], size, *layout.grid[k + 1 :]))
        return layout

    def _numbers(self, own: Array) -> Array:
        """Turn one member's FID numbers (..., component) into (..., member, component)."""
        rounds, within = np.divmod(own[..., None, :], self.block)
        return (rounds * self.members + np.arange(self.members)[:, None]) * self.block + within

    def _share(self, parameters: Parameters) -> Parameters:
        if not (td := parameters.text("TD")).isdecimal():
            return parameters
        share = str(max(int(td) // self.members, 1))
        return replace(parameters, records={**parameters.records, "TD": (share,)})


def possible_turns(folder: Folder, members: int, sparse: bool) -> list[Turns]:
    """Return the orders in which so many members may lie in the file, the likeliest first."""
    require_at_most(members, MAX_PLANES, folder.path, "interleaved experiments")
    if sparse:
        paired = sum(dimension.fids == 2 for dimension in folder.indirect)
        axis = max(range(len(folder.indirect)), key=lambda k: folder.indirect[k].td)
        orders = [INSIDE * bool(paired), *[OUTSIDE] * paired]
        return [Turns(members, 2**n, axis, order) for n, order in enumerate(orders)]
    named = _inner_loop(folder)[1]
    found = []
    for axis in sorted(folder.loops, key=lambda k: k != named):
        sizes = [d.td // (members if k == axis else 1) for k, d in enumerate(folder.indirect)]
        if not all(sizes) or (axis != folder.loops[-1] and folder.indirect[axis].td % members):
            continue
        steps, sine_steps = loop_steps(folder, sizes)
        paired = folder.indirect[axis].fids == 2
        blocks = {sine_steps[axis]: INSIDE * paired, steps[axis]: OUTSIDE * paired}
        if axis == named:
            blocks.setdefault(1, INSIDE)
        if axis == named or axis in folder.frequency_axes:
            found += [
                Turns(members, block, axis, order) for block, order in blocks.items() if block
            ]
    return found


def signs_of(folder: Folder, fids: FidFile, options: ReadOptions) -> Signs:
    """Gather what the pulse program, its name, NBL and the schedule's length say."""
    program, blocks = folder.acqus.text("PULPROG"), 0
    with suppress(DataError):
        blocks = folder.acqus.integer("NBL", 0) * (not folder.series_axes)
    stated, source = _inner_loop(folder)[0], "the inner loop of the pulse program"
    if not stated and not folder.series_axes:
        stated, source = recognise(program).interleaved, f"the name {program}"
    needed = fids_needed(folder, options)
    counts = (fids.acquired, fids.count, math.prod(d.td for d in folder.indirect))
    multiples = (n // needed for n in counts if needed and n > needed and n % needed == 0)
    return Signs(
        str(fids.path),
        stated,
        source,
        next(multiples, 0),
        blocks,
        modules=blocks > 1 and "noah" in program.lower(),
        unsure_mode=any(d.status.text("FnMODE") in ("", "0") for d in folder.indirect),
    )


def _inner_loop(folder: Folder) -> tuple[int, int | None]:
    """Return the length of the program's inner loops, or 0, and the place of their axis."""
    code = re.sub(r"(?m);.*$", "", folder.program_text)
    for pattern in _INNER_LOOPS:
        if loops := re.findall(pattern, code):
            # Several loops of one name are alternatives; those that TopSpin wrote out are nested.
            lengths = [_loop_length(folder, count) for _, count in loops]
            count = lengths[0] if pattern == _INNER_LOOPS[0] else math.prod(lengths)
            return count * (1 < count <= MAX_PLANES), len(folder.indirect) - int(loops[0][0])
    return 0, None


def _loop_length(folder: Folder, word: str) -> int:
    """Return a number, or the value of a loop counter such as l3. Anything else gives 0."""
    if counter := re.fullmatch(r"l(\d{1,2})", word):
        word = "".join(folder.acqus.values("L")[int(counter[1]) :][:1])
    return int(word) if word.isdecimal() and len(word) < 6 else 0

"""Whether a file holds several experiments, how many, and in which order."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from nusproc.errors import DataError
from nusproc.formats.interleaved.evidence import (
    Copies,
    Parting,
    find_copies,
    is_sparse,
    judge_parting,
)
from nusproc.model import Doubt, Experiment, Quadrature, ReadOptions, Topic

INSIDE, OUTSIDE = ORDERS = ("inside", "outside")
# Below these measures of a `Parting`, the data do not bear it out.
_QUADRATURE, _LIKENESS, _PROPORTION = 0.02, 0.4, 0.8


@dataclass(frozen=True)
class Way:
    """One way to read a file. `details` are the reader's own, and `order` is one of `ORDERS`."""

    experiment: Experiment
    members: int = 1
    order: str = ""
    details: Any = None

    def saying(self, note: str = "", doubt: str = "") -> "Way":
        """Return this way with a further note, doubt, or both."""
        old = self.experiment
        notes = (*old.notes, note) if note else old.notes
        doubts = (*old.doubts, Doubt(Topic.READING, doubt)) if doubt else old.doubts
        return replace(self, experiment=replace(old, notes=notes, doubts=doubts))


@dataclass(frozen=True)
class Signs:
    """What the files beside the data in `path` suggest.

    `stated` members are named by `source`. The FIDs are `multiple` times as many as the schedule
    needs. The spectrometer kept `blocks` FIDs in memory at once, which are `modules` of a
    supersequence if its name says so. An unsure mode may itself be what makes FIDs alternate.
    """

    path: str
    stated: int = 0
    source: str = ""
    multiple: int = 0
    blocks: int = 0
    modules: bool = False
    unsure_mode: bool = False


def part_members(
    whole: Way | DataError,
    ways: Callable[[int], list[Way]],
    signs: Signs,
    options: ReadOptions,
    uncut: Experiment | None = None,
) -> Way:
    """Return the right way to read a file, with its notes and doubts.

    `whole` reads it as one experiment, or is the reason why that fails. `ways(n)` gives every
    possible reading as n members. `uncut` is the whole without the user's --size and --count.
    """
    seen = uncut or (whole.experiment if isinstance(whole, Way) else None)
    given, found = options.interleaved, None
    if given != 1:
        hint = given or signs.stated or signs.blocks
        copies = find_copies(seen, hint) if seen else Copies()
        if given:
            return _as_given(whole, ways(given), copies, options)
        found = _automatic(whole, ways, signs, copies, options.interleaved_order)
    if found:
        return found
    if isinstance(whole, DataError):
        raise whole
    return whole


def _as_given(whole: Way | DataError, ways: list[Way], copies: Copies, options: ReadOptions) -> Way:
    given = options.interleaved
    if isinstance(whole, Way) and whole.experiment.planes == given and copies.members < 2:
        return whole  # a series or an array that has these members already
    if not (best := _best(ways, options.interleaved_order)):
        if isinstance(whole, DataError):
            raise whole
        raise DataError(
            f"{whole.experiment.source} cannot hold {given} interleaved experiments: its FIDs do "
            "not divide into so many. Correct --interleaved."
        )
    if copies.certain and copies.members != given:
        doubt = f"The data look like {copies.members} experiment(s), and not like {given}"
        return _announced(*best, "--interleaved").saying(doubt=f"{doubt}. Check --interleaved.")
    return _announced(*best, "--interleaved")


def _automatic(
    whole: Way | DataError,
    ways: Callable[[int], list[Way]],
    signs: Signs,
    copies: Copies,
    order: str | None,
) -> Way | None:
    if isinstance(whole, Way) and (copies.absent or (copies.members == 1 and not signs.stated)):
        already = f"Despite {signs.source}, the data are those of one experiment, as after a split"
        return whole.saying(f"{already} (--interleaved changes that)." if signs.stated else "")
    sparse = isinstance(whole, Way) and is_sparse(whole.experiment)
    if signs.modules and (signs.multiple or not sparse):
        raise _unsplit(signs)
    if isinstance(whole, Way) and copies.members > 1:
        return _by_copies(whole, ways, signs, copies, order)
    members = signs.multiple or signs.stated
    if members < 2 or not (best := _best(ways(members), order)):
        return None
    way, parting = best
    stated = members == signs.stated
    rival = judge_parting(whole.experiment, 1).quadrature if isinstance(whole, Way) else 0.0
    if sparse and rival >= parting.quadrature:
        return None
    if stated and signs.multiple:
        return _announced(way, parting, signs.source)
    if stated and isinstance(whole, Way) and copies.members == 1 and not _clearly(parting, rival):
        return whole.saying(
            doubt=f"By {signs.source}, {members} experiments are interleaved, but the data look "
            f"like one, and were read so. Give --interleaved {members}, or 1 if they were split."
        )
    if stated:
        sure = parting.proportion > _PROPORTION or _clearly(parting, rival)
        return _announced(
            way, parting, signs.source, not (sure or (sparse and _borne_out(parting)))
        )
    if not _borne_out(parting) or rival >= parting.quadrature:
        return None
    source = "the number of FIDs for each line of the schedule"
    return _announced(way, parting, source, unsure=parting.proportion < _PROPORTION)


def _by_copies(
    whole: Way, ways: Callable[[int], list[Way]], signs: Signs, copies: Copies, order: str | None
) -> Way:
    """Part uniform data whose peaks have copies, or warn if that is all there is to go by."""
    stated = signs.stated > 0 and (signs.stated % copies.members == 0 or not copies.certain)
    members = signs.stated if stated else copies.members
    # Pairs that were taken for single FIDs alternate as well.
    paired = all(axis.quadrature is Quadrature.COMPLEX for axis in whole.experiment.indirect)
    if signs.unsure_mode and not (paired or stated):
        return whole
    if (stated or paired) and (best := _best(ways(members), order)):
        parting, rival = best[1], judge_parting(whole.experiment, 1).quadrature
        if members == signs.blocks and parting.likeness < _LIKENESS and not stated:
            raise _unsplit(signs)
        paired = parting.quadrature > _QUADRATURE
        if stated or (copies.certain and paired) or _clearly(parting, rival):
            return _announced(*best, signs.source if stated else "the data")
    return whole.saying(
        doubt=f"Peaks have copies 1/{members} of an indirect width away, as if {members} "
        f"experiments were interleaved. If they are, give --interleaved {members}; if not, check "
        "--modes, and give --interleaved 1."
    )


def _best(ways: list[Way], order: str | None) -> tuple[Way, Parting] | None:
    """Take the likeliest way, which is the first, unless another fits clearly better."""
    ways = [way for way in ways if order in (None, way.order) or not way.order]
    judged = [(way, judge_parting(way.experiment, way.members)) for way in ways]
    top = max((parting.quadrature for _, parting in judged), default=0.0)
    return next((pair for pair in judged if pair[1].quadrature >= top - 0.05 * abs(top)), None)


def _borne_out(parting: Parting) -> bool:
    return parting.quadrature > _QUADRATURE and parting.likeness > _LIKENESS


def _clearly(parting: Parting, rival: float) -> bool:
    """Whether the members have quadrature pairs, and the whole, which measures `rival`, none."""
    return _borne_out(parting) and rival < 0.1 * parting.quadrature


def _announced(way: Way, parting: Parting, source: str, unsure: bool = False) -> Way:
    """Say how the members were parted, and what speaks against it."""
    count, where = way.members, f", alternating {way.order} the quadrature pair" * bool(way.order)
    way = replace(way, experiment=replace(way.experiment, interleaved=True))
    doubt = ""
    if unsure:
        doubt = (
            f"The data do not confirm the {count} interleaved experiments. Give --interleaved "
            f"{count} if that is right, and --interleaved 1 if not."
        )
    elif way.order and parting.quadrature < _QUADRATURE / 4:
        doubt = (
            f"The {count} interleaved experiments show no clear quadrature pairs, so peaks may be "
            "mirrored. Check --interleaved and --interleaved-order."
        )
    elif parting.likeness < _LIKENESS / 2:
        doubt = (
            f"The {count} interleaved experiments have different peaks, but were given the same "
            "axes. If they are different kinds, split the file; otherwise check --interleaved."
        )
    return way.saying(
        f"By {source}, {count} experiments are interleaved{where}. Each has its own plane"
        + ("." if source == "--interleaved" else " (--interleaved changes that)."),
        doubt,
    )


def _unsplit(signs: Signs) -> DataError:
    return DataError(
        f"{signs.path} seems to hold NBL = {signs.blocks} different experiments in turn, as an "
        "unsplit NOAH supersequence does. Each has its own axes: split it with splitx_au in "
        "TopSpin, and give the resulting folders. If it is split already, give --interleaved 1, "
        f"and if all are of one kind, --interleaved {signs.blocks}."
    )

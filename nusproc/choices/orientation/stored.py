"""Keep the operator's phase valid on an axis that the data had turned."""

from dataclasses import replace

from nusproc.choices.draft import Draft, Origin
from nusproc.choices.phasing.first_look import first_look
from nusproc.model import Phase


def carry_stored_phases(draft: Draft) -> None:
    """A stored phase was made for the axis as recorded, or for the right one: the peaks tell."""
    for k, axis in enumerate(draft.experiment.axes):
        negated, alternated = (
            draft.origins.get((k, name)) is Origin.DATA for name in ("negate", "alternate")
        )
        stored = axis.stored.phase
        if stored is None or not (negated or alternated):
            continue
        # Mirroring negates the phase at the carrier. Alternation moves the pivot by half a width.
        p0 = (-stored.p0 - stored.p1 if negated else stored.p0) + alternated * stored.p1 / 2
        carried, angles = Phase(p0, stored.p1), first_look(draft).along(k)
        if len(angles.weight) and angles.agreement(carried) > angles.agreement(stored) + 0.02:
            draft.apply(k, stored=replace(axis.stored, phase=carried))

"""Which increments are spoilt, and are to be treated as not measured."""

from dataclasses import replace

import numpy as np

from nusproc.analysis.damage.spoilt import (
    MOST_SPOILT,
)
from nusproc.choices.damage.search import find_spoilt, listed
from nusproc.choices.draft import WATER_PPM, Draft
from nusproc.choices.settings.notation import spell_increments
from nusproc.errors import UsageError
from nusproc.model import Array, Experiment, Schedule, Topic

_FEWEST_IN_A_STRETCH = 3


def choose_increments(draft: Draft) -> None:
    """Leave out the increments that the user names, or else the spoilt ones."""
    skip, keep_all = draft.settings.skip, draft.settings.keep_all
    if skip:
        _leave_out(draft, _named(draft.experiment, skip))
        draft.notes.append(f"As --skip asks, {listed(draft.skipped)} treated as not measured.")
    spoilt = find_spoilt(draft.experiment, draft.survey.rows, WATER_PPM / 2 * draft.on_water)
    if not spoilt.any():
        return
    found = f"{listed(draft.experiment.schedule.points[spoilt])} spoilt (counted from 0)"
    if spoilt.mean() > MOST_SPOILT:
        draft.doubt(
            Topic.READING,
            f"The gain or the lock changed during the run: {found}. These are too many to leave "
            "out unasked, so peaks may be distorted. --skip leaves them out.",
        )
    elif skip or keep_all:
        remedy = "Add to --skip what is to go." if skip else "--no-keep-all mends that."
        draft.doubt(Topic.READING, f"Peaks may have ridges: {found}, but kept. {remedy}")
    else:
        _doubt_the_stretch(draft, spoilt)
        _leave_out(draft, spoilt)
        draft.notes.append(
            f"Judging by the other increments, {found}, and treated as not measured. "
            "--keep-all keeps every increment."
        )


def _doubt_the_stretch(draft: Draft, spoilt: Array) -> None:
    """Under NUS a lasting fault shows only in the lines that are easy to predict.

    Those then lie apart from one another, yet all at one end of the run.
    """
    schedule, found = draft.experiment.schedule, np.flatnonzero(spoilt)
    stretch = min(slice(0, found[-1] + 1), slice(found[0], None), key=lambda s: spoilt[s].size)
    length = spoilt[stretch].size
    if schedule.complete or len(found) < _FEWEST_IN_A_STRETCH:
        return
    if len(found) + 1 < length <= MOST_SPOILT * len(spoilt):
        suspects = spell_increments(sorted(map(tuple, schedule.points[stretch].tolist())))
        draft.doubt(
            Topic.READING,
            f"The spoilt increments are all among the {'last' if stretch.start else 'first'} "
            f"{length} acquired, so the lock or the gain may have been off for all of those. "
            f"Try --skip {suspects}.",
        )


def _named(experiment: Experiment, skip: tuple[tuple[int, ...], ...]) -> Array:
    """Mark the lines that --skip names."""
    place = {tuple(point): k for k, point in enumerate(experiment.schedule.points.tolist())}
    marked = np.zeros(len(place), bool)
    for increment in skip:
        if increment not in place:
            example = spell_increments([max(place)])
            raise UsageError(
                f"--skip names {spell_increments([increment])}, which is no measured increment of "
                f"{experiment.source}. Count from 0 on the full grid: the last one is {example}."
            )
        marked[place[increment]] = True
    if marked.all():
        raise UsageError(f"--skip names every increment of {experiment.source}. Leave some.")
    return marked


def _leave_out(draft: Draft, marked: Array) -> None:
    experiment, kept = draft.experiment, np.flatnonzero(~marked)

    def read(lines: slice) -> Array:
        wanted = kept[lines]
        first, last = int(wanted.min(initial=kept[-1])), int(wanted.max(initial=0))
        return experiment.read(slice(first, max(first, last) + 1))[wanted - first]

    points = experiment.schedule.points
    draft.skipped = tuple(sorted(map(tuple, points[marked].tolist())))
    schedule = Schedule(points[kept], experiment.schedule.grid)
    draft.use(replace(experiment, schedule=schedule, read=read))

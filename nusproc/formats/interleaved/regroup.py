"""Parting the members of uniform data that are already an `Experiment`: NMRPipe's and Varian's."""

from dataclasses import replace
from itertools import product

import numpy as np

from nusproc.formats.interleaved.decide import INSIDE, ORDERS, OUTSIDE, Signs, Way, part_members
from nusproc.model import Array, Experiment, Quadrature, ReadOptions, Schedule, series_axis


def with_members(experiment: Experiment, options: ReadOptions) -> Experiment:
    """Return the experiment with a plane for each member, if several take turns along an axis."""
    # Varian's phase array is inside its increments, and has been applied to the pairs already.
    orders = (OUTSIDE,) if experiment.format == "Varian" else ORDERS

    def ways(members: int) -> list[Way]:
        found = []
        for (k, axis), order in product(enumerate(experiment.indirect), orders):
            paired = axis.quadrature is Quadrature.COMPLEX
            if experiment.schedule.complete and axis.size % members == 0:
                found.append(
                    Way(_regrouped(experiment, k, members, order), members, order * paired)
                )
        return found

    # Varian's sequences interleave by an array, so the name alone says nothing of the increments.
    return part_members(Way(experiment), ways, Signs(experiment.source), options).experiment


def _regrouped(experiment: Experiment, k: int, members: int, order: str) -> Experiment:
    paired = [axis.quadrature is Quadrature.COMPLEX for axis in experiment.indirect]
    parts, bit, old = 1 + paired[k], sum(paired[:k]), experiment.schedule
    grid = tuple(size // members if n == k else size for n, size in enumerate(old.grid))
    schedule, line_at = Schedule.uniform(grid), np.empty(old.grid, np.intp)
    line_at[tuple(old.points.T)] = np.arange(len(old))
    member, component = np.arange(members)[:, None], np.arange(2 ** sum(paired))
    part = (component >> bit) % parts

    def read(lines: slice) -> Array:
        places = list(schedule.points[lines].T[..., None, None])
        if order == INSIDE:
            row = (places[k] * parts + part) * members + member
        else:
            row = (places[k] * members + member) * parts + part
        places[k], stored_part = divmod(row, parts)
        wanted, where = np.unique(line_at[tuple(places)], return_inverse=True)
        components = component + (stored_part - part) * 2**bit
        data = experiment.pick(wanted)[where.reshape(row.shape), :, components]
        return np.moveaxis(data, 3, 1).reshape(len(row), -1, len(component), data.shape[-1])

    return replace(
        experiment,
        indirect=tuple(replace(a, size=n) for a, n in zip(experiment.indirect, grid, strict=True)),
        schedule=schedule,
        read=read,
        series=series_axis(experiment.planes * members),
    )

"""The options by which `simulate` and `undersample` choose their increments."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from nusproc.cli.shared.options import (
    column_order_option,
    combine,
    index_base_option,
    take_column_order,
)
from nusproc.cli.shared.values import PATH, PERCENT, SEED

if TYPE_CHECKING:
    from nusproc.choices.sampling import Sampling

sampling_options: Any = combine(
    click.option("--schedule", type=PATH, metavar="FILE", help="Keep the increments listed here."),
    click.option("--percent", type=PERCENT, help="Keep this share of the grid."),
    click.option(
        "--kind",
        metavar="NAME",
        help="How --percent is drawn; see `nusproc schedule`.  [default: poisson-gap]",
    ),
    click.option(
        "--seed",
        type=SEED,
        default=0,
        metavar="N",
        help="The same seed gives the same result.  [default: 0]",
    ),
    column_order_option,
    index_base_option,
)


def take_sampling(given: dict[str, Any]) -> Sampling:
    """Remove the keywords of `sampling_options` from a command's, and return what they say."""
    from nusproc.choices.sampling import Sampling

    names = ("schedule", "percent", "kind", "seed", "index_base")
    columns = take_column_order(given)
    return Sampling(column_order=columns, **{name: given.pop(name) for name in names})

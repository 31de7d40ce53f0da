"""`nusproc schedule`."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from nusproc.cli.shared import options
from nusproc.cli.shared.console import (
    progress_bar,
    sampling_text,
    say,
    show_json,
    show_remarks,
    warn,
)
from nusproc.cli.shared.help import Headed, heading
from nusproc.cli.shared.values import (
    COUNT,
    NUMBERS,
    PATH,
    PATH_OR_STREAM,
    PERCENT,
    SEED,
    Finite,
    ListOf,
    Whole,
    unless_stream,
)
from nusproc.errors import UsageError

if TYPE_CHECKING:
    from nusproc.analysis.pilot import Advice
    from nusproc.sampling.generators import Recipe
    from nusproc.workflows.schedule.run import Delivery, Scored

_FOR_PILOT = ("levels", "repeats", "target", "engine", "settings", "workers")


@click.command(
    "schedule",
    cls=Headed,
    common="--size --count --percent -o --plot --seed",
    context_settings={"show_default": True},
)
@options.size_option
@click.option("--count", type=COUNT, metavar="N", help="The number of points to measure.")
@click.option("--percent", type=PERCENT, metavar="PERCENT", help="Or their share of the grid.")
@heading("Drawing the points")
@click.option(
    "--kind",
    type=click.Choice(["poisson-gap", "quantile", "exponential", "random"]),
    default="poisson-gap",
    help="How the points are drawn.",
)
@click.option(
    "--decay",
    type=NUMBERS,
    metavar="X[,X..]",
    help="Acquisition time over T2 of each dimension; 0 for constant time.  [default: 2]",
)
@click.option("--seed", type=SEED, metavar="N", default=0, help="One seed, one schedule.")
@click.option(
    "--best-of",
    type=Whole(1, 100_000),
    default=1,
    help="Try so many seeds; keep the best.",
)
@heading("Outputs")
@click.option("--shuffle/--sorted", default=False, help="The order of the lines after the origin.")
@click.option(
    "--style",
    type=click.Choice(["bruker", "varian"]),
    default="bruker",
    help="Write a nuslist or a sampling.sch.",
)
@click.option(
    "-o", "--output", type=PATH_OR_STREAM, metavar="FILE", help="The schedule.  [default: stdout]"
)
@click.option("--plot", type=PATH, metavar="FILE", help="Draw it, as PNG, PDF or SVG.")
@options.json_option
@heading("Scoring a schedule")
@click.option("--score", type=PATH, metavar="FILE", help="Score this schedule, and make none.")
@options.index_base_option
@heading("Finding the level")
@click.option("--pilot", type=PATH, metavar="DATA", help="Recommend a level from this data set.")
@click.option("--levels", type=ListOf(PERCENT), metavar="P[,P..]", help="The percentages to try.")
@click.option("--repeats", type=Whole(1, 1000), default=2, help="Schedules at each level.")
@click.option(
    "--target",
    type=Finite(0, 1, min_open=True),
    default=0.05,
    help="The relative error that is acceptable.",
)
@options.engine_option
@click.option("--settings", type=PATH, metavar="FILE.toml", help="Saved settings for the pilot.")
@heading("Running")
@options.workers_option
@options.overwrite_option
@options.quiet_option
def command(as_json: bool, quiet: bool, **given: Any) -> None:
    """Make a sampling schedule, score one, or find the level that an experiment needs.

    A schedule has exactly the points asked for, counts from 0 and begins with the origin.
    Its columns are the indirect dimensions in the order of --size.

    \b
    Examples:
      nusproc schedule --size 128 --percent 25 -o nuslist
      nusproc schedule --size 48,64 --count 300 --decay 0,2 --shuffle --plot schedule.png
      nusproc schedule --score nuslist --size 128 --plot nuslist.pdf
      nusproc schedule --pilot data/12 -o nuslist
    """
    from nusproc.sampling.generators import Recipe
    from nusproc.workflows.schedule.run import Delivery

    _check_mode(given, as_json)
    given["output"] = unless_stream(given["output"])
    recipe = Recipe(*(given[name] for name in ("kind", "seed", "decay", "best_of")))
    names = ("output", "plot", "style", "shuffle", "overwrite", "settings")
    delivery = Delivery(*(given[name] for name in names))
    with progress_bar(quiet) as progress:
        advice, scored = _run(given, recipe, delivery, progress)

    if as_json:
        show_json(_as_json(advice, scored))
    elif advice:
        click.echo(_advice_text(advice))
    elif scored and not scored.recipe:
        click.echo(_scores_text(scored))
    elif scored and not delivery.output:
        click.echo(scored.text(delivery.style), nl=False)
    if scored and scored.recipe and not as_json:
        say(_scores_text(scored), quiet)
    for result in [part for part in (advice, scored) if part]:
        show_remarks(result.notes, result.warnings, quiet)
    if delivery.output and not scored:
        warn(f"{delivery.output} was not written, because no level is recommended.")
    for path in filter(None, (scored and delivery.output, delivery.plot)):
        say(f"Wrote {path}", quiet)


def _check_mode(given: dict[str, Any], as_json: bool) -> None:
    """Refuse an option that would be ignored."""
    if given["pilot"]:
        options.refuse_given(["score", "size", "count", "percent", "index_base"], "with --pilot")
    elif given["score"]:
        options.refuse_given(["count", "percent", "kind", "best_of", *_FOR_PILOT], "with --score")
        options.refuse_given([] if given["shuffle"] else ["seed"], "with --score, unless shuffled")
    elif not given["size"] or (given["count"] is None) == (given["percent"] is None):
        raise UsageError(
            "Give --size and either --count or --percent, as in --size 128 --percent 25. "
            "Or give --score FILE, or --pilot DATA."
        )
    else:
        options.refuse_given(["index_base", *_FOR_PILOT], "in making a schedule")
    has_result = given["pilot"] or given["score"]
    if given["output"] == Path("-") and (has_result or as_json):
        raise UsageError("stdout carries the result here, so give -o the name of a file.")
    if has_result and not given["output"]:
        options.refuse_given(["style", "best_of"], "without -o")
        options.refuse_given([] if as_json and given["score"] else ["shuffle"], "without -o")


def _run(
    given: dict[str, Any], recipe: Recipe, delivery: Delivery, progress: Any
) -> tuple[Advice | None, Scored | None]:
    from nusproc.model import ReadOptions
    from nusproc.parallel.machine import Machine
    from nusproc.sampling.generators import count_at
    from nusproc.workflows.schedule import run as schedule

    machine = Machine(given["workers"], progress=progress)
    if given["score"]:
        read = ReadOptions(size=given["size"], index_base=given["index_base"])
        return None, schedule.score_file(given["score"], read, recipe, delivery)
    if not given["pilot"]:
        count = given["count"] or count_at(given["percent"], given["size"])
        return None, schedule.make_schedule(given["size"], count, recipe, delivery, machine)

    from nusproc.analysis.pilot import Trials
    from nusproc.choices.settings.file import load_settings
    from nusproc.choices.settings.values import settings_from

    saved: Path | None = given["settings"]
    chosen = {"engine": given["engine"]}
    settings = load_settings(saved, chosen) if saved else settings_from(chosen)
    trials = Trials(given["levels"] or (), given["repeats"], given["target"])
    return schedule.schedule_from_pilot(given["pilot"], recipe, trials, settings, delivery, machine)


def _as_json(advice: Advice | None, scored: Scored | None) -> dict[str, Any]:
    result: dict[str, Any] = {}
    if advice:
        result |= {name: value for name, value in asdict(advice).items() if name != "files"}
    if scored:
        result |= asdict(scored.scores) | (asdict(scored.recipe) if scored.recipe else {})
        result |= {"points": scored.lines.tolist()}
    parts = [part for part in (advice, scored) if part]
    result["notes"] = [text for part in parts for text in part.notes]
    result["warnings"] = [text for part in parts for text in part.warnings]
    return result


def _scores_text(scored: Scored) -> str:
    scores, recipe = scored.scores, scored.recipe
    rows = {
        "Points": sampling_text(scores.count, scores.grid),
        "Kind": recipe and f"{recipe.kind}, seed {recipe.seed}",
        "Largest gap": ", ".join(map(str, scores.largest_gap)),
        "Mean gap": ", ".join(f"{gap:.1f}" for gap in scores.mean_gap),
        "Largest hole": len(scores.grid) > 1 and f"{scores.largest_hole} increments from any point",
        "Sidelobe": f"{scores.sidelobe:.3f} of the peak",
        "Sensitivity": f"{scores.sensitivity:.2f} times that of uniform sampling in the same time",
    }
    return "\n".join(f"{name:14}{text}" for name, text in rows.items() if text)


def _advice_text(advice: Advice) -> str:
    lines = [f"Sampling  Points   Error   Lost  False   ({advice.peaks} peaks, {advice.engine})"]
    for level in advice.levels:
        lines.append(
            f"{level.percent:7.3g}% {level.count:7d} {level.error:7.1%} "
            f"{level.lost:6.1f} {level.false:6.1f}"
        )
    aim = f"an error of {100 * advice.target:g}% or less with 95% of the peaks kept"
    if best := advice.recommended:
        size = ",".join(map(str, advice.grid))
        lines.append(
            f"Recommended: {best.percent:.3g}% (--size {size} --count {best.count}), for {aim}."
        )
    else:
        lines.append(
            f"Even {advice.levels[-1].percent:.3g}% does not give {aim}. "
            "Sample more points, add scans, or raise --target."
        )
    return "\n".join(lines)

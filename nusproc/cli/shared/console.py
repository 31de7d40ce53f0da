"""What the user is told. Remarks go to stderr, since stdout may carry data."""

import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import click

from nusproc.display.text import printable


def say(text: str, quiet: bool = False) -> None:
    """Print a line, unless the user asked for quiet."""
    if not quiet:
        click.echo(_printable(text), err=True)


def note(text: str, quiet: bool = False) -> None:
    """Tell of something that was assumed or left out."""
    say(f"Note: {text}", quiet)


def warn(text: str) -> None:
    """Tell of a reason to doubt the result. --quiet does not hide this."""
    click.echo(f"{click.style('Warning:', fg='yellow', bold=True)} {_printable(text)}", err=True)


def show_remarks(notes: Iterable[str], warnings: Iterable[str], quiet: bool = False) -> None:
    """Print the notes, then the warnings."""
    for text in notes:
        note(text, quiet)
    for text in warnings:
        warn(text)


def show_trust(summary: Mapping[str, Any], quiet: bool = False) -> None:
    """Print a run's notes, its verdict with the estimated error and findings, and its warnings."""
    show_remarks(summary["notes"], (), quiet)
    if summary["overall"]:
        error = summary["predicted_error"]
        figure = (
            ""
            if error is None or summary["overall"] == "doubtful"
            else f"Estimated error {error:.1%}. "
        )
        say(f"{figure}Verdict: {summary['overall']}. {summary['explanation']}".strip(), quiet)
        for topic, finding in summary["findings"].items():
            warned = any(warning in finding["text"] for warning in summary["warnings"])
            text = "See the warning below." if warned else finding["text"]
            say(f"  {topic.capitalize():<16}{finding['state']:<11}{text}", quiet)
    show_remarks((), summary["warnings"])


def show_json(document: Mapping[str, Any]) -> None:
    """Print the answer to --json, on stdout."""
    from nusproc.formats.text.json_output import heading, json_text

    click.echo(json_text({**heading(), **document}))


def sampling_text(count: int, grid: Sequence[int]) -> str:
    """Return how much of a grid was measured: 300 of 48 x 64 increments (9.77%)."""
    shape = " x ".join(map(str, grid))
    return f"{count} of {shape} increments ({100 * count / math.prod(grid):.3g}%)"


@contextmanager
def progress_bar(quiet: bool = False) -> Iterator[Callable[[str, int, int], None] | None]:
    """Yield a callback (stage, done, total) that draws a bar, or None without a terminal."""
    if quiet or not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        stages: dict[str, Any] = {}

        def advance(stage: str, done: int, total: int) -> None:
            if stage not in stages:
                for finished in stages.values():
                    bar.remove_task(finished)
                stages.clear()
                stages[stage] = bar.add_task(escape(_printable(stage)), total=total)
            bar.update(stages[stage], completed=done, total=total)

        yield advance


def _printable(text: str) -> str:
    return "\n".join(printable(line, "?") for line in text.split("\n"))

"""`nusproc engines`."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import click

from nusproc.cli.shared.console import show_json
from nusproc.cli.shared.options import json_option

if TYPE_CHECKING:
    from nusproc.engines.shared.interface import Engine, Parameter


@click.command("engines")
@click.argument("names", metavar="[NAME..]", nargs=-1)
@json_option
def command(names: tuple[str, ...], as_json: bool) -> None:
    """List the reconstruction methods and their parameters.

    Choose one with --engine NAME, and set its parameters with --set NAME=VALUE.

    \b
    Examples:
      nusproc engines
      nusproc engines irls
      nusproc process data/12 --engine irls --set p=0.5
    """
    from nusproc.engines.table import DEFAULT_ENGINE, all_engines, get_engine

    engines = [get_engine(name) for name in names] or all_engines()
    if as_json:
        show_json({"default": DEFAULT_ENGINE, "engines": list(map(_entry, engines))})
    else:
        click.echo("\n\n".join(_text(one, one.name == DEFAULT_ENGINE) for one in engines))


def _entry(engine: Engine) -> dict[str, Any]:
    return {
        "name": engine.name,
        "summary": engine.summary,
        "citation": engine.citation,
        "dimensions": list(range(2, engine.max_axes + 2)),
        "uses_phase": engine.uses_phase,
        "needs_mask": engine.needs_mask,
        "parameters": [
            {key: getattr(one, key) for key in ("name", "default", "adaptive", "allowed", "help")}
            for one in engine.parameters
        ],
    }


def _text(engine: Engine, default: bool) -> str:
    facts = [f"{count}D" for count in range(2, engine.max_axes + 2)]
    facts += ["uses the phase"] * engine.uses_phase + ["needs --mask"] * engine.needs_mask
    name = click.style(engine.name, bold=True) + " (default)" * default
    lines = [f"{name}: {engine.summary} [{', '.join(facts)}]"]
    if engine.citation:
        lines.append(
            textwrap.fill(engine.citation, 100, initial_indent="  ", subsequent_indent="  ")
        )
    lines += [
        textwrap.fill(
            f"{one.help.rstrip('.')} ({one.allowed}). Default: {_default(one)}.",
            100,
            initial_indent=f"    {one.name:<13} ",
            subsequent_indent=" " * 18,
        )
        for one in engine.parameters
    ]
    return "\n".join(lines)


def _default(parameter: Parameter) -> str:
    if isinstance(parameter.default, bool):
        return "on" if parameter.default else "off"
    return parameter.adaptive.rstrip(".") if parameter.default is None else str(parameter.default)

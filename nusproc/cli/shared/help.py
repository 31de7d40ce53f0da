"""Long lists of options, shown under headings."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, TypeVar

import click

Function = TypeVar("Function", bound=Callable[..., Any])


def heading(title: str) -> Callable[[Function], Function]:
    """Return a decorator that heads the options written below it, as far as the next heading."""

    def mark(function: Function) -> Function:
        # Decorators apply from the bottom up, so the options of later headings are marked already.
        for option in getattr(function, "__click_params__", ()):
            vars(option).setdefault("heading", title)
        return function

    return mark


class Headed(click.Command):
    """A command whose --help lists the `common` flags first, and the rest by `heading`."""

    def __init__(self, *args: Any, common: str = "", **keywords: Any) -> None:
        super().__init__(*args, **keywords)
        self.common = common.split()

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [one for one in self.get_params(ctx) if isinstance(one, click.Option)]
        by_flag = {flag: option for option in options for flag in option.opts}
        common = [by_flag[flag] for flag in self.common]
        sections = defaultdict(list, {"Common options": common})
        title = "Options"
        for option in options:
            title = getattr(option, "heading", title)  # --help has none, and joins the last
            if option not in common:
                sections[title].append(option)
        for title, members in sections.items():
            if rows := [row for option in members if (row := option.get_help_record(ctx))]:
                with formatter.section(title):
                    formatter.write_dl(rows)

"""Commands that take another program's flags: one dash, a whole word, in any case."""

import re
from collections.abc import Mapping
from typing import Any

import click

from nusproc.cli.shared.options import combine
from nusproc.errors import NusprocError


class Greedy(click.Option):
    """An option that takes all the whole numbers that follow it, joined by commas."""


class ForeignCommand(click.Command):
    """A command whose flags, such as -xP0, are never read as a cluster of one-letter ones.

    `spellings` maps options of nusproc's own, which the readers' messages name, to its flags.
    """

    def __init__(self, *args: Any, spellings: Mapping[str, str], **more: Any) -> None:
        super().__init__(*args, **more)
        self.spellings = spellings

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except NusprocError as error:
            if hints := self._hints(str(error)):
                raise type(error)(f"{error} Here, {'; '.join(hints)}.") from None
            raise

    def _hints(self, message: str) -> list[str]:
        """Say what stands for each option that a message names and this command lacks."""
        own = {name for option in self.params for name in (*option.opts, *option.secondary_opts)}
        named = dict.fromkeys(re.findall(r"(?<![\w/-])--[a-z][a-z-]+", message))
        return [
            f"{name} is {self.spellings.get(name, 'only in nusproc reconstruct')}"
            for name in named
            if name not in own
        ]

    def get_help_option_names(self, ctx: click.Context) -> list[str]:
        return [*super().get_help_option_names(ctx), "-help"]

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        known = {
            name.lower(): (name, option)
            for option in self.get_params(ctx)
            if isinstance(option, click.Option)
            for name in option.opts
        }
        words, left = [], list(args)
        while left:
            word = left.pop(0)
            if word.lower() not in known:
                if word[:1] == "-" and word[1:2].isalpha() and not ctx.resilient_parsing:
                    raise click.NoSuchOption(word, ctx=ctx)
                words.append(word)
                continue
            name, option = known[word.lower()]
            words.append(name)
            if isinstance(option, Greedy):
                words.append(_take_numbers(left))
            elif left and not option.is_flag:
                words.append(left.pop(0))
        return super().parse_args(ctx, words)


def _take_numbers(words: list[str]) -> str:
    taken = []
    while words and words[0].removeprefix("-").isdecimal():
        taken.append(words.pop(0))
    return ",".join(taken)


def idle_options(flags: tuple[str, ...]) -> Any:
    """Return a decorator that accepts these flags, each with a value, and hides them from help."""
    return combine(*(click.option(flag, _keyword(flag), hidden=True) for flag in flags))


def idle_note(flags: tuple[str, ...], given: Mapping[str, Any], program: str) -> tuple[str, ...]:
    """Return one note on all those of the `idle_options` that the user gave, or none."""
    used = [flag for flag in flags if given[_keyword(flag)] is not None]
    if not used:
        return ()
    return (f"Flags that steer only {program}'s own method had no effect: {' '.join(used)}.",)


def _keyword(flag: str) -> str:
    return flag[1:].lower()

"""Why a spectrum may be wrong."""

from dataclasses import dataclass, field
from enum import StrEnum


class Topic(StrEnum):
    """The parts of a verdict."""

    READING = "reading"
    AXES = "axes"
    PHASE = "phase"
    RECONSTRUCTION = "reconstruction"


@dataclass(frozen=True)
class Doubt:
    """A reason why the spectrum may be wrong. The text names the cause and the remedy.

    A reader's doubt lapses if the user gives an option in `settled_by`.
    """

    topic: Topic
    text: str
    settled_by: tuple[str, ...] = field(default=(), compare=False)

"""What a run tells its caller while it works."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Note:
    """A fact worth knowing, such as the parameter convention that was read."""

    text: str


@dataclass(frozen=True)
class Caution:
    """Something that may make the result wrong, though the run goes on."""

    text: str


@dataclass(frozen=True)
class Step:
    """How far a countable task has come."""

    task: str
    done: int
    total: int


@dataclass(frozen=True)
class SearchState:
    """The best forms so far. `violation` counts in items, and is 0 where every rule holds."""

    seconds: float
    time_limit: float | None
    objective: float
    violation: float
    moves: int


Event = Note | Caution | Step | SearchState
Progress = Callable[[Event], None]


def silent(event: Event) -> None:
    """The callback of a caller who wants no progress."""

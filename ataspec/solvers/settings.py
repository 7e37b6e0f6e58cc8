"""How to solve. What is left unset is chosen from the problem."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    method: str = "anneal"
    seed: int = 1
    time_limit: float | None = None  # seconds of search
    tolerance: float | None = None  # a relative gain, or gap to the bound, not worth going on for
    moves: int | None = None  # proposals, over all neighbourhoods
    neighbourhoods: int | None = None
    feasibility_neighbourhoods: int | None = None  # that come first, and ignore the objective
    start_temperature: float | None = None  # in units of the objective
    cooling: float | None = None  # the factor for the temperature after each block of moves
    reheat_after: int | None = None  # moves without a better solution that end a neighbourhood

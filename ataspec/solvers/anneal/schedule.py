"""How temperature, softness and the rules' weights change along one neighbourhood.

Temperatures and softness are in units of the problem's own scale, so nothing here depends on how
informative a bank is.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ataspec.solvers.anneal.state import Controls, Layout


@dataclass(frozen=True)
class Neighbourhood:
    """One cooling. It ends with its moves or its seconds, whichever run out first."""

    moves: int = 0
    seconds: float = math.inf
    feasibility: bool = False  # ignore the objective, and end as soon as every rule holds
    begin: float = 0.0  # how far along the schedule it starts
    start_temperature: float | None = None
    cooling: float | None = None
    reheat_after: int | None = None


class _Course(NamedTuple):
    """A value that moves geometrically through the cooling, and then through the closing."""

    hot: float
    cold: float
    closed: float

    def at(self, cooled: float, closed: float) -> float:
        return self.hot * (self.cold / self.hot) ** cooled * (self.closed / self.cold) ** closed


# In the closing part the rules harden, so that the walk ends on forms that meet them.
_CLOSING = 0.18
_TEMPERATURE = _Course(0.075, 0.018, 0.01)
_EMPHASIS = _Course(1.0, 1.0, 0.35)
_SOFTNESS = _Course(2.2, 0.2, 0.04)
_LEARNING = _Course(4e-3, 5e-4, 5e-5)
_RISE = _Course(0.035, 0.008, 0.045)
_DECAY = _Course(2e-4, 1e-5, 1e-6)
_HEAVIEST = 1e4
_FEASIBILITY_TEMPERATURE, _FEASIBILITY_RISE, _FEASIBILITY_DECAY = 0.1, 0.02, 3e-4


def controls_at(layout: Layout, neighbourhood: Neighbourhood, done: float, moves: int) -> Controls:
    """`done` is the share of the neighbourhood that has passed."""
    scale, beta = layout.scale, layout.engine.record.beta
    heaviest = _HEAVIEST * scale
    if neighbourhood.feasibility:
        temperature = _FEASIBILITY_TEMPERATURE * scale
        rates = 1 + _FEASIBILITY_RISE, 1 - _FEASIBILITY_DECAY
        return Controls(temperature, 0.0, 1.0, 0.0, *rates, temperature, heaviest, layout.block)
    done = max(done, moves / cooling_moves(layout, neighbourhood))
    done = neighbourhood.begin + (1 - neighbourhood.begin) * min(done, 1.0)
    phase = min(done / (1 - _CLOSING), 1.0), max(1 - (1 - done) / _CLOSING, 0.0)
    emphasis, temperatures = _EMPHASIS.at(*phase), _temperatures(layout, neighbourhood)
    temperature = temperatures.at(*phase)
    if neighbourhood.cooling:
        cooled = temperatures.hot * neighbourhood.cooling ** (moves // layout.block)
        temperature = max(cooled, temperatures.closed)
    if beta > 0:
        # The paper's price of a violation. Above it the search would shun what the score prefers.
        heaviest = min(heaviest, emphasis * len(layout.lengths) * (1 - beta) / beta)
    return Controls(
        temperature=emphasis * temperature,
        emphasis=emphasis,
        softness=scale * _SOFTNESS.at(*phase),
        learning=_LEARNING.at(*phase),
        rise=1 + _RISE.at(*phase),
        decay=1 - _DECAY.at(*phase),
        lightest=emphasis * scale * _TEMPERATURE.at(*phase),
        heaviest=heaviest,
        block=layout.block,
    )


def cooling_moves(layout: Layout, neighbourhood: Neighbourhood) -> float:
    """How many moves the user's cooling factor takes to reach the last temperature."""
    if neighbourhood.cooling is None:
        return math.inf
    hot, _, last = _temperatures(layout, neighbourhood)
    return layout.block * (math.ceil(math.log(last / hot, neighbourhood.cooling)) + 1)


def _temperatures(layout: Layout, neighbourhood: Neighbourhood) -> _Course:
    hot = neighbourhood.start_temperature or layout.scale * _TEMPERATURE.hot
    return _Course(hot, *(min(layout.scale * later, hot) for later in _TEMPERATURE[1:]))

"""How temperature, softness and the rules' weights change along one neighbourhood."""

import math
from dataclasses import dataclass

from ataspec.solvers.anneal.state import Controls, Layout
from ataspec.solvers.anneal.styles import STEADY, Course, Style


@dataclass(frozen=True)
class Neighbourhood:
    """One cooling. It ends with its moves or its seconds, whichever run out first."""

    moves: int = 0
    seconds: float = math.inf
    feasibility: bool = False  # ignore the objective, and end as soon as every rule holds
    style: Style = STEADY
    begin: float = 0.0  # how far along the schedule it starts
    start_temperature: float | None = None
    cooling: float | None = None
    reheat_after: int | None = None


# In the closing part the rules harden, so that the walk ends on forms that meet them.
_CLOSING = 0.16
_EMPHASIS = Course(1.0, 1.0, 0.37)
_HEAVIEST = 1e4
_FEASIBILITY_TEMPERATURE, _FEASIBILITY_RISE, _FEASIBILITY_DECAY = 0.1, 0.02, 3e-4


def controls_at(layout: Layout, neighbourhood: Neighbourhood, done: float, moves: int) -> Controls:
    """`done` is the share of the neighbourhood that has passed."""
    scale, beta, style = layout.scale, layout.engine.record.beta, neighbourhood.style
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
        # The paper's price of a violation. Far above it the search shuns what the score prefers.
        price = emphasis * len(layout.lengths) * (1 - beta) / beta
        heaviest = min(heaviest, style.markup * price)
    return Controls(
        temperature=emphasis * temperature,
        emphasis=emphasis,
        softness=scale * style.softness.at(*phase),
        learning=style.learning.at(*phase),
        rise=1 + style.rise.at(*phase),
        decay=1 - style.decay.at(*phase),
        lightest=emphasis * scale * style.temperature.at(*phase),
        heaviest=heaviest,
        block=layout.block,
    )


def cooling_moves(layout: Layout, neighbourhood: Neighbourhood) -> float:
    """How many moves the user's cooling factor takes to reach the last temperature."""
    if neighbourhood.cooling is None:
        return math.inf
    hot, _, last = _temperatures(layout, neighbourhood)
    return layout.block * (math.ceil(math.log(last / hot, neighbourhood.cooling)) + 1)


def _temperatures(layout: Layout, neighbourhood: Neighbourhood) -> Course:
    usual = neighbourhood.style.temperature
    hot = neighbourhood.start_temperature or layout.scale * usual.hot
    return Course(hot, *(min(layout.scale * later, hot) for later in usual[1:]))

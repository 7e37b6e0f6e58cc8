"""The stand-in for the minimum over forms and points, which is itself flat for most moves.

A goal with value v costs max(0, aim − v)² / (2 × softness), where aim = level + softness × weight:
the augmented Lagrangian of "maximise the level that every v reaches". The weights learn which goals
hold the minimum down, so that those end level with the rest even while the softness is large.
"""

import math

from ataspec.compiled.declare import inlined
from ataspec.solvers.anneal.state import Controls, Tracks


@inlined
def true_minimum(tracks: Tracks) -> float:
    lowest = math.inf
    for form in range(len(tracks.goals)):
        for track in range(tracks.goals[form]):
            lowest = min(lowest, tracks.true_value[form, track])
    return lowest if lowest < math.inf else 0.0


@inlined
def take_aim(tracks: Tracks, controls: Controls) -> None:
    softness = controls.softness
    level = _level(tracks, softness)
    for form in range(len(tracks.goals)):
        for track in range(tracks.goals[form]):
            weight = tracks.weight[form, track]
            tracks.aim[form, track] = level + softness * weight
            slope = max(weight + (level - tracks.value[form, track]) / softness, 0.0)
            tracks.weight[form, track] = weight + controls.learning * (slope - weight)


@inlined
def _level(tracks: Tracks, softness: float) -> float:
    """The level at which the goals' slopes add up to one for each form, by water-filling."""
    level, last = math.inf, -1
    for _ in range(tracks.value.size + 1):
        total, active = softness * len(tracks.goals), 0
        for form in range(len(tracks.goals)):
            for track in range(tracks.goals[form]):
                floor = tracks.value[form, track] - softness * tracks.weight[form, track]
                if floor < level:
                    total += floor
                    active += 1
        if active == last or active == 0:
            break
        level, last = total / active, active
    return level

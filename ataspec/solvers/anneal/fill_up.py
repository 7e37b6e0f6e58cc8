"""The first forms: the weakest form that has room takes the best unit, until all are full."""

import math

from ataspec.arrays import Bools, Floats, Ints
from ataspec.compiled.declare import inlined, kernel
from ataspec.solvers.anneal.placement import shift_member
from ataspec.solvers.anneal.random import below
from ataspec.solvers.anneal.rows import shift_unit_rows
from ataspec.solvers.anneal.sharing import shift_unit_pairs
from ataspec.solvers.anneal.state import FREE, Engine

# A sample of the bank is enough for a start, and makes every start different.
_SAMPLE = 100


@kernel
def fill_up(engine: Engine, placed: Bools, room: Ints, worth: Floats) -> None:
    """Put `placed` [forms, units] on empty forms, then add up to `room` items to each.

    `worth` is [groups, units]. Only rules are totalled here; see `walk.py` for the tracks.
    """
    group_of, sizes = engine.candidates.group_of, engine.placement.sizes
    strength = engine.tracks.aim[:, 0]  # free until the search first takes aim
    for form in range(len(room)):
        for unit in range(len(sizes)):
            if placed[form, unit]:
                _place(engine, form, unit)
    while True:
        form = _weakest(strength, room)
        if form < 0:
            return
        unit = _best_unit(engine, form, room[form], worth[group_of[form]])
        if unit < 0:
            room[form] = 0
        else:
            _place(engine, form, unit)
            placed[form, unit] = True
            room[form] -= sizes[unit]
            strength[form] += worth[group_of[form], unit]


@inlined
def _weakest(strength: Floats, room: Ints) -> int:
    weakest = -1
    for form in range(len(room)):
        if room[form] > 0 and (weakest < 0 or strength[form] < strength[weakest]):
            weakest = form
    return weakest


@inlined
def _best_unit(engine: Engine, form: int, room: int, worth: Floats) -> int:
    placement, usage, candidates = engine.placement, engine.usage, engine.candidates
    group = candidates.group_of[form]
    best, lowest = -1, math.inf
    for _ in range(_SAMPLE if candidates.movable[group] else 0):
        unit = candidates.order[group, 0, below(engine.random, candidates.movable[group])]
        if placement.status[unit, form] != FREE or placement.sizes[unit] > room:
            continue
        breach, use = usage.breach[usage.limits[unit]], placement.use[unit]
        cost = usage.weight[unit] * (breach[use + 1] - breach[use]) - worth[unit]
        for sign in (1, -1):
            penalty = shift_unit_rows(engine.rows, form, unit, sign)[0]
            penalty += shift_unit_pairs(engine.pairs, placement, form, unit, sign)[0]
            cost += penalty if sign > 0 else 0.0
        if cost / placement.sizes[unit] < lowest:
            best, lowest = unit, cost / placement.sizes[unit]
    return best


@inlined
def _place(engine: Engine, form: int, unit: int) -> None:
    shift_unit_rows(engine.rows, form, unit, 1)
    shift_unit_pairs(engine.pairs, engine.placement, form, unit, 1)
    if engine.placement.status[unit, form] == FREE:  # an anchor is never a movable member
        shift_member(engine.placement, form, unit, 1)

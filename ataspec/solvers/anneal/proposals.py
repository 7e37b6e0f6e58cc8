"""The moves. Each writes itself into the Move, or gives False if its choices came to nothing."""

from ataspec.arrays import Ints
from ataspec.compiled.declare import inlined
from ataspec.solvers.anneal.candidates import holder, member, newcomer
from ataspec.solvers.anneal.placement import change, same_holders
from ataspec.solvers.anneal.random import below
from ataspec.solvers.anneal.state import PLACED, Candidates, Move, Placement, Shape, Source

# How many tries a move gets at evening out friend sets of different sizes.
_TRIES = 6


@inlined
def propose(
    pool: Candidates, on: Placement, move: Move, random: Ints, shape: int, source: int
) -> bool:
    move.span[0] = 0
    form = below(random, len(on.held))
    leaver = member(on, random, form)
    if shape == Shape.REMOVE:
        return change(on, move, form, leaver, -1)
    if shape == Shape.TRANSFER:
        return _hand_over(on, move, form, below(random, len(on.held)), leaver)
    comer = newcomer(pool, on, random, source, form, leaver)
    if shape == Shape.ADD:
        return change(on, move, form, comer, 1)
    if leaver < 0 or comer < 0:
        return False
    if shape == Shape.SWAP_EVERYWHERE:
        return _swap_everywhere(on, move, random, leaver, comer)
    if shape == Shape.SWAP_SET:
        return _swap_set(pool, on, move, random, form, leaver, comer)
    if not _replace(on, move, form, leaver, comer):
        return False
    if shape == Shape.EXCHANGE or shape == Shape.EXCHANGE_TWO:
        return _exchange(on, move, random, form, leaver, comer, shape == Shape.EXCHANGE_TWO)
    if shape == Shape.REPLACE:
        _even_out(pool, on, move, random, form, on.sizes[comer] - on.sizes[leaver])
        return True
    # A second replacement: on the same form, or for a chain, where the newcomer came from.
    second = holder(on, random, comer) if shape == Shape.CHAIN else form
    if second < 0:
        return False
    leaver = comer if shape == Shape.CHAIN else member(on, random, form)
    if on.status[leaver, second] != PLACED:
        return False
    return _replace(on, move, second, leaver, newcomer(pool, on, random, source, second, leaver))


@inlined
def _replace(on: Placement, move: Move, form: int, leaver: int, comer: int) -> bool:
    return change(on, move, form, comer, 1) and change(on, move, form, leaver, -1)


@inlined
def _hand_over(on: Placement, move: Move, giver: int, taker: int, unit: int) -> bool:
    return change(on, move, taker, unit, 1) and change(on, move, giver, unit, -1)


@inlined
def _even_out(
    pool: Candidates, on: Placement, move: Move, random: Ints, form: int, gained: int
) -> None:
    """Mostly keep the form's length, by removing or adding other units."""
    if gained == 0 or below(random, 4) == 0:
        return
    for _ in range(_TRIES + abs(gained)):
        sign = -1 if gained > 0 else 1
        unit = member(on, random, form)
        if sign > 0:
            unit = newcomer(pool, on, random, Source.EQUAL_VALUE.value, form, unit)
        if on.sizes[unit] <= abs(gained) and change(on, move, form, unit, sign):
            gained += sign * on.sizes[unit]
            if gained == 0:
                return


@inlined
def _exchange(
    on: Placement, move: Move, random: Ints, form: int, leaver: int, comer: int, twice: bool
) -> bool:
    """A form that holds the newcomer takes the leaver for it, so item use is unchanged."""
    other = holder(on, random, comer)
    if other < 0 or not _replace(on, move, other, comer, leaver):
        return False
    gained = on.sizes[comer] - on.sizes[leaver]
    if not twice and (gained == 0 or below(random, 4) == 0):
        return True
    for _ in range(_TRIES + abs(gained)):
        giver, taker = (form, other) if gained >= 0 else (other, form)
        unit = member(on, random, giver)
        if (twice or on.sizes[unit] <= abs(gained)) and _hand_over(on, move, giver, taker, unit):
            gained += on.sizes[unit] if giver == other else -on.sizes[unit]
            twice = False
            if gained == 0:
                break
    return True


@inlined
def _swap_everywhere(on: Placement, move: Move, random: Ints, first: int, second: int) -> bool:
    """Two units trade all their forms, which leaves every overlap as it was.

    If one is smaller, units on just the same forms go along with it.
    """
    small, large = (first, second) if on.sizes[first] <= on.sizes[second] else (second, first)
    unit, origin, destination = large, large, small
    lacking = on.sizes[large]
    home = holder(on, random, small)
    for turn in range(2 + 2 * _TRIES):
        if turn == 1:
            unit, origin, destination = small, small, large
        elif turn > 1:
            unit = member(on, random, home) if home >= 0 else -1
            if unit < 0:
                break
            if unit == small or on.sizes[unit] > lacking or not same_holders(on, small, unit):
                continue
        if not _relocate(on, move, unit, origin, destination):
            return False
        lacking -= on.sizes[unit] if turn else 0
        if lacking == 0:
            break
    return move.span[0] > 0


@inlined
def _relocate(on: Placement, move: Move, unit: int, origin: int, destination: int) -> bool:
    """Take a unit from the forms of `origin` to those of `destination`."""
    for sign, model, rest in ((-1, origin, destination), (1, destination, origin)):
        for place in range(on.use[model]):
            form = on.holders[model, place]
            if on.status[rest, form] != PLACED and not change(on, move, form, unit, sign):
                return False
    return True


@inlined
def _swap_set(
    pool: Candidates, on: Placement, move: Move, random: Ints, form: int, leaver: int, comer: int
) -> bool:
    """One passage's items make way for as many of another's, mostly its best."""
    old, new = pool.set_of[leaver], pool.set_of[comer]
    if old < 0 or new < 0 or old == new:
        return False
    room = 0
    for place in range(pool.set_starts[old], pool.set_starts[old + 1]):
        if change(on, move, form, pool.set_units[place], -1):
            room += on.sizes[pool.set_units[place]]
    start, size = pool.set_starts[new], pool.set_starts[new + 1] - pool.set_starts[new]
    for _ in range(4 * room):
        unit = pool.set_units[start + below(random, below(random, size) + 1)]
        if on.sizes[unit] <= room and change(on, move, form, unit, 1):
            room -= on.sizes[unit]
            if room == 0:
                break
    return True

"""Random choices of forms and units for a move. Each gives −1 where there is none."""

from ataspec.arrays import Ints
from ataspec.compiled.declare import inlined
from ataspec.solvers.anneal.random import below, bits
from ataspec.solvers.anneal.state import Candidates, Placement, Source


@inlined
def member(placement: Placement, random: Ints, form: int) -> int:
    count = placement.held[form]
    return placement.members[form, below(random, count)] if count else -1


@inlined
def holder(placement: Placement, random: Ints, unit: int) -> int:
    use = placement.use[unit]
    return placement.holders[unit, below(random, use)] if use else -1


@inlined
def newcomer(
    candidates: Candidates, placement: Placement, random: Ints, source: int, form: int, leaver: int
) -> int:
    """A unit to take the place of `leaver`. It may be on the form already."""
    group = candidates.group_of[form]
    movable = candidates.movable[group]
    if source == Source.NEARBY_FORM and candidates.partner_count[form]:
        partner = candidates.partners[form, below(random, candidates.partner_count[form])]
        return member(placement, random, partner)
    if source >= Source.ANYWHERE or leaver < 0:
        # The product of two uniform numbers favours the best units and still reaches all.
        place = below(random, below(random, movable) + 1)
        return candidates.order[group, 0, place] if movable else -1
    word = bits(random)
    step = 1 + ((word >> 3) & ((4 << (word & 3)) - 1))  # up to 4, 8, 16 or 32 places away
    place = candidates.position[group, source, leaver] + (step if word & 4 else -step)
    if place < 0 or place >= movable:
        place = below(random, movable)
    return candidates.order[group, source, place]

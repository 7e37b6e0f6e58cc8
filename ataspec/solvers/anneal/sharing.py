"""Running totals of item use and of overlap."""

from ataspec.compiled.declare import inlined
from ataspec.solvers.anneal.penalties import adapt, hinge
from ataspec.solvers.anneal.placement import shift_holder
from ataspec.solvers.anneal.state import (
    HIGH,
    LOW,
    TOTAL,
    WEIGHT,
    Controls,
    Move,
    Pairs,
    Placement,
    Usage,
)


@inlined
def use_change(usage: Usage, placement: Placement, move: Move) -> tuple[float, float]:
    """The change in penalty and in violation that a move would make."""
    penalty = violation = 0.0
    for edit in range(move.span[0]):
        for n in range(move.changes[edit]):
            usage.pending[move.units[edit, n]] += move.signs[edit, n]
    for edit in range(move.span[0]):
        for n in range(move.changes[edit]):
            unit = move.units[edit, n]
            limits, use = usage.limits[unit], placement.use[unit]
            more = usage.breach[limits, use + usage.pending[unit]] - usage.breach[limits, use]
            usage.pending[unit] = 0
            penalty += usage.weight[unit] * more
            violation += more
    return penalty, violation


@inlined
def shift_pairs(
    pairs: Pairs, placement: Placement, move: Move, direction: int
) -> tuple[float, float]:
    """Make (+1) or take back (−1) a move; give the change in penalty and in violation."""
    penalty = violation = 0.0
    for edit in range(move.span[0]):
        before = penalty
        for n in range(move.changes[edit]):
            unit, sign = move.units[edit, n], direction * move.signs[edit, n]
            felt, counted = shift_unit_pairs(pairs, placement, move.forms[edit], unit, sign)
            penalty += felt
            violation += counted
        pairs.trial[edit] = penalty - before
    return penalty, violation


@inlined
def shift_unit_pairs(
    pairs: Pairs, placement: Placement, form: int, unit: int, sign: int
) -> tuple[float, float]:
    """This also updates the unit's holders, which the next change of the same move may need."""
    penalty = violation = 0.0
    amount = sign * placement.sizes[unit]
    for place in range(placement.use[unit] if pairs.limited else 0):
        other = placement.holders[unit, place]
        if other != form:
            first, second = min(form, other), max(form, other)
            low, high = pairs.cells[first, second, LOW], pairs.cells[first, second, HIGH]
            before = pairs.cells[first, second, TOTAL]
            pairs.cells[first, second, TOTAL] = before + amount
            more = hinge(before + amount, low, high) - hinge(before, low, high)
            penalty += pairs.cells[first, second, WEIGHT] * more
            violation += more
    shift_holder(placement, form, unit, sign)
    return penalty, violation


@inlined
def reweigh_use(usage: Usage, placement: Placement, controls: Controls) -> float:
    violation = 0.0
    for unit in range(len(usage.weight)):
        breach = usage.breach[usage.limits[unit], placement.use[unit]]
        usage.weight[unit] = adapt(usage.weight[unit], breach > 0, controls)
        violation += breach
    return violation


@inlined
def reweigh_pairs(pairs: Pairs, controls: Controls) -> float:
    violation = 0.0
    for form in range(len(pairs.owed)):
        pairs.owed[form] = 0.0
    for second in range(len(pairs.owed) if pairs.limited else 0):
        for first in range(second):
            cell = pairs.cells[first, second]
            breach = hinge(cell[TOTAL], cell[LOW], cell[HIGH])
            cell[WEIGHT] = adapt(cell[WEIGHT], breach > 0, controls)
            pairs.owed[first] += cell[WEIGHT] * breach
            pairs.owed[second] += cell[WEIGHT] * breach
            violation += breach
    return violation

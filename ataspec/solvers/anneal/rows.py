"""Running totals of each form's linear rules."""

from ataspec.compiled.declare import inlined
from ataspec.solvers.anneal.penalties import adapt, hinge, numeric_breach
from ataspec.solvers.anneal.state import (
    COUNT,
    HIGH,
    LOW,
    NUMERIC,
    TOTAL,
    WEIGHT,
    Controls,
    Move,
    Rows,
)


@inlined
def shift_rows(rows: Rows, move: Move, direction: int) -> tuple[float, float]:
    """Make (+1) or take back (−1) a move; give the change in penalty and in violation."""
    penalty = violation = 0.0
    for edit in range(move.span[0]):
        before = penalty
        for n in range(move.changes[edit]):
            sign = direction * move.signs[edit, n]
            felt, counted = shift_unit_rows(rows, move.forms[edit], move.units[edit, n], sign)
            penalty += felt
            violation += counted
        rows.trial[edit] = penalty - before
    return penalty, violation


@inlined
def shift_unit_rows(rows: Rows, form: int, unit: int, sign: int) -> tuple[float, float]:
    penalty = violation = 0.0
    for entry in range(rows.starts[unit], rows.starts[unit + 1]):
        row, amount = rows.rows[entry], sign * rows.amounts[entry]
        before = rows.cells[form, row, TOTAL]
        if rows.counter[row] >= 0:
            # An item set that only feeds the count of sets.
            rows.cells[form, row, TOTAL] = before + amount
            amount = (before + amount > 0) - (before > 0)
            row = rows.counter[row]
            before = rows.cells[form, row, TOTAL]
        rows.cells[form, row, TOTAL] = before + amount
        felt_before, counted_before = _breach(rows, form, row, before)
        felt, counted = _breach(rows, form, row, before + amount)
        penalty += rows.cells[form, row, WEIGHT] * (felt - felt_before)
        violation += counted - counted_before
    return penalty, violation


@inlined
def reweigh_rows(rows: Rows, controls: Controls) -> float:
    """Adapt the weights; give the total violation."""
    violation = 0.0
    for form in range(rows.cells.shape[0]):
        rows.owed[form] = 0.0
        for row in range(rows.cells.shape[1]):
            felt, counted = _breach(rows, form, row, rows.cells[form, row, TOTAL])
            weight = adapt(rows.cells[form, row, WEIGHT], felt > 0, controls)
            rows.cells[form, row, WEIGHT] = weight
            rows.owed[form] += weight * felt
            violation += counted
    return violation


@inlined
def _breach(rows: Rows, form: int, row: int, total: float) -> tuple[float, float]:
    excess = hinge(total, rows.cells[form, row, LOW], rows.cells[form, row, HIGH])
    if rows.kind[row] == COUNT:
        return excess, excess
    if rows.kind[row] == NUMERIC:
        return numeric_breach(excess)
    # A thin item set is also mended by dropping it, so the search feels the shorter way.
    return min(excess, total), excess if total > 0 else 0.0

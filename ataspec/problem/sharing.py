"""Item use and overlap: the rules that reach across forms."""

from collections.abc import Iterator

import numpy as np

from ataspec.arrays import Bools, Floats
from ataspec.problem.columns import Columns
from ataspec.problem.model import UseRule
from ataspec.problem.selectors import describe, select
from ataspec.tables.overlap import read_overlap_matrix


def use_rules(columns: Columns, usable: Bools, allowed: Bools, anchors: Bools) -> Iterator[UseRule]:
    """A minimum cannot be asked of an anchor, or of an item that no form may hold."""
    free = allowed.any(axis=0) & ~anchors.any(axis=0)
    spec = columns.source.spec
    anchored = ([group.forms for group in spec.groups] or [spec.forms or 1]) @ anchors
    for number, rule in enumerate(spec.item_use):
        key = ("item_use", number)
        picked = select(columns, rule.where, (*key, "where"))
        name = f"item_use where {describe(rule.where)}" if rule.where else "item_use"
        low, high = rule.range.low, rule.range.high
        if not picked.any() and not columns.mistakes:
            columns.caution(key, f"The rule '{name}' selects no item of the bank.")
        if low > 0 and (unusable := picked & ~usable).any():
            message = f"The minimum use does not apply to {columns.named(unusable)}"
            columns.caution(key, f"{message}: they have no usable parameters.")
        if (few := picked & (anchored > 0) & (anchored < low)).any():
            message = f"The minimum use does not apply to {columns.named(few)}: they are included."
            columns.caution(key, message, "Include them in more groups, if they must be on more.")
        yield UseRule(name, np.flatnonzero(picked & free), low, high)
        # An anchor of one group may still be chosen freely for another; so may a barred item,
        # in forms made elsewhere.
        if np.isfinite(high) and (partly := picked & ~free & ~anchors.all(axis=0)).any():
            yield UseRule(name, np.flatnonzero(partly), -np.inf, high)


def overlap_limits(columns: Columns, forms: int) -> tuple[Floats, Floats]:
    """The matrix overrides by_distance, which overrides max. The diagonal has no limits."""
    overlap = columns.source.spec.overlap
    low = np.full((forms, forms), overlap.min or -np.inf, dtype=float)
    high = np.full((forms, forms), np.inf if overlap.max is None else overlap.max, dtype=float)
    distance = np.abs(np.subtract.outer(np.arange(forms), np.arange(forms)))
    for apart, most in enumerate(overlap.by_distance, start=1):
        high[distance == apart] = most
    if overlap.matrix is not None:
        matrix = read_overlap_matrix(
            columns.source.resolve(overlap.matrix), forms, columns.progress
        )
        high = np.where(np.isnan(matrix), high, matrix)
    np.fill_diagonal(low, -np.inf)
    np.fill_diagonal(high, np.inf)
    if (low > high).any():
        first, second = np.argwhere(low > high)[0]
        message = (
            f"Forms {first + 1} and {second + 1} must share at least {overlap.min} items "
            f"and at most {high[first, second]:g}."
        )
        raise columns.refuse(("overlap", "min"), message, "min holds for every pair. Lower it.")
    return low, high

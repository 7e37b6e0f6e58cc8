"""The part of the program that ties forms together: item use and overlap."""

import numpy as np

from ataspec.arrays import Bools, Floats, Ints
from ataspec.problem.units import Units
from ataspec.solvers.milp.forms import FormModel, Terms

# Patterns are worth their variables while there are at most this many for each form.
_PATTERNS_PER_FORM = 8
_USE_STEPS = 12


def add_item_use(model: FormModel, placed: Ints, copies: Ints) -> None:
    """Each row of `placed` stands for `copies` forms."""
    for limit in model.units.uses:
        if limit.low > 0 or limit.high < copies.sum():
            model.within([(placed[:, limit.unit], copies)], limit.low, limit.high, limit.items)


def add_overlap(model: FormModel, placed: Ints) -> None:
    units, program = model.units, model.program
    limited = np.triu((units.overlap_low > 0) | np.isfinite(units.overlap_high), 1)
    if not limited.any():
        return
    patterns = _patterns(units) if model.price is None else None
    plain = units.anchors.any(axis=0) | (patterns is None)
    if patterns is not None and not plain.all():
        shares = _choose_patterns(model, placed[:, ~plain], patterns)
    for first, second in np.argwhere(limited):
        low, high = units.overlap_low[first, second], units.overlap_high[first, second]
        terms: Terms = []
        if plain.any():
            both = program.variables(int(plain.sum()))
            ours, theirs = placed[first, plain, None], placed[second, plain, None]
            program.constrain([(both[:, None], 1), (ours, -1), (theirs, -1)], low=-1)
            for side in (ours, theirs) if low > 0 else ():
                program.constrain([(both[:, None], 1), (side, -1)], high=0)
            terms.append((both, units.sizes[plain]))
        if patterns is not None and not plain.all():
            having = shares[:, patterns[:, first] & patterns[:, second]]
            terms.append((having.ravel(), np.repeat(units.sizes[~plain], having.shape[1])))
        model.within(terms, low, high)


def add_pooled_overlap(model: FormModel, placed: Ints, copies: Ints) -> None:
    """A unit on n forms adds n(n − 1)/2 to the sum of all overlaps, which has a limit too."""
    units, forms = model.units, int(copies.sum())
    allowed = units.overlap_high[np.triu_indices(forms, 1)].sum()
    most = int(_most_use(units).max(initial=0))
    longest = [units.problem.length(group).high for group in range(len(copies))]
    if most < 2 or allowed >= (most - 1) / 2 * (copies @ longest):
        return
    # The n-th use costs n − 1. Long runs of uses are priced as their first, to keep this small.
    ends = (
        np.unique(np.geomspace(1, most, _USE_STEPS).round())
        if most > _USE_STEPS
        else np.arange(1, most + 1)
    )
    widths = np.diff(ends, prepend=0)
    steps = model.program.variables(units.count * len(ends), 0, np.tile(widths, units.count))
    model.program.constrain([(placed.T, copies), (steps.reshape(units.count, -1), -1)], high=0)
    model.program.constrain([(steps, np.outer(units.sizes, ends - widths).ravel())], high=allowed)


def _most_use(units: Units) -> Floats:
    most = np.full(units.count, float(units.problem.forms))
    for limit in units.uses:
        most[limit.unit] = min(most[limit.unit], limit.high)
    return most


def _patterns(units: Units) -> Bools | None:
    """[patterns, forms]: every set of forms that one unit could be on, if those are few.

    A variable for each unit and pattern bounds far more tightly than one for each pair of forms.
    """
    forms, may_share = units.problem.forms, units.problem.overlap_high > 0
    most = _most_use(units)[~units.anchors.any(axis=0)].max(initial=1)
    found = [[form] for form in range(forms)]
    for pattern in found:  # which grows as it is read
        if len(pattern) < most:
            later = np.flatnonzero(may_share[pattern].all(axis=0))
            found += [[*pattern, form] for form in later[later > pattern[-1]].tolist()]
        if len(found) > _PATTERNS_PER_FORM * forms:
            return None
    return np.array([np.isin(np.arange(forms), pattern) for pattern in found])


def _choose_patterns(model: FormModel, placed: Ints, patterns: Bools) -> Ints:
    """Give [units, patterns] variables. They are whole wherever the placements are."""
    shares = model.program.variables(placed.shape[1] * len(patterns)).reshape(-1, len(patterns))
    model.program.constrain([(shares, 1)], high=1)
    for form, own in enumerate(placed):
        model.program.constrain([(shares[:, patterns[:, form]], 1), (own[:, None], -1)], 0, 0)
    return shares

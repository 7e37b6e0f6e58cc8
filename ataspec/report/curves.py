"""The forms' information and expected score over a range of abilities."""

from collections.abc import Callable, Sequence

import numpy as np

from ataspec.arrays import Floats
from ataspec.irt.curves import information
from ataspec.irt.parameters import ItemParameters
from ataspec.irt.quantile import lower_quantile, upper_quantile
from ataspec.problem.audit import membership
from ataspec.report.findings import Findings

_STEPS = 48
_SMALL_SLOPE = 0.4  # a typical slope under this means that abilities are on a wider scale


def abilities(findings: Findings) -> Floats:
    """Where the items measure. It includes the objective's points, so curves agree with tables."""
    items, _ = _held(findings, findings.estimates.parameters, range(len(findings.forms)))
    points = [point.theta for point in findings.problem.objective.points]
    difficulties = items.difficulties()
    known = difficulties[np.isfinite(difficulties)]
    centre, slope = (np.median(known), np.median(np.abs(items.a))) if known.size else (0.0, 1.0)
    unit = 1 / slope if 0 < slope < _SMALL_SLOPE else 1.0
    centre = round(centre / unit) * unit
    low, high = (
        min(centre - 3 * unit, min(points) - unit),
        max(centre + 3 * unit, max(points) + unit),
    )
    return np.union1d(np.linspace(low, high, _STEPS + 1), points)


def estimated(
    findings: Findings, curve: Callable[[ItemParameters, float], Floats], thetas: Floats
) -> Floats:
    """[forms, abilities]: the total of an item curve at the point estimates."""
    items, held = _held(findings, findings.estimates.parameters, range(len(findings.forms)))
    return held @ np.column_stack([curve(items, theta) for theta in thetas])


def quantiles(
    findings: Findings, draws: ItemParameters, forms: Sequence[int], thetas: Floats
) -> tuple[Floats, Floats]:
    """[forms, abilities] twice: information with a share α of the draws below it, and above it."""
    items, held = _held(findings, draws, forms)
    alpha = findings.problem.objective.alpha
    lower, upper = np.zeros((2, len(forms), len(thetas)))
    for at, theta in enumerate(thetas):
        totals = held @ information(items, theta).T
        lower[:, at], upper[:, at] = lower_quantile(totals, alpha), upper_quantile(totals, alpha)
    return lower, upper


def _held(
    findings: Findings, items: ItemParameters, forms: Sequence[int]
) -> tuple[ItemParameters, Floats]:
    """The usable items on these forms, and [forms, items] of which form holds which."""
    problem = findings.problem
    on = membership(problem, findings.forms)[list(forms)] & problem.usable
    used = np.flatnonzero(on.any(axis=0))
    return items.select([problem.ids[item] for item in used]), on[:, used].astype(float)

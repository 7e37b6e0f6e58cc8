"""The spec's objective → the arrays that each of its points needs."""

from functools import cache

from ataspec.arrays import Floats
from ataspec.irt.curves import information
from ataspec.irt.parameters import ItemParameters
from ataspec.problem.columns import Columns
from ataspec.problem.model import Objective, Point
from ataspec.spec.models import Points

_STANDARD_DEVIATIONS = {"de_jong": 1.0, "soyster": 3.0}


def build_objective(
    columns: Columns, parameters: ItemParameters, draws: ItemParameters | None
) -> Objective:
    spec = columns.source.spec
    given, kind = spec.objective, spec.objective_type
    if not parameters.ids:
        return Objective(kind, given.alpha, 0, (), ((),) * max(1, len(spec.groups)))

    @cache
    def arrays(theta: float) -> tuple[Floats, Floats, Floats | None, Floats | None]:
        estimate = columns.spread(information(parameters, theta))
        if draws is None:
            return estimate, estimate, None, None
        drawn = columns.spread(information(draws, theta).T)
        spread = drawn.std(axis=1, ddof=min(1, drawn.shape[1] - 1))
        if kind not in _STANDARD_DEVIATIONS:
            return estimate, estimate, drawn, spread
        k = _STANDARD_DEVIATIONS[kind] if given.k is None else given.k
        return estimate, drawn.mean(axis=1) - k * spread, drawn, spread

    numbers: dict[tuple[float, float, float], int] = {}
    of_group = tuple(
        tuple(numbers.setdefault(point, len(numbers)) for point in _points(own, given))
        for own in [group.objective for group in spec.groups] or [given]
    )
    points = tuple(Point(at, divisor, target, *arrays(at)) for at, divisor, target in numbers)
    return Objective(kind, given.alpha, given.gamma or 0, points, of_group)


def _points(own: Points, inherited: Points) -> list[tuple[float, float, float]]:
    theta = own.theta or inherited.theta or (0.0,)
    divisors = own.relative_targets or inherited.relative_targets or (1.0,) * len(theta)
    targets = own.targets or inherited.targets or (0.0,) * len(theta)
    return list(zip(theta, divisors, targets, strict=True))

"""The objective: one level that every form's value at every point must reach."""

import numpy as np

from ataspec.arrays import Floats, Ints
from ataspec.irt.quantile import lower_quantile, quantile_rank
from ataspec.problem.model import Point
from ataspec.solvers.milp.forms import FormModel, Terms


def add_objective(model: FormModel, placed: Ints, groups: Ints, gain: float) -> None:
    """`placed` is [forms, units], and `groups` gives each of those forms' group."""
    objective = model.units.problem.objective
    if objective.kind == "none":
        return
    level = model.program.variables(1, -np.inf, np.inf, gain)
    for own, group in zip(placed, groups.tolist(), strict=True):
        for number in objective.of_group[group]:
            _reach_level(model, own, group, objective.points[number], level)


def _reach_level(model: FormModel, placed: Ints, group: int, point: Point, level: Ints) -> None:
    units, program = model.units, model.program
    objective = units.problem.objective
    values = units.total(point.values) / point.divisor
    if objective.kind == "cc_maximin":
        assert point.draws is not None
        draws = point.draws / point.divisor
        rank = quantile_rank(objective.alpha, draws.shape[1])
        ceiling = lower_quantile(_most(model, group, draws), objective.alpha)
        reach = np.full(draws.shape[1], ceiling)
        model.rank_at_least(placed, units.total(draws), rank, [(level, -1)], 0, reach)
    elif objective.kind == "minimax":
        program.constrain([(placed, values), (level, -1)], low=point.target)
        program.constrain([(placed, values), (level, 1)], high=point.target)
    else:
        protection = _protection(model, placed, point) if objective.kind == "robust" else []
        program.constrain([(placed, values), *protection, (level, -1)], low=0)


def _most(model: FormModel, group: int, draws: Floats) -> Floats:
    """The greatest total that a form could have in each draw; the smaller, the better the big M."""
    problem = model.units.problem
    longest = problem.length(group).high if model.price is None else np.inf
    best_first = -np.sort(-draws[problem.allowed[group]], axis=0)
    return best_first[: int(min(longest, len(best_first)))].sum(axis=0)


def _protection(model: FormModel, placed: Ints, point: Point) -> Terms:
    """Bertsimas and Sim's dual form of minus the Γ largest deviations."""
    assert point.spread is not None
    units = model.units
    items = np.flatnonzero(units.unit_of >= 0)
    threshold = model.program.variables(1, 0, np.inf)
    excess = model.program.variables(len(items), 0, np.inf)
    own = placed[units.unit_of[items], None], -point.spread[items, None] / point.divisor
    if len(items):
        model.program.constrain([(excess[:, None], 1), (threshold, 1), own], low=0)
    return [(threshold, -units.problem.objective.gamma), (excess, -1)]

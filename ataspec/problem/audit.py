"""Any forms against a Problem, recounted in float64 with no help from a solver."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ataspec.arrays import Bools, Floats
from ataspec.irt.quantile import lower_quantile, upper_quantile
from ataspec.problem.model import TOLERANCE, FormRule, Forms, Point, Problem, Side


@dataclass(frozen=True)
class Violation:
    rule: str
    forms: tuple[int, ...]
    value: float
    low: float
    high: float
    amount: float  # in items; a numeric breach counts as at least 1
    item: str | None = None


@dataclass(frozen=True)
class Audit:
    score: float  # larger is better; see Objective.reported
    violations: tuple[Violation, ...]

    @property
    def violation(self) -> float:
        return float(sum(violation.amount for violation in self.violations))


def audit(problem: Problem, forms: Forms) -> Audit:
    on = membership(problem, forms)
    checks = (_form_rules, _eligibility, _friends, _item_use, _overlap)
    return Audit(_score(problem, on), tuple(v for check in checks for v in check(problem, on)))


def membership(problem: Problem, forms: Forms) -> Bools:
    """[forms, items]"""
    on = np.zeros((problem.forms, len(problem.ids)), dtype=bool)
    for row, items in zip(on, forms, strict=True):
        row[list(items)] = True
    return on


def measure(rule: FormRule, on: Bools) -> tuple[Floats, Floats]:
    """Each form's value of a rule, and its breach in items, whether or not the rule binds it."""
    held = on[:, rule.items]
    if rule.kind == "chance":
        return _measure_chance(rule, held)
    if rule.kind == "set_count":
        value = np.array([len(np.unique(rule.values[row])) for row in held], dtype=float)
        return value, _excess(value, rule.low, rule.high)
    value = held @ rule.values
    if not rule.numeric:
        waived = (value == 0) & (rule.kind == "set_size")
        return value, np.where(waived, 0.0, _excess(value, rule.low, rule.high))
    breach = np.zeros(len(on))
    for side in rule.sides():
        breach += _in_items(_excess(held @ side.values, side.low, side.high), side)
    if rule.kind == "mean":
        value = value / np.where(held.any(axis=1), held.sum(axis=1), np.nan)
    return value, breach


def counted_use(problem: Problem, on: Bools) -> Floats:
    return (on & ~problem.anchors[problem.group_of]).sum(axis=0)


def counted_overlap(problem: Problem, on: Bools) -> Floats:
    """[forms, forms] shared items, not counting those that are anchors of both."""
    used = on.any(axis=0)
    placed = on[:, used].astype(float)
    anchored = placed * problem.anchors[problem.group_of][:, used]
    return placed @ placed.T - anchored @ anchored.T


def _score(problem: Problem, on: Bools) -> float:
    objective = problem.objective
    if objective.kind == "none":
        return 0.0
    return min(
        _value(problem, objective.points[point], np.flatnonzero(row))
        for row, group in zip(on, problem.group_of, strict=True)
        for point in objective.of_group[group]
    )


def _value(problem: Problem, point: Point, items: np.ndarray) -> float:
    objective = problem.objective
    total = point.values[items].sum()
    if objective.kind == "cc_maximin":
        assert point.draws is not None
        total = lower_quantile(point.draws[items].sum(axis=0), objective.alpha)
    elif objective.kind == "robust":
        assert point.spread is not None
        total -= np.sort(point.spread[items])[::-1][: objective.gamma].sum()
    value = float(total) / point.divisor
    return -abs(value - point.target) if objective.kind == "minimax" else value


def _form_rules(problem: Problem, on: Bools) -> Iterator[Violation]:
    for rule in problem.rules:
        value, breach = measure(rule, on)
        for form in np.flatnonzero(breach).tolist():
            if problem.group_of[form] in rule.groups:
                found, amount = float(value[form]), float(breach[form])
                yield Violation(rule.name, (form,), found, rule.low, rule.high, amount)


def _eligibility(problem: Problem, on: Bools) -> Iterator[Violation]:
    for form, item in np.argwhere(on & ~problem.allowed[problem.group_of]).tolist():
        rule = "exclude" if problem.usable[item] else "usable parameters"
        yield Violation(rule, (form,), 1, 0, 0, 1, problem.ids[item])
    for form, item in np.argwhere(~on & problem.anchors[problem.group_of]).tolist():
        yield Violation("include", (form,), 0, 1, 1, 1, problem.ids[item])


def _friends(problem: Problem, on: Bools) -> Iterator[Violation]:
    for friends in problem.friends:
        allowed = problem.allowed[:, friends.items][problem.group_of]
        held, whole = (on[:, friends.items] & allowed).sum(axis=1), allowed.sum(axis=1)
        for form in np.flatnonzero((held > 0) & (held < whole)).tolist():
            have, size = int(held[form]), int(whole[form])
            yield Violation(friends.name, (form,), have, size, size, min(have, size - have))


def _item_use(problem: Problem, on: Bools) -> Iterator[Violation]:
    use = counted_use(problem, on)
    for rule in problem.uses:
        excess = _excess(use[rule.items], rule.low, rule.high)
        for item, amount in zip(rule.items[excess > 0], excess[excess > 0].tolist(), strict=True):
            chosen = on[:, item] & ~problem.anchors[problem.group_of, item]
            forms = tuple(np.flatnonzero(chosen).tolist())
            yield Violation(
                rule.name, forms, len(forms), rule.low, rule.high, amount, problem.ids[item]
            )


def _overlap(problem: Problem, on: Bools) -> Iterator[Violation]:
    shared = counted_overlap(problem, on)
    excess = np.triu(_excess(shared, problem.overlap_low, problem.overlap_high))
    for first, second in np.argwhere(excess).tolist():
        pair = first, second
        low, high = float(problem.overlap_low[pair]), float(problem.overlap_high[pair])
        yield Violation("overlap", pair, float(shared[pair]), low, high, float(excess[pair]))


def _measure_chance(rule: FormRule, held: Bools) -> tuple[Floats, Floats]:
    """The value shown is the quantile that is nearer to breaking the rule."""
    assert rule.draws is not None
    totals = np.array([rule.draws[row].sum(axis=0) for row in held])
    lower, upper = lower_quantile(totals, rule.alpha), upper_quantile(totals, rule.alpha)
    under, over = rule.low - lower, upper - rule.high
    side = rule.sides()[0]
    return np.where(under >= over, lower, upper), _in_items(under, side) + _in_items(over, side)


def _excess(value: Floats, low: Floats | float, high: Floats | float) -> Floats:
    return np.maximum(np.maximum(low - value, value - high), 0.0)


def _in_items(excess: Floats, side: Side) -> Floats:
    return np.where(excess > TOLERANCE * side.scale, np.maximum(1.0, excess / side.scale), 0.0)

"""Length, content and constraints → FormRules."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ataspec.arrays import Bools, Ints
from ataspec.irt.curves import expected_score, information
from ataspec.irt.parameters import ItemParameters
from ataspec.problem.columns import Columns
from ataspec.problem.model import FormRule
from ataspec.problem.selectors import describe, select
from ataspec.spec.rules import Constraint, Content
from ataspec.spec.source import Key
from ataspec.spec.values import Range


@dataclass(frozen=True)
class Scope:
    """The top level of the spec, or one group: where rules are written and whom they bind."""

    key: Key
    groups: tuple[int, ...]
    allowed: Bools  # the items that any of these groups may hold


def count_rule(name: str, groups: tuple[int, ...], items: Ints, within: Range) -> FormRule:
    return FormRule(name, "count", groups, items, np.ones(len(items)), within.low, within.high)


def content_rules(columns: Columns, content: Content, scope: Scope) -> Iterator[FormRule]:
    for name, ranges in content.items():
        key = (*scope.key, "content", name)
        with columns.gathering():
            levels = columns.levels(name, key)
            if not levels:
                message = f"Column '{name}' is empty, so it has no levels."
                raise columns.refuse(key, message, "Fill it in, or remove this rule.")
            each = dict.fromkeys(levels, ranges) if isinstance(ranges, Range) else ranges
            for typed, within in each.items():
                with columns.gathering():
                    level = columns.level(name, typed, (*key, typed))
                    rule = count_rule(
                        f"content.{name}.{level}", scope.groups, levels[level], within
                    )
                    yield replace(rule, column=name)


def constraint_rule(
    columns: Columns,
    rule: Constraint,
    number: int,
    scope: Scope,
    parameters: ItemParameters,
    draws: ItemParameters | None,
) -> FormRule:
    key = (*scope.key, "constraints", number)
    name = rule.name or _name(rule)
    picked = select(columns, rule.where, (*key, "where"))
    if rule.count is not None:
        picked &= select(columns, rule.count, (*key, "count"))
    if not picked.any() and not columns.mistakes:
        columns.caution(key, f"The rule '{name}' selects no item of the bank.")
    if rule.count is not None:
        return count_rule(name, scope.groups, np.flatnonzero(picked), rule.range)
    low, high = rule.range.low, rule.range.high
    if (column := rule.sum or rule.mean) is not None:
        values = columns.numbers(column, key)
        if (empty := picked & scope.allowed & np.isnan(values)).any():
            message = f"'{column}' is empty for {columns.named(empty)}, which '{name}' needs."
            mend = f"Fill the cells in, or add {{{column}: {{empty: true}}}} to exclude."
            raise columns.refuse(key, message, mend)
        items = np.flatnonzero(picked & ~np.isnan(values))
        return FormRule(
            name, "sum" if rule.sum else "mean", scope.groups, items, values[items], low, high
        )
    if not parameters.ids:
        raise columns.refuse(key, f"'{name}' needs item parameters.", "Give some, or responses.")
    curve = expected_score if rule.information is None else information
    theta = rule.information or rule.expected_score or 0.0
    items = np.flatnonzero(picked & columns.has_parameters)
    values = columns.spread(curve(parameters, theta))[items]
    if rule.alpha is None:
        return FormRule(name, "sum", scope.groups, items, values, low, high)
    assert draws is not None
    drawn = columns.spread(curve(draws, theta).T)[items]
    chance = FormRule(name, "chance", scope.groups, items, values, low, high)
    return replace(chance, draws=drawn, alpha=rule.alpha, theta=rule.information)


def _name(rule: Constraint) -> str:
    if rule.count is not None:
        quantity = f"count of {describe(rule.count)}"
    elif rule.sum or rule.mean:
        quantity = f"sum of {rule.sum}" if rule.sum else f"mean of {rule.mean}"
    elif rule.information is not None:
        quantity = f"information at θ = {rule.information:g}"
    else:
        quantity = f"expected score at θ = {rule.expected_score:g}"
    where = f" where {describe(rule.where)}" if rule.where else ""
    return quantity + where + (f", α = {rule.alpha:g}" if rule.alpha else "")

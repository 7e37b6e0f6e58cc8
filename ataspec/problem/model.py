"""The assembly problem. Items are numbered as in the bank, and forms and groups from 0."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ataspec.arrays import Bools, Floats, Ints

Forms = Sequence[Sequence[int]]

# Decimal sums are inexact in binary: 0.1 + 0.2 must meet a maximum of 0.3.
TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class FormRule:
    """A range for one quantity of every form in `groups`.

    count, sum: the total of `values` over the form's `items`.
    mean: their mean. A form with none of the items has no mean, and meets the rule.
    set_size: a count, which may also be 0.
    set_count: how many different `values` (set numbers) the form's items have.
    chance: the α-quantile of the total of `draws` against `low`, the upper one against `high`.
    """

    name: str
    kind: Literal["count", "sum", "mean", "set_size", "set_count", "chance"]
    groups: tuple[int, ...]
    items: Ints
    values: Floats
    low: float
    high: float
    family: str = ""  # the spec key that gave rise to many small rules: enemies, item_sets
    draws: Floats | None = None  # [items, R]
    alpha: float = 0.0
    theta: float | None = None  # for a chance rule on information
    column: str = ""  # for a content rule, the column of which it bounds one level

    @property
    def numeric(self) -> bool:
        return self.kind in ("sum", "mean", "chance")

    def sides(self) -> list["Side"]:
        """The rule as linear inequalities. The mean is at least m where Σ (v − m) ≥ 0."""
        if self.kind != "mean":
            return [Side(self.values, self.low, self.high)]
        sides = [(self.low, 0.0, math.inf), (self.high, -math.inf, 0.0)]
        return [Side(self.values - m, low, high) for m, low, high in sides if math.isfinite(m)]


@dataclass(frozen=True, eq=False)
class Side:
    values: Floats
    low: float
    high: float

    @property
    def scale(self) -> float:
        """What one item typically adds, so that a numeric breach can be counted in items."""
        size = float(np.abs(self.values).mean()) if self.values.size else 0.0
        return size if size > TOLERANCE else 1.0


@dataclass(frozen=True, eq=False)
class FriendSet:
    """All or none of these items, apart from any that a form may not hold."""

    name: str
    items: Ints


@dataclass(frozen=True, eq=False)
class UseRule:
    """On how many forms each of `items` may be, not counting where it is an anchor."""

    name: str
    items: Ints
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Point:
    """One ability at which the objective looks. Arrays are 0 for an unusable item."""

    theta: float
    divisor: float  # the relative target
    target: float  # for minimax
    information: Floats  # [items], at the point estimates
    values: Floats  # [items], what a linear objective sums
    draws: Floats | None  # [items, R]
    spread: Floats | None  # [items], standard deviation of the draws


@dataclass(frozen=True, eq=False)
class Objective:
    """A score to maximise: the smallest value over each form and the points of its group."""

    kind: str
    alpha: float
    gamma: int
    points: tuple[Point, ...]
    of_group: tuple[tuple[int, ...], ...]

    def reported(self, score: float) -> float | None:
        """The score as users see it: minimax is a distance, and `none` has no value."""
        if self.kind == "none":
            return None
        return max(0.0, -score) if self.kind == "minimax" else score


@dataclass(frozen=True, eq=False)
class Problem:
    ids: tuple[str, ...]
    group_names: tuple[str | None, ...]
    group_of: Ints  # [forms]
    usable: Bools  # [items]: it has the parameters that the spec needs
    allowed: Bools  # [groups, items]: usable and not excluded
    anchors: Bools  # [groups, items]: on every form of the group
    friends: tuple[FriendSet, ...]
    rules: tuple[FormRule, ...]  # each group has one named "length"
    uses: tuple[UseRule, ...]
    overlap_low: Floats  # [forms, forms], not counting items that are anchors of both
    overlap_high: Floats
    objective: Objective
    beta: float | None

    @property
    def forms(self) -> int:
        return len(self.group_of)

    def length(self, group: int) -> FormRule:
        return next(rule for rule in self.rules if rule.name == "length" and group in rule.groups)

    def rank(self, score: float, violation: float) -> tuple[float, float]:
        """A key by which better solutions are greater."""
        if self.beta is None:
            return -round(violation, 9), score
        return self.beta * score - (
            1 - self.beta
        ) * violation, score if violation == 0 else -math.inf


def form_ids(problem: Problem, forms: Forms) -> tuple[tuple[str, ...], ...]:
    return tuple(tuple(problem.ids[item] for item in items) for items in forms)

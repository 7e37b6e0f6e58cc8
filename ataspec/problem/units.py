"""The Problem as solvers see it: friends merged into units, and rules reduced to rows."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ataspec.arrays import Bools, Floats, Ints
from ataspec.irt.quantile import quantile_rank
from ataspec.problem.companions import companions
from ataspec.problem.model import TOLERANCE, FormRule, Forms, Problem


@dataclass(frozen=True, eq=False)
class Row:
    """low ≤ Σ values × placed ≤ high, on every form of `groups`.

    A breach counts as excess / scale items, and at least 1 if the row is numeric.
    """

    rule: FormRule | None  # None ties two parts of a friend set
    groups: tuple[int, ...]
    units: Ints
    values: Floats
    low: float
    high: float
    scale: float = 1.0
    numeric: bool = False
    optional: bool = False  # an item set: a total of 0 also meets the row
    counter: int = -1  # the row, itself without units, that counts this one where it is not 0


@dataclass(frozen=True, eq=False)
class Chance:
    """The rank-th smallest drawn total is at least `floor`. A ceiling is stated negated."""

    rule: FormRule
    draws: Floats  # [units, R]
    rank: int
    floor: float
    scale: float


@dataclass(frozen=True)
class UseLimit:
    """The range for all the placements of a unit, anchored or not."""

    unit: int
    low: float
    high: float
    items: int  # that a breach counts for


class Units:
    """A unit is what is placed as one: an item, or friends. Items that no form may hold are gone.

    Where groups exclude different members of a friend set, it is several units tied by rows.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        sets = [friend.items for friend in problem.friends]
        together = np.array([companions(sets, allowed) for allowed in problem.allowed])
        placeable = np.flatnonzero(problem.allowed.any(axis=0))
        _, first, numbers = np.unique(
            together[:, placeable], axis=1, return_index=True, return_inverse=True
        )
        self.count = len(first)
        self.unit_of = np.full(len(problem.ids), -1)
        self.unit_of[placeable] = numbers.ravel()
        self.sizes = np.bincount(self.unit_of[placeable], minlength=self.count)
        self.allowed: Bools = problem.allowed[:, placeable[first]]  # [groups, units]
        self.anchors: Bools = problem.anchors[:, placeable[first]]
        self.rows = (*self._rule_rows(), *self._ties(together[:, placeable[first]]))
        self.chances = tuple(self._chances())
        anchored = self.anchors[problem.group_of].astype(float)
        self.uses = tuple(self._uses(anchored.sum(axis=0)))
        # Unlike the Problem's, these limits are for all shared items.
        common = (anchored * self.sizes) @ anchored.T
        self.overlap_low = problem.overlap_low + common
        self.overlap_high = problem.overlap_high + common

    def total(self, values: Floats, items: Ints | None = None) -> Floats:
        """Sum rows of `values`, one for each of `items` or else of the bank, within each unit."""
        units = self.unit_of if items is None else self.unit_of[items]
        totals = np.zeros((self.count, *values.shape[1:]))
        np.add.at(totals, units[units >= 0], values[units >= 0])
        return totals

    def forms(self, placed: Bools) -> tuple[tuple[int, ...], ...]:
        """From [forms, units] to each form's items."""
        placeable = np.flatnonzero(self.unit_of >= 0)
        on = placed[:, self.unit_of[placeable]]
        return tuple(tuple(placeable[row].tolist()) for row in on)

    def placed(self, forms: Forms) -> Bools:
        placed = np.zeros((len(forms), self.count), dtype=bool)
        for row, items in zip(placed, forms, strict=True):
            row[self.unit_of[list(items)]] = True
        return placed

    def _sparse(self, items: Ints, values: Floats) -> tuple[Ints, Floats]:
        units = self.unit_of[items]
        found, index = np.unique(units[units >= 0], return_inverse=True)
        return found, np.bincount(index, values[units >= 0], len(found)).astype(float)

    def _rule_rows(self) -> list[Row]:
        rows: list[Row] = []
        for rule in self.problem.rules:
            if rule.kind == "set_count":
                rows += self._counted_sets(rule, len(rows))
            elif rule.kind != "chance":
                for side in rule.sides():
                    scale = side.scale if rule.numeric else 1.0
                    # Half the audit's tolerance, so that what a solver accepts passes it.
                    slack = TOLERANCE * scale / 2 if rule.numeric else 0.0
                    sparse = self._sparse(rule.items, side.values)
                    bounds = side.low - slack, side.high + slack
                    optional = rule.kind == "set_size"
                    rows.append(
                        Row(rule, rule.groups, *sparse, *bounds, scale, rule.numeric, optional)
                    )
        return rows

    def _counted_sets(self, rule: FormRule, counter: int) -> Iterator[Row]:
        """The counter, then an unbounded row for each set that it counts."""
        yield Row(rule, rule.groups, np.zeros(0, dtype=int), np.zeros(0), rule.low, rule.high)
        for number in np.unique(rule.values):
            items = rule.items[rule.values == number]
            sparse = self._sparse(items, np.ones(len(items)))
            yield Row(rule, rule.groups, *sparse, -np.inf, np.inf, optional=True, counter=counter)

    def _ties(self, together: Ints) -> Iterable[Row]:
        for group, numbers in enumerate(together):
            leaders: dict[int, int] = {}
            for unit, number in enumerate(numbers.tolist()):
                if number >= 0 and (leader := leaders.setdefault(number, unit)) != unit:
                    yield Row(None, (group,), np.array([leader, unit]), np.array([1.0, -1.0]), 0, 0)

    def _chances(self) -> Iterator[Chance]:
        for rule in self.problem.rules:
            if rule.draws is not None:
                draws, scale = self.total(rule.draws, rule.items), rule.sides()[0].scale
                rank, slack = quantile_rank(rule.alpha, draws.shape[1]), TOLERANCE * scale / 2
                if np.isfinite(rule.low):
                    yield Chance(rule, draws, rank, rule.low - slack, scale)
                if np.isfinite(rule.high):
                    yield Chance(rule, -draws, rank, -rule.high - slack, scale)

    def _uses(self, anchored: Floats) -> Iterator[UseLimit]:
        for rule in self.problem.uses:
            for unit, items in Counter(self.unit_of[rule.items].tolist()).items():
                if unit >= 0:
                    offset = float(anchored[unit])
                    yield UseLimit(unit, rule.low + offset, rule.high + offset, items)

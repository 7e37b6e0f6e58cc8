"""The part of the program that each form has to itself: its variables and its rules."""

import numpy as np
from numpy.typing import ArrayLike

from ataspec.arrays import Floats, Ints
from ataspec.problem.units import Chance, Row, Units
from ataspec.solvers.milp.program import Program

Terms = list[tuple[ArrayLike, ArrayLike]]


class FormModel:
    """`price` is the cost of one violation in the relaxed model, and None in the strict one."""

    def __init__(self, program: Program, units: Units, price: float | None, integer: bool) -> None:
        self.program, self.units, self.price, self.integer = program, units, price, integer

    def add_form(self, group: int) -> Ints:
        """Give the variables that say which units are on it."""
        units = self.units
        placed = self.program.variables(
            units.count, units.anchors[group], units.allowed[group], integer=self.integer
        )
        rows = [(n, row) for n, row in enumerate(units.rows) if group in row.groups]
        counted: dict[int, list[int]] = {}
        for _, row in rows:
            if row.optional:
                counted.setdefault(row.counter, []).append(self._item_set(row, placed))
        for number, row in rows:
            if number in counted:
                self.within([(counted[number], 1)], row.low, row.high)
            elif not row.optional:
                self._row(row, placed)
        for chance in units.chances:
            # Relaxed to fractions, the switches of a chance rule would bound nothing.
            if group in chance.rule.groups and self.integer:
                self._chance(chance, placed)
        return placed

    def within(self, terms: Terms, low: float, high: float, items: float = 1) -> None:
        """A rule that counts: each step outside the range is `items` violations."""
        if np.isinf(low) and np.isinf(high):
            return
        if self.price is not None:
            terms = [*terms, (self.program.variables(2, 0, np.inf, -self.price * items), [1, -1])]
        self.program.constrain(terms, low, high)

    def rank_at_least(
        self, placed: Ints, draws: Floats, rank: int, extra: Terms, floor: float, reach: Floats
    ) -> None:
        """Σ draws + extra ≥ floor in all but rank − 1 draws, which may miss by their `reach`."""
        waived = self.program.variables(draws.shape[1], integer=True)
        self.program.constrain([(waived, 1)], high=rank - 1)
        slack = (waived[:, None], np.maximum(reach, 0)[:, None])
        self.program.constrain([(placed, draws.T), *extra, slack], low=floor)

    def _row(self, row: Row, placed: Ints) -> None:
        terms: Terms = [(placed[row.units], row.values / row.scale)]
        low, high = row.low / row.scale, row.high / row.scale
        if not row.numeric or self.price is None:
            self.within(terms, low, high)
            return
        reach = np.abs(row.values).sum() / row.scale
        if np.isfinite(low):
            self.program.constrain([*terms, (self._numeric_breach(reach + abs(low)), 1)], low=low)
        if np.isfinite(high):
            self.program.constrain(
                [*terms, (self._numeric_breach(reach + abs(high)), -1)], high=high
            )

    def _numeric_breach(self, reach: float) -> Ints:
        """A priced variable that is 0, or else at least 1."""
        assert self.price is not None
        breach = self.program.variables(1, 0, np.inf, -self.price)
        broken = self.program.variables(1, integer=True)
        self.program.constrain([(breach, 1), (broken, -1)], low=0)
        self.program.constrain([(breach, 1), (broken, -(reach + 1))], high=0)
        return breach

    def _item_set(self, row: Row, placed: Ints) -> int:
        """Give the variable that says whether the form draws on the set."""
        chosen = self.program.variables(1, integer=self.integer)
        members = placed[row.units]
        if len(members):
            self.program.constrain([(members[:, None], 1), (chosen, -1)], high=0)
        self.program.constrain([(members, 1), (chosen, -1)], low=0)
        if np.isfinite(row.low):
            self.within([(members, row.values), (chosen, -row.low)], 0, np.inf)
        if np.isfinite(row.high):
            self.within([(members, row.values), (chosen, -row.high)], -np.inf, 0)
        return int(chosen[0])

    def _chance(self, chance: Chance, placed: Ints) -> None:
        draws, floor = chance.draws / chance.scale, chance.floor / chance.scale
        reach = floor - np.minimum(draws, 0).sum(axis=0)
        extra: Terms = []
        if self.price is not None:
            extra = [(self._numeric_breach(max(reach.max(), 0)), 1)]
        self.rank_at_least(placed, draws, chance.rank, extra, floor, reach)

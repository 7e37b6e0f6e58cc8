"""What a response cell means, and which numbers can be scores of an item."""

from collections.abc import Collection, Iterable, Sequence
from operator import itemgetter

import numpy as np

from ataspec import limits
from ataspec.arrays import Floats, Ints
from ataspec.tables.bank import Bank
from ataspec.tables.cells import clean, first_name, is_missing, plain_signs

# Cells become single bytes: a score, or one of these.
MISSING, NOT_A_SCORE = 255, 254

_TOP_COLUMNS = ("max_points", "max_score")
_USUAL_CODES = {7, 8, 9}


class Coder:
    """Cell → byte. Each spelling is worked out once, so a row is coded at the speed of a lookup."""

    def __init__(self, missing: Iterable[str], top: int) -> None:
        self._missing = {_meaning(clean(code)) for code in missing}
        self._scores: dict[str | float, int] = {score: score for score in range(top + 1)}
        self._scores |= {"false": 0, "true": 1}
        self._known: dict[str, int] = {}

    def cell(self, cell: str) -> int:
        if cell not in self._known:
            text = clean(cell)
            absent = is_missing(text) or _meaning(text) in self._missing
            self._known[cell] = MISSING if absent else self._scores.get(_meaning(text), NOT_A_SCORE)
        return self._known[cell]

    def row(self, cells: Sequence[str]) -> bytearray:
        """Of two cells or more."""
        try:
            return bytearray(itemgetter(*cells)(self._known))
        except KeyError:
            return bytearray(map(self.cell, cells))


def _meaning(text: str) -> str | float:
    """9, 9.0 and 9,00 are one code."""
    try:
        return float(plain_signs(text).removeprefix("'").replace(",", ".").replace("_", "?"))
    except ValueError:
        return text.casefold()


def stated_tops(bank: Bank) -> Floats:
    """Each item's highest score where the bank states it, and otherwise NaN."""
    column = first_name(_TOP_COLUMNS, bank.columns)
    return bank.numbers(column) if column else np.full(len(bank.ids), np.nan)


def highest_scores(items: Ints, scores: Ints, stated: Floats) -> Ints:
    """For each item, the highest number that is a score and not an undeclared code."""
    seen = np.zeros((len(stated), limits.TOP_SCORE + 1), dtype=bool)
    seen[items, scores] = True
    inferred = [_highest(np.flatnonzero(row).tolist()) for row in seen]
    return np.where(np.isnan(stated), inferred, np.clip(stated, 0, limits.TOP_SCORE)).astype(
        np.int8
    )


def _highest(seen: Collection[int]) -> int:
    """Codes stand apart from the scale: 0 1 2 9 ends at 2, while 0 1 3 lacks only a category."""
    top = -1
    for score in seen:
        skipped = score - top - 1
        apart = skipped >= 3 or (skipped and {s for s in seen if s > top} <= _USUAL_CODES)
        if score > 4 and apart:
            break
        top = score
    return top

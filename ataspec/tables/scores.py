"""What a response cell means, and which numbers can be scores of an item."""

from collections.abc import Collection, Iterable

import numpy as np

from ataspec import limits
from ataspec.arrays import Floats, Ints
from ataspec.tables.bank import Bank
from ataspec.tables.cells import clean, first_name, is_missing, whole

# Cells become single bytes: a score, or one of these.
MISSING, NOT_A_SCORE = 255, 254

_TOP_COLUMNS = ("max_points", "max_score")
_USUAL_CODES = {7, 8, 9}


class Coder(dict[str, int]):
    """Cell → byte. Each spelling is worked out once, so a row is coded at the speed of a lookup."""

    def __init__(self, missing: Iterable[str], top: int) -> None:
        self.missing = {_plain(clean(code)) for code in missing}
        self.scores = {str(score): score for score in range(top + 1)} | {"false": 0, "true": 1}

    def __missing__(self, cell: str) -> int:
        text = clean(cell)
        absent = is_missing(text) or _plain(text) in self.missing
        code = MISSING if absent else self.scores.get(_plain(text), NOT_A_SCORE)
        if len(self) < 10_000:
            self[cell] = code
        return code


def _plain(text: str) -> str:
    return whole(text.replace("−", "-").removeprefix("'").replace(",", ".")).casefold()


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

"""The responses to the items being fitted, from the respondents who answered any of them."""

from collections.abc import Sequence

import numpy as np

from ataspec.arrays import Ints
from ataspec.irt.responses import Responses


class Sample:
    """`respondents`, `items`, `scores` and `cells` have an entry for each response."""

    def __init__(self, responses: Responses, ids: Sequence[str], tops: Ints) -> None:
        position = {item: place for place, item in enumerate(ids)}
        places = np.array([position.get(item, -1) for item in responses.item_ids], dtype=np.int32)
        items = places[responses.items]
        kept = items >= 0
        self.ids = tuple(ids)
        self.tops = np.asarray(tops, dtype=np.int64)
        self.starts = np.unique(np.concatenate([[0], kept.cumsum()])[responses.starts])
        self.lengths = np.diff(self.starts)
        self.size = len(self.lengths)
        self.respondents = np.repeat(np.arange(self.size, dtype=np.int32), self.lengths)
        self.items = items[kept]
        self.scores = responses.scores[kept]
        if (self.scores > self.tops[self.items]).any():
            raise ValueError("the responses hold scores that the fitted items do not have")
        self.first_cell = np.concatenate([[0], (self.tops + 1).cumsum()])
        self.cells = self.first_cell.astype(np.int32)[self.items] + self.scores
        self.cell_counts = np.bincount(self.cells, minlength=self.first_cell[-1])
        self.item_counts = np.add.reduceat(self.cell_counts, self.first_cell[:-1])

    def places_of(self, respondents: Ints) -> Ints:
        """Where these respondents' responses are, one respondent after another."""
        lengths = self.lengths[respondents]
        shifts = self.starts[respondents] - (lengths.cumsum() - lengths)
        return np.repeat(shifts, lengths) + np.arange(lengths.sum())

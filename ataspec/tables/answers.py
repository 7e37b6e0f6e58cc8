"""What either layout of a response file is read into: its answers, and its faults."""

import re
from dataclasses import dataclass

import numpy as np

from ataspec import limits
from ataspec.arrays import Ints
from ataspec.errors import InputError, Mistake
from ataspec.tables.bank import Bank
from ataspec.tables.cells import clean, whole
from ataspec.tables.reader import Table

_MOST_TOLD = 5


@dataclass(frozen=True)
class Answers:
    """The observed cells, by respondent and then item."""

    counts: Ints  # of each respondent
    items: Ints
    scores: Ints
    rows: Ints  # in the file: of each respondent, or of each answer
    by_answer: bool = False

    def row(self, answer: int) -> int:
        if self.by_answer:
            return int(self.rows[answer])
        return int(self.rows[np.searchsorted(self.counts.cumsum(), answer, side="right")])


class Faults:
    """The first place of each value that is no score, so that one run names every code."""

    def __init__(self, table: Table, bank: Bank, polytomous: bool) -> None:
        self.table, self.bank, self.polytomous = table, bank, polytomous
        self.first: dict[str, Mistake] = {}

    def add(self, text: str, row: int, item: int, why: str = "") -> None:
        text = whole(clean(text))[:40]
        if text not in self.first:
            why = why or ("which is not a score" if self.polytomous else "and scores are 0 or 1")
            message = f"Item {self.bank.ids[item]} has the response '{text}', {why}."
            self.first[text] = self.table.mistake(row, message, self._mend(text))
        if len(self.first) >= _MOST_TOLD:
            self.raise_any()

    def raise_any(self) -> None:
        if self.first:
            raise InputError(*self.first.values())

    def _mend(self, text: str) -> str:
        declare = f"If it means no response, add it to the spec: responses: {{missing: [{text}]}}."
        if re.fullmatch(r"[A-Ea-e]", text):
            return f"Score the answers against the key first, as 0 and 1. {declare}"
        if not text.isdecimal() or len(text) > 2 or int(text) > limits.TOP_SCORE:
            return declare
        if self.polytomous:
            return f"{declare} If it is a score, give the bank a max_points column that allows it."
        return f"{declare} If it is partial credit, set calibration.model to gpcm or grm."


def require_room(table: Table, answers: int) -> None:
    limits.require_memory(12 * answers, f"Reading {table.path}", "Use a sample of the respondents.")

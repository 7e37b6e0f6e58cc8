"""Scored responses, matched to the bank's items by id."""

import re
from collections import Counter

import numpy as np

from ataspec import limits
from ataspec.errors import InputError, some
from ataspec.irt.parameters import POLYTOMOUS
from ataspec.irt.responses import Responses
from ataspec.progress import Caution, Note, Progress
from ataspec.spec.source import SpecFile
from ataspec.tables.answers import Answers, Faults
from ataspec.tables.bank import Bank
from ataspec.tables.cells import first_name, name_key
from ataspec.tables.layouts import ITEM_NAMES, SCORE_NAMES, read_long, read_wide
from ataspec.tables.reader import open_table
from ataspec.tables.scores import Coder, highest_scores, stated_tops


def read_responses(source: SpecFile, bank: Bank, progress: Progress) -> Responses:
    given = source.spec.responses
    if given is None:
        raise InputError(source.mistake((), "The spec has no responses.", "Add responses: FILE."))
    headings, r_names = set(map(name_key, ("item_id", "item", *SCORE_NAMES))), _r_names(bank)

    def item_of(text: str) -> int | None:
        item = bank.index(text)
        return r_names.get(text) if item is None else item

    def is_heading(text: str) -> bool:
        return name_key(text) in headings or item_of(text) is not None

    table = open_table(source.resolve(given.file), given.sheet, is_heading, progress)
    polytomous = source.spec.calibration.model in POLYTOMOUS
    coder = Coder(given.missing, limits.TOP_SCORE if polytomous else 1)
    faults = Faults(table, bank, polytomous)
    looks_long = first_name(ITEM_NAMES, table.header) and first_name(SCORE_NAMES, table.header)
    items = [item_of(name) if name else None for name in table.header]
    few_items = sum(item is not None for item in items) < 2
    if given.layout == "long" or (given.layout is None and looks_long and few_items):
        answers = read_long(table, bank, coder, faults, progress)
    else:
        answers = read_wide(table, bank, items, coder, faults, progress)
    if polytomous:
        _check_scales(answers, bank, faults, progress)
    faults.raise_any()
    if not answers.items.size:
        raise InputError(table.mistake(None, "There are no responses.", "Check the file."))
    if blank := int((answers.counts == 0).sum()):
        progress(Note(f"{table.path.name}: {blank:,} respondent(s) answered nothing."))
    starts = np.concatenate([[0], answers.counts[answers.counts > 0].cumsum()]).astype(np.int64)
    return Responses(bank.ids, starts, answers.items, answers.scores)


def _r_names(bank: Bank) -> dict[str, int]:
    """The ids as R rewrites them in a header: 12 becomes X12, and A-1 becomes A.1."""
    names = [re.sub(r"^(?=[\d_])", "X", re.sub(r"[^\w.]", ".", item)) for item in bank.ids]
    counts = Counter(names)
    return {name: at for at, name in enumerate(names) if counts[name] == 1}


def _check_scales(answers: Answers, bank: Bank, faults: Faults, progress: Progress) -> None:
    stated = stated_tops(bank)
    tops = highest_scores(answers.items, answers.scores, stated)
    beyond = np.flatnonzero(answers.scores > tops[answers.items])
    for at in beyond[np.unique(answers.scores[beyond], return_index=True)[1]]:
        item = answers.items[at]
        why = "which stands apart from its other scores"
        why = why if np.isnan(stated[item]) else f"above the bank's maximum of {stated[item]:g}"
        faults.add(str(answers.scores[at]), answers.row(at), item, why)
    if nines := [bank.ids[item] for item in np.flatnonzero((tops == 9) & np.isnan(stated))]:
        text = f"9 is taken as the top score of {some(nines)}, whose scores run up to it."
        progress(Caution(f"{text} If it means no response, add it to responses.missing."))

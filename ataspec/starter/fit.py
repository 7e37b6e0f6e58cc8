"""What a starter spec should say about a given bank."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ataspec.errors import InputError
from ataspec.irt.parameters import Estimates
from ataspec.progress import Note, Progress, silent
from ataspec.spec.models import Spec
from ataspec.spec.source import SpecFile
from ataspec.tables.bank import Bank, read_bank
from ataspec.tables.cells import first_name, is_missing, level_key, name_key
from ataspec.tables.formats import sheets_of
from ataspec.tables.keyed import ID_NAMES
from ataspec.tables.numbers import is_number
from ataspec.tables.parameter_columns import find_parameter_columns, lookalikes
from ataspec.tables.parameters import read_parameters
from ataspec.tables.reader import open_table
from ataspec.uncertainty.standard_errors import draw_from_errors

Ranges = dict[str, tuple[int, int]]

# What a column's name suggests that it is for.
_ROLES = {
    "enemies": r"enem|foe|conflict|clash",
    "friends": r"friend|^unit|bundle|cluster",
    "passages": r"passage|stim|^stid|testlet|scenario|^(item)?set(id)?$",
    "anchors": r"anchor",
    "times": r"second|minute|time|duration",
}
_CONTENT = r"domain|content|strand|standard|area|topic|skill|categ"
_NO_CONTENT = r"^key|key$|answer|correct|author|writer|^flags$|^n$"
_MOST_LEVELS = 12
_RULED_COLUMNS, _OFFERED_COLUMNS = 2, 4


@dataclass(frozen=True)
class Fit:
    sheet: str | None
    id_column: str | None
    separators: dict[str, str]
    usable: int
    forms: int
    length: int
    content: dict[str, Ranges]
    more_content: dict[str, Ranges]  # offered in comments
    offered: dict[str, str]  # role → column
    enemy_lists: bool
    time_allowed: int | None
    objective: str
    theta: float
    has_steps: bool
    parameter_guesses: dict[str, str]


def fit_to_bank(path: Path, progress: Progress) -> Fit:
    items: dict[str, Any] = {"file": path.name, "id": _unusual_id_column(path, progress)}
    separators = _separators(read_bank(_source(path, items), silent))
    source = _source(path, items | {"separators": separators})
    bank = read_bank(source, progress)
    estimates = read_parameters(source, bank, progress)
    with_parameters = set(estimates.parameters.ids)
    progress(Note(estimates.convention))
    usable = [
        n for n, item in enumerate(bank.ids) if item in with_parameters or not with_parameters
    ]
    forms, length = _size(len(usable))
    parameters = find_parameter_columns(source, bank, silent).values()
    plain = [column for column in bank.columns if column not in parameters]
    offered = _offered(bank, plain)
    columns = _content_columns(bank, [c for c in plain if c not in offered.values()], usable)
    content = list(_content(bank, columns, usable, forms, length).items())
    return Fit(
        sheet=bank.sheet,
        id_column=source.spec.items.id,
        separators=separators,
        usable=len(usable),
        forms=forms,
        length=length,
        content=dict(content[:_RULED_COLUMNS]),
        more_content=dict(content[_RULED_COLUMNS:]),
        offered=offered,
        enemy_lists="enemies" in offered and _names_items(bank, offered["enemies"]),
        time_allowed=_time_allowed(bank, offered.get("times"), length),
        objective=_objective(estimates),
        theta=_centre(estimates),
        has_steps=estimates.parameters.d.shape[-1] > 1 and bank.column("model") is None,
        parameter_guesses={} if with_parameters else lookalikes(bank, "a", "b", "c", "d"),
    )


def _source(path: Path, items: dict[str, Any]) -> SpecFile:
    spec = Spec.model_validate({"items": items, "objective": {"type": "none"}})
    return SpecFile(spec, path.parent / "spec.yaml")


def _unusual_id_column(path: Path, progress: Progress) -> str | None:
    """Where no column has a usual name for ids, the longest sheet's first with no repeats."""

    def is_heading(text: str) -> bool:
        return name_key(text) in map(name_key, ID_NAMES)

    table = open_table(path, None, is_heading, silent)
    if first_name(ID_NAMES, table.header):
        return None
    sizes = {name: len(list(rows)) for name, rows in sheets_of(path, None, is_heading, silent)}
    table = open_table(path, max(sizes, key=sizes.__getitem__), is_heading, silent)
    rows = table.cleaned()
    for at, name in enumerate(table.header):
        cells = {cells[at] for _, cells in rows} - {""}
        if name and len(cells) == len(rows) and not any(re.search(r"\d[.,]\d+$", c) for c in cells):
            progress(Note(f"{path.name}: the column {name} is taken as the item ids."))
            return name
    return None


def _separators(bank: Bank) -> dict[str, str]:
    """A mark parts labels where what stands beside it is, elsewhere, a cell of its own."""
    found = {}
    for column in bank.columns:
        keys = set(map(level_key, bank.cells(column))) - {""}
        for mark in ";|":
            if any(mark in key and keys & set(key.split(mark)) for key in keys):
                found[column] = mark
    return found


def _size(items: int) -> tuple[int, int]:
    """Forms and length that leave a quarter of the bank or more unused, so there is a choice."""
    sizes = ((4, 30), (3, 30), (3, 20), (2, 20), (2, 15), (2, 10), (2, 5))
    fitting = (size for size in sizes if size[0] * size[1] <= 0.75 * items)
    return next(fitting, (1, max(1, items // 2)))


def _offered(bank: Bank, columns: list[str]) -> dict[str, str]:
    offered: dict[str, str] = {}
    for column in columns:
        role = next((r for r, names in _ROLES.items() if re.search(names, name_key(column))), None)
        if role and _fits_role(bank, column, role):
            offered.setdefault(role, column)
    return offered


def _fits_role(bank: Bank, column: str, role: str) -> bool:
    cells = [cell for cell in bank.cells(column) if not is_missing(cell)]
    if role == "times":
        try:
            return not np.isnan(bank.numbers(column)).any()
        except InputError:
            return False
    if role == "anchors":
        return bank.level(column, "1") is not None
    sizes = Counter(cells).values()
    # A "unit" that holds a fifth of the bank is a unit of the curriculum.
    return bool(cells) and (role == "enemies" or 1 < max(sizes) <= max(6, len(bank.ids) / 5))


def _time_allowed(bank: Bank, column: str | None, length: int) -> int | None:
    return math.ceil(1.1 * length * bank.numbers(column).mean()) if column else None


def _names_items(bank: Bank, column: str) -> bool:
    parts = {part for cell in bank.cells(column) for part in re.split(r"[;,|\s]+", cell)}
    named = [part for part in parts if not is_missing(part)]
    return all(bank.index(part) is not None for part in named) and not all(map(is_number, named))


def _content_columns(bank: Bank, columns: list[str], usable: list[int]) -> list[str]:
    """Well-filled columns with few levels, those named for content first."""

    def suits(column: str) -> bool:
        cells = [bank.cells(column)[item] for item in usable]
        if re.search(_NO_CONTENT, name_key(column)) or sum(map(bool, cells)) < 0.8 * len(cells):
            return False
        if len(set(cells)) > 5 * _MOST_LEVELS or any(re.match(r"-?0[.,]\d", c) for c in cells):
            return False
        labels = bank.labels(column)
        levels = {level for item in usable for level in labels[item]}
        return 2 <= len(levels) <= min(_MOST_LEVELS, len(usable) // 3)

    suited = sorted(filter(suits, columns), key=lambda c: not re.search(_CONTENT, name_key(c)))
    return suited[:_OFFERED_COLUMNS]


def _content(
    bank: Bank, columns: list[str], usable: list[int], forms: int, length: int
) -> dict[str, Ranges]:
    """Ranges around the bank's shares, widened to admit forms dealt out here, and so feasible."""
    labels = {column: bank.labels(column) for column in columns}
    ordered = sorted(usable, key=lambda item: [labels[column][item] for column in columns])
    places = forms * length
    dealt = [ordered[(2 * n + 1) * len(ordered) // (2 * places)] for n in range(places)]
    content: dict[str, Ranges] = {column: {} for column in columns}
    for column, of_item in labels.items():
        totals = Counter(level for item in usable for level in of_item[item])
        for level in sorted(totals, key=lambda text: (len(text) * text.isdigit(), text.casefold())):
            share = totals[level] * length / len(usable)
            counts = [sum(level in of_item[i] for i in dealt[f::forms]) for f in range(forms)]
            low, high = (
                min(math.floor(0.85 * share), *counts),
                max(math.ceil(1.15 * share), *counts),
            )
            content[column][level] = low, min(high, length)
    return content


def _objective(estimates: Estimates) -> str:
    if not estimates.parameters.ids:
        return "none"
    try:
        draw_from_errors(estimates, 1, "normal", 0, "")
    except InputError:  # some standard error is missing
        return "maximin"
    return "cc_maximin"


def _centre(estimates: Estimates) -> float:
    """0, unless the bank lies well to one side of it."""
    if not estimates.parameters.ids:
        return 0
    median = float(np.nanmedian(estimates.parameters.difficulties()))
    return 0 if abs(median) < 1 else round(2 * median) / 2

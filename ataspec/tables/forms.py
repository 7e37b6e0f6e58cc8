"""Forms made anywhere: a long table, a column of ids for each form, or a 0/1 matrix."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ataspec import limits
from ataspec.errors import InputError, Mistake, some, suggest
from ataspec.progress import Note, Progress, silent
from ataspec.tables.bank import Bank
from ataspec.tables.cells import Row, first_name, is_missing, level_key, name_key, whole
from ataspec.tables.formats import sheets_of
from ataspec.tables.keyed import ID_NAMES, counts_rows
from ataspec.tables.reader import Table, open_table

_FORM_WORDS = ("form", "booklet", "test")
_FORM_NAMES = tuple(f"{word}{end}" for word in _FORM_WORDS for end in ("", "_id", "_number", "_no"))
_POSITION_NAMES = ("position", "pos", "order", "sequence", "seq", "slot")
_NUMBERED = re.compile(rf"(?:{'|'.join(_FORM_WORDS)}|[ftvx])?(\d{{1,9}})")
_ON, _OFF = ("1", "x", "true", "yes"), ("0", "-0", "false", "no")
_MOST_TOLD = 10


@dataclass(frozen=True)
class _Entry:
    form: str
    item: str
    row: int


def read_forms(
    path: Path, bank: Bank, groups: Sequence[str | None], progress: Progress
) -> list[list[int]]:
    """The bank's indices of each form's items, in order. `groups` is by form of the spec."""
    headings = set(map(name_key, (*_FORM_NAMES, *ID_NAMES, bank.id_column or "id")))

    def is_heading(text: str) -> bool:
        named = name_key(text) in headings or name_key(text).startswith(_FORM_WORDS)
        return named and bank.index(text) is None

    sheets = [name for name, _ in sheets_of(path, None, is_heading, silent) if name]
    table = open_table(path, first_name(["Forms"], sheets), is_heading, progress)
    labels, entries = _entries(table, table.cleaned(), bank)
    if not entries:
        raise InputError(table.mistake(None, "No form has an item.", "Check the file."))
    return _as_indices(table, entries, _form_numbers(table, labels, groups, progress), bank)


def _entries(table: Table, rows: list[Row], bank: Bank) -> tuple[list[str], list[_Entry]]:
    """The forms' labels, and their items in position order."""
    header = table.header
    item = first_name((*ID_NAMES, bank.id_column), header)
    at = header.index(item) if item else 0
    others = [n for n, name in enumerate(header) if name and n != at]
    marked = [n for n in others if all(_mark(cells[n]) is not None for _, cells in rows)]
    if item and (form := first_name(_FORM_NAMES, header)):
        return _long(table, rows, header.index(form), at)
    if item or (not header[0] and others and marked == others):
        named = [n for n in others if _NUMBERED.fullmatch(name_key(header[n]))]
        named = named or [n for n in others if name_key(header[n]).startswith(_FORM_WORDS)]
        # Columns that the bank also has describe the items.
        foreign = [n for n in marked if bank.column(header[n]) is None]
        columns = [n for n in named if bank.column(header[n]) is None] or foreign
        return _matrix(table, rows, at, columns) if columns else _single(table, rows, at, bank)
    return _side_by_side(table, rows, bank)


def _long(table: Table, rows: list[Row], form: int, item: int) -> tuple[list[str], list[_Entry]]:
    for number, cells in rows:
        if not cells[form] or not cells[item]:
            raise InputError(table.mistake(number, "The row has no form or no item.", "Fill it."))
    entries = [_Entry(cells[form], cells[item], number) for number, cells in _ordered(table, rows)]
    return [cells[form] for _, cells in rows], entries


def _single(table: Table, rows: list[Row], item: int, bank: Bank) -> tuple[list[str], list[_Entry]]:
    position = first_name(_POSITION_NAMES, table.header)
    known = ("", position, table.header[item])
    if unknown := [n for n in table.header if n not in known and bank.column(n) is None]:
        message = f"No column says which form an item is on; the table has {some(unknown)}."
        raise InputError(table.mistake(table.header_row, message, "Head that column form."))
    return ["1"], [_Entry("1", cells[item], number) for number, cells in _ordered(table, rows)]


def _ordered(table: Table, rows: list[Row]) -> list[Row]:
    if not (name := first_name(_POSITION_NAMES, table.header)):
        return rows
    at = table.header.index(name)
    for number, cells in rows:
        if not re.fullmatch(r"[0-9]{1,9}", whole(cells[at])):
            message = f"The {name} is '{cells[at]}'."
            raise InputError(table.mistake(number, message, "Write a whole number."))
    return sorted(rows, key=lambda row: int(whole(row[1][at])))


def _mark(cell: str) -> bool | None:
    text = whole(cell).casefold()
    return True if text in _ON else False if text in _OFF or is_missing(text) else None


def _matrix(
    table: Table, rows: list[Row], item: int, columns: list[int]
) -> tuple[list[str], list[_Entry]]:
    labels = [table.header[at] for at in columns]
    table.require_distinct(labels)
    entries = []
    for number, cells in rows:
        for at in columns:
            if (mark := _mark(cells[at])) is None:
                message = f"{table.header[at]} is '{cells[at]}' for item {cells[item]}."
                raise InputError(table.mistake(number, message, "Write 1 or 0."))
            if mark:
                entries.append(_Entry(table.header[at], cells[item], number))
    return labels, entries


def _side_by_side(table: Table, rows: list[Row], bank: Bank) -> tuple[list[str], list[_Entry]]:
    header, position = table.header, first_name(_POSITION_NAMES, table.header)
    names = [name for name in header if name and name != position]
    headless = any(bank.index(name) is not None for name in names)
    if headless and len(names) > 1 and counts_rows(names):
        message = "The first row could be the forms' numbers or their first items."
        raise InputError(table.mistake(table.header_row, message, "Head them form 1, form 2, …"))
    for at, name in enumerate(header):
        column = [cells[at] for _, cells in rows]
        if not name and any(column) and not counts_rows(column):
            message = f"Column {at + 1} has no heading."
            raise InputError(table.mistake(table.header_row, message, "Head it with its form."))
    columns = [at for at, name in enumerate(header) if name and name != position]
    labels = [str(n + 1) for n in range(len(names))] if headless else names
    table.require_distinct(labels)
    rows = [(table.header_row, header), *rows] if headless else _ordered(table, rows)
    return labels, [
        _Entry(label, cells[at], number)
        for label, at in zip(labels, columns, strict=True)
        for number, cells in rows
        if not is_missing(cells[at]) or bank.index(cells[at]) is not None
    ]


def _form_numbers(
    table: Table, labels: list[str], groups: Sequence[str | None], progress: Progress
) -> dict[str, int]:
    """Label → form. Numbers are kept, unless there is one for each of the spec's forms."""
    labels = list(dict.fromkeys(labels))
    matches = {label: _NUMBERED.fullmatch(name_key(whole(label))) for label in labels}
    typed = {label: int(match[1]) for label, match in matches.items() if match}
    if len(typed) < len(labels):
        order = _in_order([*dict.fromkeys(map(level_key, labels))], groups)
        numbers = {label: order.index(level_key(label)) + 1 for label in labels}
    elif len(rising := sorted(set(typed.values()))) == len(groups):
        numbers = {label: rising.index(number) + 1 for label, number in typed.items()}
    else:
        numbers = typed
    if numbers != typed:
        taken = some(f"{label} is form {n}" for label, n in numbers.items())
        progress(Note(f"{table.path.name}: {taken}."))
    if outside := [label for label, n in numbers.items() if not 1 <= n <= limits.FORMS]:
        mend = f"Number the forms from 1 in the spec's order, up to {limits.FORMS:,}."
        raise InputError(table.mistake(None, f"There is a form '{outside[0]}'.", mend))
    return numbers


def _in_order(keys: list[str], groups: Sequence[str | None]) -> list[str]:
    """By the group that each name begins with, else letters by the alphabet, else as they come."""
    names = [level_key(name) for name in groups if name]
    own = {key: max(filter(key.startswith, names), key=len, default="") for key in keys}
    if all(own.values()):
        return sorted(keys, key=lambda key: names.index(own[key]))
    lettered = all(re.fullmatch(r"(form|booklet|test)?_?[a-z]", key) for key in keys)
    return sorted(keys) if lettered else keys


def _as_indices(
    table: Table, entries: list[_Entry], numbers: dict[str, int], bank: Bank
) -> list[list[int]]:
    forms: list[dict[int, int]] = [{} for _ in range(max(numbers.values()))]  # item → its row
    mistakes: list[Mistake] = []
    for entry in entries:
        item, form = bank.index(entry.item), forms[numbers[entry.form] - 1]
        if item is None:
            message = f"{bank.path.name} has no item '{entry.item}'."
            mistakes.append(table.mistake(entry.row, message, suggest(entry.item, bank.ids)))
        elif item in form:
            message = f"Item {entry.item} is on form {entry.form} already, on row {form[item]}."
            mistakes.append(table.mistake(entry.row, message, "List it once."))
        else:
            form[item] = entry.row
        if len(mistakes) == _MOST_TOLD:
            break
    if mistakes:
        raise InputError(*mistakes)
    return [list(form) for form in forms]

"""Rows of the sheets of an xlsx workbook, as a person sees them."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ataspec import limits
from ataspec.errors import InputError, Mistake, suggest
from ataspec.tables.cells import Rows, as_text, find_name

_MERGED = re.compile(rb'<(?:\w+:)?mergeCell [^>]*?ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
# A formula with no stored result, which would otherwise read as an empty cell.
_UNCALCULATED = re.compile(
    rb'<c r="(\w+)"(?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)
_LAST_ROW = 2**20


def workbook_sheets(data: bytes, path: Path, sheet: str | None) -> Iterator[tuple[str, Rows]]:
    """The sheet named, or else every visible one, with its name."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    _check_archive(archive, path)
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
        book = openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=True, keep_links=False
        )
    pages = {page.title: page for page in book.worksheets}
    names = [name for name, page in pages.items() if page.sheet_state == "visible"]
    if sheet is not None:
        if not (found := find_name(sheet, pages)):
            message = f"The workbook has no sheet '{sheet}'."
            raise InputError(Mistake(str(path), "", message, suggest(sheet, pages)))
        names = [found]
    for name in names:
        yield name, _rows(pages[name], archive, path)


def _check_archive(archive: zipfile.ZipFile, path: Path) -> None:
    """zipfile never unpacks more than an entry declares, so the declared sizes bind."""
    if not any(re.fullmatch(r"xl/workbook.*\.xml", name) for name in archive.namelist()):
        message = "The file is an archive, or a spreadsheet in a format other than xlsx."
        raise InputError(Mistake(str(path), "", message, "Unpack it, or save it as xlsx or CSV."))
    unpacked = sum(entry.file_size for entry in archive.infolist())
    mend = "Save the sheet alone, as CSV."
    if unpacked > limits.UNPACKED_BYTES:
        message = f"The workbook unpacks to over {limits.size_text(limits.UNPACKED_BYTES)}."
        raise InputError(Mistake(str(path), "", message, mend))
    limits.require_memory(4 * unpacked, f"Unpacking {path}", mend)


def _rows(page: Any, archive: zipfile.ZipFile, path: Path) -> Rows:
    # Read-only openpyxl tells of neither merged cells nor formulas, so the XML is searched.
    xml = archive.read(page._worksheet_path)
    if formula := _UNCALCULATED.search(xml):
        place = f"sheet {page.title}, cell {formula[1].decode()}"
        mend = "Open the workbook in a spreadsheet program and save it again."
        raise InputError(Mistake(str(path), place, "The formula was never calculated.", mend))
    merged = _merged_down(xml)
    del xml
    page.reset_dimensions()  # some programs declare a wrong size
    carried: dict[int, tuple[int, str]] = {}  # column → the last row of its merged cell, the text
    for number, row in enumerate(_quietly(page.iter_rows()), 1):
        if number > _LAST_ROW:
            raise ValueError("a row lies beyond the end of the sheet")
        cells = [_text(cell) for cell in row]
        for column, last in merged.get(number, ()):
            carried[column] = last, cells[column] if column < len(cells) else ""
        for column, (last, text) in carried.items():
            if number <= last and any(cells):
                cells += [""] * (column + 1 - len(cells))
                cells[column] = text
        yield number, cells


def _quietly(rows: Iterator[Any]) -> Iterator[Any]:
    """openpyxl warns of each extension that it would lose on saving."""
    while True:
        with warnings.catch_warnings(action="ignore"):
            row = next(rows, None)
        if row is None:
            return
        yield row


def _merged_down(xml: bytes) -> dict[int, list[tuple[int, int]]]:
    """First row → (column, last row) of each cell merged over rows, which all share its text."""
    from openpyxl.utils import column_index_from_string

    merged: dict[int, list[tuple[int, int]]] = {}
    for letters, first, last in _MERGED.findall(xml):
        if first != last:
            column = column_index_from_string(letters.decode()) - 1
            merged.setdefault(int(first), []).append((column, int(last)))
    return merged


def _text(cell: Any) -> str:
    if type(cell.value) is int and cell.value >= 0 and not cell.number_format.strip("0"):
        return str(cell.value).zfill(len(cell.number_format))  # the format 000 shows 7 as 007
    return as_text(cell.value)

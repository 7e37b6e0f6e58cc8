"""Which columns of a table hold which item parameters."""

import re
from contextlib import suppress

import numpy as np

from ataspec import limits
from ataspec.errors import InputError, some, suggest
from ataspec.progress import Caution, Progress
from ataspec.spec.source import SpecFile
from ataspec.tables.bank import Bank
from ataspec.tables.cells import first_name, is_missing, name_key, whole
from ataspec.tables.numbers import is_number

_STEPS = [f"{letter}{k}" for letter in "bd" for k in range(1, limits.TOP_SCORE + 1)]
_VALUES = ("a", "b", "c", "d", *_STEPS)
# Other headings that can mean nothing else. a1 and g are the R package mirt's.
_ALSO = {"a": ("a1",), "c": ("g",)}
_PATTERNS = ("{}", "irt_{}", "{}_irt", "par_{}", "{}_par", "param_{}", "{}_param", "{}_parameter")
# Headings that may as well be classical statistics, and so are only pointed out.
_LOOKALIKES = {
    "a": r"slope|discrim.*|disc|dscrmn|alpha|par1",
    "b": r"diff.*|dffclt|location|measure|beta|threshold|par2",
    "c": r".*guess.*|gussng|.*asymptote|par3",
    "d": r"intercept|easiness",
}


def find_parameter_columns(source: SpecFile, table: Bank, progress: Progress) -> dict[str, str]:
    """Parameter (a, b2, se_d, model…) → header, as the spec says or else by the usual names."""
    named = _named_in_spec(source, table)
    free = [column for column in table.columns if column not in named.values()]
    found = {name: header for name, header in _by_usual_names(free).items() if name not in named}
    for said, rival in (("b", "d"), ("d", "b"), ("b1", "d"), ("d1", "b")):
        if said in named:  # the user has chosen between difficulties and intercepts
            pattern = rf"(se_)?{rival}" + (r"\d+" if said[1:] else "")
            found = {name: h for name, h in found.items() if not re.fullmatch(pattern, name)}
    for name, header in named.items():  # the standard error of PAR1 is se_PAR1
        if f"se_{name}" not in named and (
            own := first_name((f"se_{header}", f"{header}_se"), free)
        ):
            found = {n: h for n, h in found.items() if h != own} | {f"se_{name}": own}
    if wordy := [n for n, header in found.items() if n != "model" and _is_text(table, header)]:
        headers = some(found.pop(name) for name in wordy)
        progress(Caution(f"{table.path.name}: {headers} holds text, and is no item parameter."))
    if (single := found.get("b") or found.get("d")) and all(table.cells(single)):
        found = {n: h for n, h in found.items() if n not in _STEPS or not _is_flag(table, h)}
    if "d" in found and _is_scaling_constant(source, table, found["d"]):
        del found["d"]
    columns = {name: h for name, h in (found | named).items() if any(table.cells(h))}
    if has_locations(columns):
        _check_model_is_supported(table, columns)
        _check_asymptotes(table, columns)
        for name in ("a", "c"):
            if name not in columns and (hint := lookalike_mend(table, name)):
                progress(Caution(f"{table.path.name} has no column {name}. {hint}"))
        _warn_of_upper_asymptotes(table, progress)
    return columns


def has_locations(columns: dict[str, str]) -> bool:
    return any(name in columns for name in ("b", "d", "b1", "d1"))


def lookalikes(table: Bank, *names: str) -> dict[str, str]:
    """Parameter → a numeric column whose heading suggests it."""
    return {
        name: column
        for name in names
        for column in reversed(table.columns)
        if re.fullmatch(_LOOKALIKES[name], name_key(column)) and not _is_text(table, column)
    }


def lookalike_mend(table: Bank, *names: str) -> str:
    pairs = ", ".join(f"{name}: {column}" for name, column in lookalikes(table, *names).items())
    return f"If these are IRT parameters, set parameters.columns to {{{pairs}}}." if pairs else ""


def _named_in_spec(source: SpecFile, table: Bank) -> dict[str, str]:
    named, mistakes = {}, []
    for name, typed in source.spec.parameters.columns.items():
        if (header := table.column(typed)) is None:
            message = f"{table.path.name} has no column '{typed}'."
            key = ("parameters", "columns", name)
            mistakes.append(source.mistake(key, message, suggest(typed, table.columns)))
        elif name not in ("item_id", "id"):
            named[name] = header
    if mistakes:
        raise InputError(*mistakes)
    return named


def _by_usual_names(headers: list[str]) -> dict[str, str]:
    if {"a", "A"} <= set(headers) or {"b", "B"} <= set(headers):
        headers = [header for header in headers if header not in ("A", "B", "C", "D")]  # options
    if not first_name(["a1"], headers):
        headers = [header for header in headers if name_key(header) != "g"]  # a grade, perhaps
    # Reversed, so that of two headers with one key the first wins, unless the other is exact.
    by_key = {name_key(header): header for header in reversed(headers)}
    spellings = {"model": ["model", "irt_model"]}
    for name in _VALUES:
        names = (name, *_ALSO.get(name, ()))
        spellings[name] = [*(pattern.format(name) for pattern in _PATTERNS), *names[1:]]
        spellings[f"se_{name}"] = [s for one in names for s in (f"se_{one}", f"{one}_se")]
    found = {}
    for name, usual in spellings.items():
        matches = (s if s in headers else by_key.get(name_key(s)) for s in usual)
        if header := next(filter(None, matches), None):
            found[name] = header
    return found


def _is_text(table: Bank, header: str) -> bool:
    """Columns A to D of a bank are often the answer options."""
    cells = [cell for cell in table.cells(header) if not is_missing(cell)]
    return 2 * sum(map(is_number, cells)) < len(cells)


def _is_flag(table: Bank, header: str) -> bool:
    """B1, B2 and so on may mark the booklets that an item is in."""
    return set(map(whole, table.cells(header))) - {"", "0"} == {"1"}


def _is_scaling_constant(source: SpecFile, table: Bank, header: str) -> bool:
    """A column D that is 1.7 throughout is no intercept."""
    values = set(table.numbers(header).tolist()) if header == "D" else set()
    if len(values) != 1 or (value := values.pop()) not in (1, 1.7, 1.701, 1.702):
        return False
    if abs(value - source.spec.parameters.scaling) > 0.005:
        message = f"Column D of {table.path.name} gives the scaling constant {value:g}."
        raise InputError(
            source.mistake(
                ("parameters", "scaling"), message, f"Set parameters.scaling: {value:g}."
            )
        )
    return True


def _check_asymptotes(table: Bank, columns: dict[str, str]) -> None:
    """Some programs call the intercept c. Those of its values that lie in [0, 1) would pass."""
    c = table.numbers(columns["c"]) if "c" in columns else np.zeros(0)
    outside = np.flatnonzero(((c < 0) | (c >= 1)) & (abs(c) < 9))  # beyond that, a missing code
    if outside.size > max(1, 0.2 * np.isfinite(c).sum()):
        message = f"Column {columns['c']} is not a lower asymptote: many values are outside [0, 1)."
        mend = f"If it is the intercept, set parameters.columns to {{d: {columns['c']}}}."
        raise InputError(table.mistake(int(outside[0]), message, mend))


def _check_model_is_supported(table: Bank, columns: dict[str, str]) -> None:
    """mirt's tables have room for a second slope and an upper asymptote."""
    if name_key(columns.get("a", "")) != "a1":
        return
    for name, unused in (("a2", 0), ("u", 1)):
        if header := table.column(name):
            used = np.flatnonzero(np.nan_to_num(table.numbers(header), nan=unused) != unused)
            if used.size:
                message = f"Column {header} belongs to an item model that ata does not have."
                mend = "Use one slope for each item, and no upper asymptote."
                raise InputError(table.mistake(int(used[0]), message, mend))


def _warn_of_upper_asymptotes(table: Bank, progress: Progress) -> None:
    header = first_name(["u", "upper", "upper_asymptote"], table.columns)
    with suppress(InputError):
        upper = table.numbers(header) if header else np.zeros(0)
        if (upper < 1).any() and not ((upper <= 0.5) | (upper > 1)).any():
            text = f"column {header} looks like an upper asymptote, which ata's models lack."
            progress(
                Caution(f"{table.path.name}: {text} It is ignored, which overstates information.")
            )

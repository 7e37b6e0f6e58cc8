"""The forms as one table, which forms.csv, forms.parquet and forms.xlsx all hold."""

from typing import Any

from ataspec.problem.model import Forms
from ataspec.tables.bank import Bank


def forms_table(bank: Bank, forms: Forms) -> dict[str, list[Any]]:
    rows = [item for items in forms for item in items]
    table: dict[str, list[Any]] = {
        "form": [form for form, items in enumerate(forms, start=1) for _ in items],
        "position": [position for items in forms for position in range(1, len(items) + 1)],
        "item_id": [bank.ids[row] for row in rows],
    }
    for column in bank.columns:
        name, cells = column, bank.typed(column)
        while name.casefold() in map(str.casefold, table):
            name = f"bank_{name}"
        table[name] = [cells[row] for row in rows]
    return table

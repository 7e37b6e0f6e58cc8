"""The tables that stages store: parameters, forms and solutions."""

import csv
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ataspec.arrays import Floats
from ataspec.irt.parameters import Estimates, ItemParameters
from ataspec.problem.model import Forms, Problem
from ataspec.solvers.solutions import Solution

Table = Mapping[str, Sequence[Any]]

_LEFT_OUT = "left out: "


def write_parquet(path: Path, table: Table) -> None:
    pq.write_table(pa.table(dict(table)), path)


def write_csv(path: Path, table: Table) -> None:
    """UTF-8. Cells are exactly the data, since scripts join on them."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(table)
        writer.writerows(zip(*table.values(), strict=True))


def parameter_table(estimates: Estimates, ids: Sequence[str]) -> Table:
    """A row for each item of the bank. One that is left out has only its reason."""
    items = estimates.parameters
    numbers = items.columns(difficulties=True) | estimates.errors if items.ids else {}
    columns: dict[str, Sequence[Any]] = {"model": items.models}
    columns |= {name: _cells(values) for name, values in numbers.items()}
    columns["n"] = (
        [None] * len(items.ids) if estimates.counts is None else estimates.counts.tolist()
    )
    place = {item: at for at, item in enumerate(items.ids)}
    table = {
        name: [cells[place[item]] if item in place else None for item in ids]
        for name, cells in columns.items()
    }
    reasons = {item: _LEFT_OUT + reason for item, reason in estimates.left_out.items()}
    flags = [reasons.get(item) or estimates.flags.get(item, "") for item in ids]
    return {"item_id": list(ids), **table, "flags": flags}


def read_estimates(path: Path, convention: str) -> Estimates:
    """The inverse of `parameter_table`, for a calibration."""
    table = _read(path)
    kept = [row for row, model in enumerate(table["model"]) if model]

    def numbers(name: str) -> Floats:
        return np.array([table[name][row] for row in kept], dtype=float)

    ids, models = (tuple(table[name][row] for row in kept) for name in ("item_id", "model"))
    d = np.column_stack([numbers(name) for name in table if name[0] == "d"])
    c = numbers("c") if "c" in table else np.zeros(len(kept))
    flags = dict(zip(table["item_id"], table["flags"], strict=True))
    return Estimates(
        ItemParameters(ids, models, numbers("a"), d, c),
        convention,
        {name: numbers(name) for name in table if name.startswith("se_")},
        numbers("n").astype(np.int64),
        {item: flags[item] for item in ids if flags[item]},
        {i: f.removeprefix(_LEFT_OUT) for i, f in flags.items() if f.startswith(_LEFT_OUT)},
    )


def solution_table(problem: Problem, solutions: Sequence[Solution]) -> Table:
    rows = [
        (rank, form, item, solution.audit)
        for rank, solution in enumerate(solutions, start=1)
        for form, items in enumerate(solution.forms, start=1)
        for item in items
    ]
    violations = {rank: each.audit.violation for rank, each in enumerate(solutions, start=1)}
    return {
        "solution": [row[0] for row in rows],
        "objective": [problem.objective.reported(row[3].score) for row in rows],
        "violation": [violations[row[0]] for row in rows],
        "form": [row[1] for row in rows],
        "item_id": [problem.ids[row[2]] for row in rows],
    }


def read_solution(path: Path, problem: Problem, number: int) -> Forms:
    table = _read(path)
    place = {item: at for at, item in enumerate(problem.ids)}
    forms: list[list[int]] = [[] for _ in range(problem.forms)]
    for solution, form, item in zip(
        table["solution"], table["form"], table["item_id"], strict=True
    ):
        if solution == number:
            forms[form - 1].append(place[item])
    return forms


def _read(path: Path) -> dict[str, list[Any]]:
    with pq.ParquetFile(path) as file:
        return dict(file.read(use_threads=False).to_pydict())


def _cells(values: Floats) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.tolist()]

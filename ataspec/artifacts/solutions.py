"""The table of ranked solutions."""

from collections.abc import Sequence
from pathlib import Path

from ataspec.artifacts.parquet import Table, read_parquet
from ataspec.problem.model import Forms, Problem
from ataspec.solvers.solutions import Solution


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
    table = read_parquet(path)
    place = {item: at for at, item in enumerate(problem.ids)}
    forms: list[list[int]] = [[] for _ in range(problem.forms)]
    for solution, form, item in zip(
        table["solution"], table["form"], table["item_id"], strict=True
    ):
        if solution == number:
            forms[form - 1].append(place[item])
    return forms

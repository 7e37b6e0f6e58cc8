"""CP-SAT and HiGHS on strict MAXIMIN. Each runs in a process of its own, since the two clash.

Both get the usual model, without ata's start or its stronger overlap model: a variable for each
unit and form, and one for each unit and pair of forms that may share some items. Where a pair may
share none, the tighter x + y ≤ 1 is used. Usage: python peers.py SOLVER IN.npz OUT.npz SECONDS
"""

import sys
import time
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np

Arrays = dict[str, Any]
Found = list[tuple[float, np.ndarray]]  # seconds, and [forms, units] placements

_CP_SAT_WORKERS = 8  # fewer switch off its neighbourhood searches, and do worse even on two cores
_PRECISION = 100_000


def cp_sat(problem: Arrays, seconds: float) -> Found:
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    x = np.array([[model.new_bool_var("") for _ in problem["sizes"]] for _ in problem["overlap"]])
    gains = np.rint(problem["gains"] * _PRECISION).astype(int)
    level = model.new_int_var(0, int(gains.sum(axis=1).max()), "")
    total = cp_model.LinearExpr.weighted_sum
    for variables, values, low, high in _rules(problem, x):
        model.add_linear_constraint(total(list(variables), values.astype(int).tolist()), low, high)
    for form in x:
        for row in gains:
            model.add(total(list(form), row.tolist()) >= level)
    for first, second, most in _pairs(problem, x):
        both = [model.new_bool_var("") for _ in first] if most else []
        for unit, pair in enumerate(zip(first, second, strict=True)):
            model.add_bool_or([~pair[0], ~pair[1], *both[unit : unit + 1]])
        if most:
            model.add(total(both, problem["sizes"].tolist()) <= most)
    model.maximize(level)
    found: Found = []

    class Recorder(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            found.append(
                (self.wall_time, np.array(self.response_proto.solution)[: x.size].reshape(x.shape))
            )

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = _CP_SAT_WORKERS
    solver.solve(model, Recorder())
    return found


def highs(problem: Arrays, seconds: float) -> Found:
    import highspy

    model = highspy.Highs()
    model.silent()

    def variables(count: int, high: float = 1.0) -> np.ndarray:
        model.addVars(count, np.zeros(count), np.full(count, high))
        return np.arange(model.getNumCol() - count, model.getNumCol(), dtype=np.int32)

    def constrain(columns: Any, values: Any, low: float, high: float) -> None:
        model.addRow(low, high, len(columns), np.array(columns, np.int32), np.array(values, float))

    x = np.array([variables(len(problem["sizes"])) for _ in problem["overlap"]])
    model.changeColsIntegrality(x.size, x.ravel(), np.ones(x.size, dtype=np.uint8))
    level = variables(1, np.inf)[0]
    for rule in _rules(problem, x):
        constrain(*rule)
    for form in x:
        for row in problem["gains"]:
            constrain([*form, level], [*row, -1], 0, np.inf)
    for first, second, most in _pairs(problem, x):
        both = variables(len(first), high=min(most, 1))
        for trio in zip(first, second, both, strict=True):
            constrain(trio, [1, 1, -1], -np.inf, 1)
        constrain(both, problem["sizes"], -np.inf, most)
    model.changeColCost(level, -1)
    model.setOptionValue("time_limit", seconds)
    found: Found = []
    began = time.monotonic()
    model.cbMipImprovingSolution.subscribe(
        lambda event: found.append(
            (time.monotonic() - began, np.array(event.data_out.mip_solution)[x])
        )
    )
    model.run()
    return found


def _rules(problem: Arrays, x: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, int, int]]:
    for values, (low, high) in zip(problem["rows"], problem["ranges"].tolist(), strict=True):
        for form in x:
            yield form[values != 0], values[values != 0], low, high
    for column, (low, high) in zip(x.T, problem["uses"].tolist(), strict=True):
        yield column, np.ones(len(x)), low, high


def _pairs(problem: Arrays, x: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, int]]:
    for first, second in combinations(range(len(x)), 2):
        if np.isfinite(most := problem["overlap"][first, second]):
            yield x[first], x[second], int(most)


if __name__ == "__main__":
    name, source, target, limit = sys.argv[1:]
    solutions = {"CP-SAT": cp_sat, "HiGHS": highs}[name](dict(np.load(source)), float(limit))
    np.savez(target, seconds=[s for s, _ in solutions], placed=[p > 0.5 for _, p in solutions])

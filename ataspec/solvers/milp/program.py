"""A mixed-integer linear program, built up in arrays and solved by HiGHS."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import highspy
import numpy as np
from numpy.typing import ArrayLike

from ataspec.arrays import Floats, Ints
from ataspec.errors import MachineError

_MOST_ENTRIES = 30_000_000
_GRACE = 0.5  # seconds that HiGHS gets to notice an interrupt


class TooLarge(Exception):
    """The program would not fit in memory, let alone be solved."""


@dataclass(frozen=True)
class Answer:
    values: Floats | None  # the best solution found
    bound: float | None  # on the maximum
    infeasible: bool  # proved
    finished: bool
    interrupted: bool = False


class Program:
    """Maximises. Variables are known by their numbers."""

    def __init__(self, most_entries: int = _MOST_ENTRIES) -> None:
        self._room = most_entries
        self._count = 0
        self._columns: list[Floats] = []  # blocks of [4, n]: low, high, gain, integer
        self._indices: list[Ints] = []
        self._values: list[Floats] = []
        self._rows: list[Floats] = []  # blocks of [3, n]: low, high, entries

    def variables(
        self,
        count: int,
        low: ArrayLike = 0.0,
        high: ArrayLike = 1.0,
        gain: ArrayLike = 0.0,
        integer: bool = False,
    ) -> Ints:
        self._spend(count)
        self._columns.append(_block(count, low, high, gain, integer))
        self._count += count
        return np.arange(self._count - count, self._count)

    def constrain(
        self,
        terms: list[tuple[ArrayLike, ArrayLike]],
        low: ArrayLike = -np.inf,
        high: ArrayLike = np.inf,
    ) -> None:
        """Bound a sum of (variables, coefficients). Terms of shape [rows, n] make many rows."""
        pairs = [np.broadcast_arrays(np.atleast_2d(v), np.atleast_2d(c)) for v, c in terms]
        count = max(len(variables) for variables, _ in pairs)
        self._spend(count * sum(variables.shape[1] for variables, _ in pairs))
        indices, values = (
            np.hstack([np.broadcast_to(pair[side], (count, pair[side].shape[1])) for pair in pairs])
            for side in (0, 1)
        )
        self._indices.append(indices[values != 0].astype(np.int32))
        self._values.append(values[values != 0].astype(float))
        self._rows.append(_block(count, low, high, (values != 0).sum(axis=1)))

    def write(self, path: Path, names: dict[int, str]) -> None:
        highs = self._load()
        for variable in range(self._count):
            highs.passColName(variable, names.get(variable, f"v{variable}"))
        if highs.writeModel(str(path)) == highspy.HighsStatus.kError:
            raise MachineError(f"Could not write the model to {path}.")

    def solve(
        self,
        seconds: float | None,
        gap: float = 0.0,
        start: tuple[Ints, Floats] | None = None,
        tick: Callable[[Floats | None], None] = lambda values: None,
    ) -> Answer:
        """`tick` is given the best solution so far, a few times a second."""
        highs = self._load()
        options = {"mip_rel_gap": gap, "mip_abs_gap": 1e-7, "mip_feasibility_tolerance": 1e-7}
        for name, value in (options | {"time_limit": max(seconds or np.inf, 0.01)}).items():
            highs.setOptionValue(name, float(value))
        if start is not None:
            highs.setSolution(len(start[0]), start[0].astype(np.int32), start[1].astype(float))
        return _Run(highs, self._is_integer()).answer(seconds, tick)

    def _is_integer(self) -> bool:
        return any(block[3].any() for block in self._columns)

    def _spend(self, entries: int) -> None:
        self._room -= entries
        if self._room < 0:
            raise TooLarge

    def _load(self) -> highspy.Highs:
        low, high, gain, integer = np.hstack(self._columns)
        row_low, row_high, entries = np.hstack(self._rows or [np.zeros((3, 0))])
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", 1)
        highs.addVars(self._count, low, high)
        every = np.arange(self._count, dtype=np.int32)
        highs.changeColsCost(self._count, every, gain)
        if integer.any():
            highs.changeColsIntegrality(self._count, every, integer.astype(np.uint8))
        if self._rows:
            starts = (entries.cumsum() - entries).astype(np.int32)
            indices = np.concatenate(self._indices, dtype=np.int32)
            values = np.concatenate(self._values, dtype=np.float64)
            status = highs.addRows(
                len(starts), row_low, row_high, len(values), starts, indices, values
            )
            if status == highspy.HighsStatus.kError:
                raise MachineError("HiGHS refused the model: a coefficient is out of its range.")
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        return highs


class _Run:
    """HiGHS on a thread of its own, so that Ctrl-C and the clock are heeded while it is busy."""

    def __init__(self, highs: highspy.Highs, integer: bool) -> None:
        self._highs, self._integer = highs, integer
        self._best: Floats | None = None
        self._stop = False
        self._done = threading.Event()
        highs.cbMipImprovingSolution.subscribe(self._keep)
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(self._stop))

    def answer(self, seconds: float | None, tick: Callable[[Floats | None], None]) -> Answer:
        # HiGHS checks its own limit seldom while it presolves a large model.
        deadline = time.monotonic() + (seconds or np.inf) + _GRACE
        threading.Thread(target=self._run, daemon=True).start()
        try:
            while not self._done.wait(0.2):
                tick(self._best)
                self._stop = time.monotonic() > deadline
        except KeyboardInterrupt:
            self._stop = True
            self._done.wait(_GRACE)
            return Answer(self._best, None, False, False, interrupted=True)
        status, info = self._highs.getModelStatus(), self._highs.getInfo()
        finished = status == highspy.HighsModelStatus.kOptimal
        if status == highspy.HighsModelStatus.kInfeasible:
            return Answer(None, None, True, True)
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            self._best = np.array(self._highs.getSolution().col_value)
        bound = info.objective_function_value if finished else np.inf
        if self._integer and info.valid:
            bound = info.mip_dual_bound
        return Answer(self._best, bound if np.isfinite(bound) else None, False, finished)

    def _run(self) -> None:
        try:
            self._highs.run()
        finally:
            self._done.set()

    def _keep(self, event: highspy.highs.HighsCallbackEvent) -> None:
        self._best = np.array(event.data_out.mip_solution)


def _block(count: int, *fields: ArrayLike) -> Floats:
    return np.array([np.broadcast_to(np.asarray(field, dtype=float), count) for field in fields])

"""What solvers return. A Solution's figures always come from the audit."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from ataspec.problem.audit import Audit, audit
from ataspec.problem.counting import Conflict
from ataspec.problem.model import Forms, Problem
from ataspec.progress import SearchState

Status = Literal["optimal", "feasible", "violated", "infeasible"]


@dataclass(frozen=True)
class Solution:
    forms: tuple[tuple[int, ...], ...]
    audit: Audit

    @classmethod
    def of(cls, problem: Problem, forms: Forms) -> "Solution":
        return cls(tuple(tuple(items) for items in forms), audit(problem, forms))


@dataclass(frozen=True)
class Outcome:
    solutions: tuple[Solution, ...]  # best first, and never empty
    stopped_by: str  # time_limit, moves, neighbourhoods, converged, tolerance, proof or interrupt
    seconds: float
    moves: int = 0
    trace: tuple[SearchState, ...] = ()
    bound: float | None = None  # no forms that meet every rule have a higher score
    optimal: bool = False  # proved: no solution ranks above the first
    conflicts: tuple[Conflict, ...] = ()  # any at all proves the rules infeasible

    @property
    def status(self) -> Status:
        if not self.solutions[0].audit.violations:
            return "optimal" if self.optimal else "feasible"
        return "infeasible" if self.conflicts else "violated"


def ranked(problem: Problem, solutions: Iterable[Solution]) -> tuple[Solution, ...]:
    """Best first, without those that are another's forms in a different order."""

    def key(solution: Solution) -> tuple[float, float]:
        return problem.rank(solution.audit.score, solution.audit.violation)

    distinct: dict[object, Solution] = {}
    for solution in sorted(solutions, key=key, reverse=True):
        content = zip(problem.group_of.tolist(), map(sorted, solution.forms), strict=True)
        distinct.setdefault(repr(sorted(content)), solution)
    return tuple(distinct.values())


def reaches(value: float, bound: float, tolerance: float = 1e-6) -> bool:
    """The default allows for the rounding in a solver's bound, and no more."""
    return bound - value <= tolerance * max(abs(bound), 0.1)

"""What the search has found and spent so far."""

import time

from ataspec.problem.model import Problem
from ataspec.progress import SearchState
from ataspec.solvers.anneal.styles import Style
from ataspec.solvers.anneal.walk import Walk


class Standing:
    def __init__(self, problem: Problem, scale: float, time_limit: float | None) -> None:
        self._problem, self._scale, self._time_limit = problem, scale, time_limit
        self._began = time.monotonic()
        self.walks: dict[int, Walk] = {}  # by neighbourhood, finished or not
        self.best: Walk | None = None
        self.best_of_style: dict[Style, Walk] = {}
        self.feasible = False
        self.moves = 0
        self.trace: list[SearchState] = []

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    def update(self, number: int, walk: Walk) -> SearchState:
        earlier = self.walks.get(number)
        self.moves += walk.moves - (earlier.moves if earlier else 0)
        self.walks[number] = walk
        self.feasible = self.feasible or walk.violation == 0
        improved = self.best is None or self.rank(walk) > self.rank(self.best)
        if self.best is None or improved:
            self.best = walk
        objective = self._problem.objective.reported(self.best.score) or 0.0
        state = SearchState(
            self.seconds, self._time_limit, objective, self.best.violation, self.moves
        )
        if improved:
            self.trace.append(state)
        return state

    def rank(self, walk: Walk) -> tuple[float, float]:
        return self._problem.rank(walk.score, walk.violation)

    def credit(self, style: Style, walk: Walk) -> None:
        self.best_of_style[style] = max(self.best_of_style.get(style, walk), walk, key=self.rank)

    def is_ahead_of(self, before: Walk | None, tolerance: float) -> bool:
        """Whether the best forms beat these by more than a relative tolerance."""
        if before is None or self.best is None:
            return True
        worthwhile = tolerance * max(abs(before.score), self._scale) + 1e-9
        return self.rank(self.best) > self._problem.rank(
            before.score + worthwhile, before.violation
        )

    def keep_best(self, count: int) -> None:
        """Drop repeats and the worst, but never the best that meets every rule."""
        distinct: dict[bytes, int] = {}
        for number in sorted(
            self.walks, key=lambda n: (self.rank(self.walks[n]), -n), reverse=True
        ):
            distinct.setdefault(self.walks[number].best.tobytes(), number)
        numbers = list(distinct.values())
        feasible = [number for number in numbers if self.walks[number].violation == 0]
        self.walks = {number: self.walks[number] for number in numbers[:count] + feasible[:1]}
        self.best = self.walks[numbers[0]]  # so that ties do not go by who finished first

"""Runs the plan's neighbourhoods on the workers, a stretch at a time."""

import numpy as np

from ataspec.compiled.cache import prepare
from ataspec.problem.units import Units
from ataspec.progress import Progress
from ataspec.solvers.anneal.layout import lay_out
from ataspec.solvers.anneal.plan import Plan, Round
from ataspec.solvers.anneal.schedule import Neighbourhood
from ataspec.solvers.anneal.standing import Standing
from ataspec.solvers.anneal.stretch import advance, warm_up
from ataspec.solvers.anneal.walk import Walk
from ataspec.solvers.settings import Settings
from ataspec.solvers.solutions import Outcome, Solution, ranked, reaches
from ataspec.workers.executor import Executor

_SOLUTIONS_KEPT = 30


class Search:
    """`bound` lets it stop where the best forms cannot be bettered."""

    def __init__(
        self,
        units: Units,
        settings: Settings,
        bound: float | None,
        executor: Executor,
        progress: Progress,
    ) -> None:
        self._units, self._settings, self._bound = units, settings, bound
        self._executor, self._progress = executor, progress
        self._layout = lay_out(units)
        self._shared = executor.share(self._layout)
        prepare(warm_up, "the search", executor, progress, self._shared)
        self._standing = Standing(units.problem, self._layout.scale, settings.time_limit)
        self._started = 0
        self._latest: list[Walk] = []

    def run(self, may_be_feasible: bool) -> Outcome:
        standing, problem = self._standing, self._units.problem
        plan = Plan(self._layout, self._settings, self._executor.workers, standing)
        kept = max(self._settings.neighbourhoods or 0, _SOLUTIONS_KEPT)
        try:
            for neighbourhoods in plan.rounds(problem.objective.kind != "none", may_be_feasible):
                self._explore(neighbourhoods)
                standing.keep_best(kept)
                if self._unbeatable():
                    plan.stopped_by = "proof" if self._unbeatable(exactly=True) else "tolerance"
                    break
            if not standing.walks:  # the budget was too small for any round
                self._explore([Neighbourhood(moves=1)])
            self._executor.release(self._shared)
        except KeyboardInterrupt:
            self._executor.close()
            if not standing.walks:
                raise
            plan.stopped_by = "interrupt"
        seconds = standing.seconds
        solutions = ranked(problem, map(self._solution, standing.walks.values()))
        return Outcome(solutions, plan.stopped_by, seconds, standing.moves, tuple(standing.trace))

    def _explore(self, neighbourhoods: Round) -> None:
        standing, first, began = self._standing, self._started, self._standing.seconds
        self._started += len(neighbourhoods)
        walks = [self._start(lane, each) for lane, each in enumerate(neighbourhoods)]
        for lane, walk in enumerate(walks):
            self._executor.submit(lane, advance, self._shared, neighbourhoods[lane], walk, 0.0)
        running = len(walks)
        while running:
            lane, (walks[lane], finished) = self._executor.collect()
            self._progress(standing.update(first + lane, walks[lane]))
            if finished or self._may_cut_short(neighbourhoods[lane].feasibility):
                running -= 1
            else:
                task = self._shared, neighbourhoods[lane], walks[lane], standing.seconds - began
                self._executor.submit(lane, advance, *task)
        self._latest = walks
        for each, walk in zip(neighbourhoods, walks, strict=True):
            if not each.feasibility:
                standing.credit(each.style, walk)

    def _start(self, lane: int, neighbourhood: Neighbourhood) -> Walk:
        """Reheat from where the last round ended, with the weights learned in the same style."""
        sequence = np.random.SeedSequence([self._settings.seed, self._started, lane])
        random = int(sequence.generate_state(1, np.uint64)[0])
        if not self._latest:
            return Walk(random)
        last, best = self._latest[lane % len(self._latest)], self._standing.best
        if neighbourhood.begin and best is not None:
            return Walk(random, best.best, best.learned)
        teacher = self._standing.best_of_style.get(neighbourhood.style)
        return Walk(random, last.placed, teacher.learned if teacher else ())

    def _may_cut_short(self, feasibility: bool) -> bool:
        """Only under a clock, since it makes the result depend on who finishes first."""
        if self._settings.time_limit is None:
            return False
        enough = feasibility and self._settings.feasibility_neighbourhoods is None
        return (enough and self._standing.feasible) or self._unbeatable()

    def _unbeatable(self, exactly: bool = False) -> bool:
        best, problem = self._standing.best, self._units.problem
        if best is None or best.violation:
            return False
        if problem.objective.kind == "none":
            return True
        if self._bound is None or problem.beta is not None:
            return False
        near = not exactly and reaches(best.score, self._bound, self._settings.tolerance or 0)
        return near or reaches(best.score, self._bound)

    def _solution(self, walk: Walk) -> Solution:
        placed = self._layout.anchors.copy()
        placed.flat[walk.best] = True
        return Solution.of(self._units.problem, self._units.forms(placed))

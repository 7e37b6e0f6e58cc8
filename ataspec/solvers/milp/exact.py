"""Branch and bound from the annealer's forms, and the linear bound."""

import time
from contextlib import suppress
from dataclasses import replace

from ataspec.arrays import Floats, Ints
from ataspec.problem.counting import Conflict
from ataspec.problem.units import Units
from ataspec.progress import Progress, SearchState
from ataspec.solvers.milp.models import average_model
from ataspec.solvers.milp.program import Answer, Program, TooLarge
from ataspec.solvers.settings import Settings
from ataspec.solvers.solutions import Outcome, Solution, ranked, reaches

_BOUND_SECONDS = 0.7
_BOUND_ENTRIES = 1_000_000


def linear_relaxation(units: Units) -> Answer:
    """A bound on the score, or a proof that the rules conflict, where either comes cheap."""
    linear = units.problem.objective.kind not in ("cc_maximin", "none")
    with suppress(TooLarge):
        program = Program(_BOUND_ENTRIES)
        average_model(units, program, rules_only=not linear)
        answer = program.solve(_BOUND_SECONDS)
        if answer.interrupted:
            raise KeyboardInterrupt
        return answer if linear else replace(answer, bound=None)
    return Answer(None, None, False, False)


def branch_and_bound(
    units: Units,
    program: Program,
    placed: Ints,
    start: Outcome,
    settings: Settings,
    progress: Progress,
) -> Outcome:
    problem, began = units.problem, time.monotonic()
    solutions, trace = start.solutions, list(start.trace)
    seen: Floats | None = None

    def tick(values: Floats | None) -> None:
        nonlocal solutions, seen
        if values is not None and values is not seen:
            found = Solution.of(problem, units.forms(values[placed] > 0.5))
            solutions, seen = ranked(problem, (*solutions, found)), values
        best, seconds = solutions[0].audit, start.seconds + time.monotonic() - began
        objective = problem.objective.reported(best.score) or 0.0
        trace.append(
            SearchState(seconds, settings.time_limit, objective, best.violation, start.moves)
        )
        progress(trace[-1])

    first = solutions[0]
    usable = problem.beta is not None or not first.audit.violations
    answer = program.solve(
        settings.time_limit and max(settings.time_limit - start.seconds, 0.01),
        settings.tolerance or 0.0,
        (placed.ravel(), units.placed(first.forms).ravel().astype(float)) if usable else None,
        tick,
    )
    tick(answer.values)
    best = solutions[0].audit
    merit = best.score if problem.beta is None else problem.rank(best.score, best.violation)[0]
    # With β = 0 the model does not see the objective, and the strict one admits no breach.
    blind = problem.beta == 0 and problem.objective.kind != "none"
    admitted = problem.beta is not None or not best.violations
    optimal = admitted and not blind and answer.bound is not None and reaches(merit, answer.bound)
    bounds = [] if start.bound is None else [start.bound]
    if answer.bound is not None and problem.beta != 0 and problem.objective.kind != "none":
        bounds.append(answer.bound / (problem.beta or 1))
    refuted = answer.infeasible and bool(best.violations)
    ending = "proof" if optimal or refuted else "tolerance" if answer.finished else "time_limit"
    return replace(
        start,
        solutions=solutions,
        stopped_by="interrupt" if answer.interrupted else ending,
        seconds=trace[-1].seconds,
        trace=tuple(trace),
        bound=min(bounds, default=None),
        optimal=optimal,
        conflicts=(Conflict((), "The exact solver proved that no forms meet every rule."),)
        * refuted,
    )

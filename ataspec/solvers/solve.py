"""Problem → Outcome, by either method, with whatever can be proved about it."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

import numpy as np

from ataspec.arrays import Ints
from ataspec.errors import InputError, Mistake
from ataspec.problem.counting import counting_conflicts
from ataspec.problem.model import Problem
from ataspec.problem.units import Units
from ataspec.progress import Note, Progress
from ataspec.solvers.anneal.search import Search
from ataspec.solvers.diagnosis import diagnose
from ataspec.solvers.milp.exact import branch_and_bound, linear_relaxation
from ataspec.solvers.milp.models import whole_model
from ataspec.solvers.milp.program import Program, TooLarge
from ataspec.solvers.settings import Settings
from ataspec.solvers.solutions import Outcome, Solution, reaches
from ataspec.workers.executor import Executor

_WARM_START_SHARE, _WARM_START_SECONDS = 0.2, 10.0
# Where the rules are known to conflict, the closest forms are only there to show how.
_HOPELESS_SECONDS = 3.0
_DIAGNOSIS_SECONDS = (3.0, 20.0)


def solve(problem: Problem, settings: Settings, executor: Executor, progress: Progress) -> Outcome:
    """On Ctrl-C this gives the best forms so far, stopped by "interrupt"."""
    units = Units(problem)
    if not units.count:
        empty = Solution.of(problem, [()] * problem.forms)
        return Outcome((empty,), "proof", 0.0, conflicts=diagnose(problem, _DIAGNOSIS_SECONDS[0]))
    exact = _exact_model(units) if settings.method == "milp" else None
    relaxation = linear_relaxation(units)
    hopeless = relaxation.infeasible or bool(counting_conflicts(problem))
    annealing, strictly_hopeless = settings, hopeless and problem.beta is None
    if limit := settings.time_limit:
        limit = min(_WARM_START_SHARE * limit, _WARM_START_SECONDS) if exact else limit
        limit = min(limit, _HOPELESS_SECONDS) if strictly_hopeless else limit
        annealing = replace(settings, time_limit=limit)
    if strictly_hopeless and not (limit or settings.moves):
        annealing = replace(settings, time_limit=_HOPELESS_SECONDS, tolerance=0.01)
    outcome = Search(units, annealing, relaxation.bound, executor, progress).run(not hopeless)
    outcome = replace(outcome, bound=relaxation.bound)
    try:
        if exact and outcome.stopped_by != "interrupt" and not strictly_hopeless:
            outcome = branch_and_bound(units, *exact, outcome, settings, progress)
        outcome = _with_proofs(problem, outcome, settings, progress)
    except KeyboardInterrupt:
        return replace(outcome, stopped_by="interrupt")
    return outcome


def export_mps(problem: Problem, path: Path) -> None:
    """The variable f2_I17 puts item I17, with any friends, on form 2."""
    units = Units(problem)
    program, placed = _exact_model(units)
    leaders = {int(unit): item for item, unit in reversed(list(enumerate(units.unit_of)))}
    names = {
        int(variable): f"f{form + 1}_{quote(problem.ids[leaders[unit]], safe='')}"
        for (form, unit), variable in np.ndenumerate(placed)
    }
    program.write(path, names)


def _exact_model(units: Units) -> tuple[Program, Ints]:
    program = Program()
    with suppress(TooLarge):
        return program, whole_model(units, program)
    message = "This problem is too large for an exact model."
    raise InputError(Mistake("", "solver", message, "Use method: anneal, or fewer forms or draws."))


def _with_proofs(
    problem: Problem, outcome: Outcome, settings: Settings, progress: Progress
) -> Outcome:
    feasible = [each.audit.score for each in outcome.solutions if not each.audit.violations]
    if feasible and outcome.bound is not None:
        met = problem.beta is None and reaches(max(feasible), outcome.bound)
        return replace(outcome, bound=max(outcome.bound, *feasible), optimal=outcome.optimal or met)
    if feasible or outcome.stopped_by == "interrupt":
        return outcome
    progress(Note("No forms met every rule. Looking for the reason."))
    least, most = _DIAGNOSIS_SECONDS
    seconds = min(max(settings.time_limit or outcome.seconds, least), most)
    conflicts = diagnose(problem, seconds, known=next(iter(outcome.conflicts), None))
    return replace(outcome, conflicts=conflicts, bound=None if conflicts else outcome.bound)

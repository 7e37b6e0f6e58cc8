"""The order of the stages for `assemble` and `report`."""

import shlex
from pathlib import Path
from typing import Any

from ataspec.artifacts.records import Recipe, Record, hash_file
from ataspec.durable import undisturbed
from ataspec.pipeline import assembly
from ataspec.pipeline.draws import assured_draws
from ataspec.pipeline.groundwork import Groundwork, lay_groundwork
from ataspec.pipeline.run import Run
from ataspec.problem.model import Forms, form_ids
from ataspec.progress import Note, SearchState
from ataspec.report.findings import Findings
from ataspec.solvers.solve import solve
from ataspec.spec.decoding import decode
from ataspec.spec.loader import load_spec
from ataspec.uncertainty.posterior import Posterior
from ataspec.version import VERSION

Summary = dict[str, Any]
Assembled = tuple[Summary, tuple[tuple[str, ...], ...]]


def assemble(run: Run) -> Assembled:
    ground = lay_groundwork(run)
    assembly.write_model(run, ground.problem)
    earlier = None if run.force else run.store.find(assembly.search_recipe(run))
    if earlier and earlier.summary["stopped_by"] == "interrupt":
        earlier = None
    if earlier:
        run.tell(Note("The forms are up to date. To search again, add --force."))
    summary, forms = _forms(run, ground, assured_draws(run, ground.estimates), earlier, None)
    return summary, form_ids(ground.problem, forms)


def report(run: Run, solution: int | None) -> Assembled:
    _adopt_overrides(run)
    ground = lay_groundwork(run)
    earlier = run.store.find(assembly.search_recipe(run))
    posterior = assured_draws(run, ground.estimates)
    summary, forms = _forms(run, ground, posterior, earlier, solution)

    def make(folder: Path) -> Summary:
        # Plotting takes long to import, and no other command needs it.
        from ataspec.report.documents import write_documents

        write_documents(_findings(run, ground, posterior, summary, forms), folder)
        return {}

    if not run.interrupted:
        # The page shows the spec as it is written, comments and all.
        shown = {"version": VERSION, "name": run.source.path.name, "overrides": run.overrides}
        inputs = {"spec": hash_file(run.source.path)}
        run.stage(Recipe("report", None, shown, inputs, run.after("forms")), make, run.force)
        run.publish()
    return summary, form_ids(ground.problem, forms)


def _forms(
    run: Run,
    ground: Groundwork,
    posterior: Posterior | str,
    earlier: Record | None,
    solution: int | None,
) -> tuple[Summary, Forms]:
    """The posterior comes before the search, so that an interrupted search ends at once."""
    outcome = None
    if earlier:
        run.records["search"] = earlier
    else:
        outcome = solve(ground.problem, assembly.solver_settings(run), run.executor, run.tell)
        run.interrupted = outcome.stopped_by == "interrupt"
    with undisturbed() as signals:
        if outcome:
            assembly.store_search(run, ground.problem, outcome)
        chosen = assembly.chosen_forms(run, ground, posterior, solution, searched=not earlier)
        run.publish()
        run.interrupted = run.interrupted or bool(signals)
        signals.clear()
    return chosen


def _adopt_overrides(run: Run) -> None:
    """After `assemble --seed 2`, a plain `report` means those forms, and not new ones."""
    search = run.store.published.get("search")
    if search is None or not set(run.overrides) < set(used := search.summary["overrides"]):
        return
    if search.summary["spec"] == assembly.spec_hash(run):
        run.source, run.overrides = load_spec(run.source.path, used), used
        run.tell(Note(f"Going by the finished assembly's settings: {'; '.join(used)}."))


def _findings(
    run: Run, ground: Groundwork, posterior: Posterior | str, summary: Summary, forms: Forms
) -> Findings:
    path, search = run.source.path, run.records["search"].summary
    words = ["ata", "report", path.name, *(w for text in run.overrides for w in ("--set", text))]
    words += ["--solution", str(summary["solution"])] if summary["solution"] > 1 else []
    stages = {
        name: {
            "version": r.version,
            "seed": r.recipe.seed,
            "inputs": r.recipe.inputs,
            "summary": r.summary,
        }
        for name, r in run.records.items()
    }
    return Findings(
        title=path.stem,
        summary=summary,
        problem=ground.problem,
        forms=forms,
        bank=run.bank,
        estimates=ground.estimates,
        draws=ground.draws,
        posterior=None if isinstance(posterior, str) else posterior.draws,
        trace=tuple(SearchState(**state) for state in search["trace"]),
        alternatives=tuple(search["solutions"]),
        stages=stages,
        spec_text=decode(path.read_bytes(), path)[0],
        command=shlex.join(words),
    )

"""The commands that take a spec."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import ataspec
from ataspec_cli.options import Force, Json, Out, Quiet, Scheduler, Seed, Set, Spec, Workers
from ataspec_cli.session import INTERRUPTED, RULE_BROKEN, print_json, session


def _stage(name: str, function: Callable[..., ataspec.Result], about: str) -> Callable[..., None]:
    def command(
        spec: Spec,
        out: Out = None,
        seed: Seed = None,
        workers: Workers = None,
        scheduler: Scheduler = None,
        overrides: Set = None,
        force: Force = False,
        json: Json = False,
        quiet: Quiet = False,
    ) -> None:
        _run(name, function, **_given(locals()))

    command.__name__, command.__doc__ = name, about
    return command


calibrate = _stage("calibrate", ataspec.calibrate, "Estimate item parameters from the responses.")
bootstrap = _stage("bootstrap", ataspec.bootstrap, "Draw item parameters, by uncertainty.method.")


def assemble(
    spec: Spec,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="The longest to search for.")
    ] = None,
    out: Out = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    overrides: Set = None,
    force: Force = False,
    json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Assemble forms, after any earlier stage that is stale."""
    _run("assemble", ataspec.assemble, **locals())


def report(
    spec: Spec,
    solution: Annotated[
        int | None, typer.Option(metavar="N", help="Take the N-th best solution as the forms.")
    ] = None,
    out: Out = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    overrides: Set = None,
    force: Force = False,
    json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Write report.html and forms.xlsx, assembling if need be."""
    _run("report", ataspec.write_report, **locals())


def check(
    spec: Spec,
    forms: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Audit these forms, made anywhere.")
    ] = None,
    out: Out = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    overrides: Set = None,
    force: Force = False,
    json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Validate a spec and its data without solving."""
    _run("check", ataspec.check, **locals())


def _given(names: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in names.items() if key not in ("name", "function")}


def _run(
    command: str,
    function: Callable[..., ataspec.Result],
    spec: Path,
    overrides: list[str] | None,
    json: bool,
    quiet: bool,
    **options: Any,
) -> None:
    with session(quiet) as display:
        try:
            result = function(spec, overrides=overrides or (), progress=display, **options)
            code = 0 if result.ok else RULE_BROKEN
        except ataspec.Interrupted as interruption:
            result, code = interruption.result, INTERRUPTED
        display.finish()
        from ataspec_cli import results

        try:
            if json:
                print_json(result.summary)
            elif not quiet:
                results.show(command, result, interrupted=code == INTERRUPTED)
        finally:  # even where `| head` has closed stdout
            results.show_trouble(result, interrupted=code == INTERRUPTED)
        raise typer.Exit(code)

"""The first stage: item parameters, calibrated or read."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ataspec.artifacts.frames import parameter_table, read_estimates, write_csv
from ataspec.artifacts.parquet import write_parquet
from ataspec.artifacts.records import Recipe
from ataspec.calibration.fit import calibrate_apart, warm_up
from ataspec.compiled.cache import prepare
from ataspec.errors import InputError, some
from ataspec.irt.parameters import Estimates
from ataspec.pipeline.run import Run
from ataspec.progress import Caution, Note
from ataspec.tables.parameters import read_parameters

STAGE = "parameters"


def item_parameters(run: Run, force: bool = False) -> Estimates:
    estimates = _calibrated(run, force) if run.spec.responses else _read(run)
    run.tell(Note(estimates.convention))
    if estimates.parameters.ids:
        tell_left_out(run, estimates.left_out)
    return estimates


def tell_left_out(run: Run, left_out: dict[str, str]) -> None:
    for reason, count in Counter(left_out.values()).most_common(10):
        items = some((item for item, why in left_out.items() if why == reason), 8)
        run.tell(Caution(f"Left out, {count:,} item{'s' * (count > 1)} ({reason}): {items}."))
    if len(set(left_out.values())) > 10:
        run.tell(Caution(f"{len(left_out):,} items are left out in all; see parameters.csv."))


@contextmanager
def blaming_responses(run: Run) -> Iterator[None]:
    """The statistics know no file names."""
    assert run.spec.responses is not None
    try:
        yield
    except InputError as error:
        file = str(run.source.resolve(run.spec.responses.file))
        raise InputError(*(replace(m, file=m.file or file) for m in error.mistakes)) from None


def _calibrated(run: Run, force: bool) -> Estimates:
    responses, model = run.responses, run.spec.calibration.model
    scores = hashlib.sha256(repr(responses.item_ids).encode())
    for array in (responses.starts, responses.items, responses.scores):
        scores.update(array.tobytes())

    def make(folder: Path) -> dict[str, Any]:
        run.tell(Note(f"Calibrating from {responses.respondents:,} respondents."))
        prepare(warm_up, "calibration", run.executor, run.tell)
        with blaming_responses(run):
            fit, events = run.executor.call(calibrate_apart, responses, model)
        for event in events:
            run.remember(event)
        return _write(run, folder, fit.estimates) | {
            "model": model,
            "respondents": responses.respondents,
            "responses": len(responses.scores),
            "log_likelihood": float(fit.log_likelihood),
            "converged": bool(fit.converged),
            "iterations": int(fit.iterations),
            "ability_sd": fit.ability_sd,
        }

    # The scores as read, so that neither the bank's labels nor the blueprint make this stale.
    inputs = run.hashes("responses") | {"scores": scores.hexdigest()}
    record = run.stage(Recipe(STAGE, None, {"model": model}, inputs), make, force)
    return read_estimates(run.store.path(STAGE, "parameters.parquet"), record.summary["convention"])


def _read(run: Run) -> Estimates:
    estimates = read_parameters(run.source, run.bank, run.tell)
    table = repr(parameter_table(estimates, run.bank.ids))
    inputs = run.hashes("parameters") | {"values": hashlib.sha256(table.encode()).hexdigest()}
    settings = run.spec.parameters.model_dump(mode="json", exclude={"file"})
    run.stage(Recipe(STAGE, None, settings, inputs), lambda folder: _write(run, folder, estimates))
    return estimates


def _write(run: Run, folder: Path, estimates: Estimates) -> dict[str, Any]:
    table = parameter_table(estimates, run.bank.ids)
    write_parquet(folder / "parameters.parquet", table)
    write_csv(folder / "parameters.csv", table)
    return {
        "items": len(estimates.parameters.ids),
        "convention": estimates.convention,
        "flagged": estimates.flags,
        "left_out": estimates.left_out,
    }

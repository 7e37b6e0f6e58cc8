"""Calibration: responses in, estimates with standard errors and flags out."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ataspec.calibration.diagnosis import Finding, diagnose
from ataspec.calibration.grid import WIDTH
from ataspec.calibration.screening import screen
from ataspec.calibration.values import to_parameters
from ataspec.irt.parameters import Estimates, ItemModel
from ataspec.irt.responses import Responses
from ataspec.progress import Caution, Event, Progress

_TOLERANCE = 1e-4  # in standard errors
_FEWEST_NODES = 2 * WIDTH
_FORMULAS = {
    "rasch": "logit = θ + d = θ − b",
    "3pl": "P = c + (1 − c) logistic(aθ + d), and b = −d / a",
    "gpcm": "P(k) ∝ exp(kaθ + dk), and bk are the step difficulties",
    "grm": "logit P(score ≥ k) = aθ + dk = a(θ − bk)",
}


@dataclass(frozen=True)
class Calibration:
    estimates: Estimates
    log_likelihood: float  # marginal, without the 3PL's priors
    converged: bool
    iterations: int
    ability_sd: float  # estimated under the Rasch model, else 1


def calibrate(responses: Responses, model: ItemModel, progress: Progress) -> Calibration:
    """Marginal maximum likelihood, with normally distributed abilities of mean 0."""
    # Numba takes long to import, and a process that only hands out work never needs it.
    from ataspec.calibration.likelihood import Likelihood
    from ataspec.calibration.maximise import approach, maximise
    from ataspec.calibration.precision import standard_errors

    sample, left_out = screen(responses, model)
    likelihood = Likelihood(sample, model)
    values, converged, iterations = approach(likelihood)
    nodes = 0
    while (needed := max(likelihood.nodes_needed(values), _FEWEST_NODES)) > nodes:
        likelihood.use_nodes(nodes := needed)
        values, converged, more = maximise(likelihood, values, _TOLERANCE)
        iterations += more

    plain = values
    if likelihood.common_slope or model == "3pl":  # a shared slope or a high c hides an odd item
        plain = approach(Likelihood(sample, "2pl")).values
    findings = list(diagnose(sample, model, values[:, 0], plain[:, 0]))
    if not converged:
        findings.append(_unconverged(sample.ids, iterations))
    for finding in findings:
        progress(Caution(finding.caution))
    ability_sd = float(values[0, 0]) if model == "rasch" else 1.0
    estimates = Estimates(
        to_parameters(values, sample.ids, sample.tops, model),
        _convention(model, ability_sd),
        standard_errors(likelihood, values),
        sample.item_counts,
        _flags(findings),
        left_out,
    )
    return Calibration(estimates, likelihood.evaluate(values)[0], converged, iterations, ability_sd)


def calibrate_apart(responses: Responses, model: ItemModel) -> tuple[Calibration, list[Event]]:
    """For a worker, which cannot reach the caller's progress callback."""
    events: list[Event] = []
    return calibrate(responses, model, events.append), events


def warm_up() -> None:
    """Call every kernel that calibration, the bootstrap and the posterior use."""
    from ataspec.calibration.likelihood import Likelihood
    from ataspec.calibration.maximise import approach

    responses = Responses.from_matrix("AB", np.array([[0, 0], [0, 1], [1, 1]]))
    models: tuple[ItemModel, ...] = ("2pl", "3pl", "gpcm")
    for model in models:
        likelihood = Likelihood(screen(responses, model)[0], model)
        likelihood.observed_information(approach(likelihood).values)


def _unconverged(ids: Iterable[str], iterations: int) -> Finding:
    return Finding(
        dict.fromkeys(ids, "calibration did not converge"),
        f"Calibration had not converged after {iterations:,} iterations. Remove any flagged items "
        "from the responses, or use a model with fewer parameters.",
    )


def _flags(findings: list[Finding]) -> dict[str, str]:
    flags: dict[str, list[str]] = {}
    for finding in findings:
        for item, flag in finding.flags.items():
            flags.setdefault(item, []).append(flag)
    return {item: "; ".join(found) for item, found in flags.items()}


def _convention(model: ItemModel, ability_sd: float) -> str:
    formula = _FORMULAS.get(model, "logit = aθ + d = a(θ − b)")
    return (
        f"Calibrated as {model} on the logistic scale: {formula}. "
        f"Abilities have mean 0 and SD {ability_sd:.3g}."
    )

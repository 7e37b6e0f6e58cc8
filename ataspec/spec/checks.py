"""Checks across the keys of a spec, so that nothing written is ignored in silence."""

import re
from collections.abc import Callable, Collection, Iterator

from ataspec import limits
from ataspec.errors import suggest
from ataspec.spec.models import Points, Spec
from ataspec.spec.source import Key

Finding = tuple[Key, str, str]  # where, what is wrong, and the mend

_NEED_DRAWS = ("cc_maximin", "de_jong", "soyster", "robust")
GET_DRAWS = "Give responses, or set uncertainty.method to standard_errors or file."
_PARAMETER = re.compile(r"item_id|id|model|(se_)?([ac]|[bd]([1-9][0-9]?)?)")


def cross_check(spec: Spec, broken: Collection[str] = ()) -> Iterator[Finding]:
    """Checks that read one of the `broken` top-level keys are passed over."""
    for check, reads in _CHECKS:
        if not any(name in broken for name in reads.split()):
            yield from check(spec)


def needs_draws(spec: Spec) -> bool:
    rules = [*spec.constraints, *(rule for group in spec.groups for rule in group.constraints)]
    return spec.objective_type in _NEED_DRAWS or any(rule.alpha is not None for rule in rules)


def _groups(spec: Spec) -> Iterator[Finding]:
    if spec.groups and spec.forms is not None:
        yield (
            ("forms",),
            "forms and groups are both given.",
            "Remove forms: each group has its own.",
        )
    if (total := sum(group.forms for group in spec.groups)) > limits.FORMS:
        yield ("groups",), f"The groups have {total:,} forms.", f"Ask for at most {limits.FORMS:,}."
    seen = set()
    for index, group in enumerate(spec.groups):
        if group.name is not None and group.name in seen:
            yield ("groups", index, "name"), f"Two groups are named '{group.name}'.", "Rename one."
        seen.add(group.name)


def _points(spec: Spec) -> Iterator[Finding]:
    owners: list[tuple[Key, Points]] = [
        (("groups", index, "objective"), group.objective) for index, group in enumerate(spec.groups)
    ]
    for at, own in owners or [(("objective",), spec.objective)]:
        theta = own.theta or spec.objective.theta or (0.0,)
        for name in ("targets", "relative_targets"):
            values = getattr(own, name) or getattr(spec.objective, name)
            if values and len(values) != len(theta):
                where = (*at, name) if getattr(own, name) else (*at, "theta")
                message = f"{name} has {len(values)} value(s), and theta has {len(theta)}."
                yield (
                    where if own.theta or getattr(own, name) else ("objective", name),
                    message,
                    f"Give one of {name} for each theta.",
                )
        if spec.objective.type == "minimax" and not (own.targets or spec.objective.targets):
            yield at, "minimax needs targets.", "Give the information wanted at each theta."
    for at, own in [(("objective",), spec.objective), *owners]:
        if own.targets and spec.objective.type != "minimax":
            mend = "Set objective.type to minimax, or use relative_targets for the curve's shape."
            yield (*at, "targets"), "targets applies to minimax only.", mend


def _objective_settings(spec: Spec) -> Iterator[Finding]:
    objective = spec.objective
    if objective.type == "robust" and objective.gamma is None:
        mend = "Give the number of items on a form that may be overrated."
        yield ("objective", "type"), "robust needs gamma.", mend
    for name, types in (("k", ("de_jong", "soyster")), ("gamma", ("robust",))):
        if getattr(objective, name) is not None and objective.type not in types:
            message = f"{name} applies to {' and '.join(types)} only."
            yield ("objective", name), message, "Remove it, or change objective.type."


def _objective_draws(spec: Spec) -> Iterator[Finding]:
    if spec.objective.type in _NEED_DRAWS and not spec.draws_from:
        message = f"{spec.objective.type} needs draws of the item parameters."
        yield ("objective", "type"), message, f"{GET_DRAWS} Or use maximin."


def _constraint_draws(spec: Spec) -> Iterator[Finding]:
    owners = [
        ((), spec.constraints),
        *((("groups", g), o.constraints) for g, o in enumerate(spec.groups)),
    ]
    for at, constraints in owners:
        for index, constraint in enumerate(constraints):
            if constraint.alpha is not None and not spec.draws_from:
                message = "A constraint with alpha needs draws of the item parameters."
                yield (*at, "constraints", index, "alpha"), message, GET_DRAWS


def _uncertainty(spec: Spec) -> Iterator[Finding]:
    if spec.uncertainty is None:
        return
    method, file = spec.uncertainty.method, spec.uncertainty.file
    if method == "file" and not file:
        yield ("uncertainty", "method"), "Method file needs a file.", "Add file: draws.npz."
    if method != "file" and file:
        message = f"Method {method} reads no file."
        yield ("uncertainty", "file"), message, "Remove file, or set method to file."
    if method in ("bootstrap", "posterior") and not spec.responses:
        yield ("uncertainty", "method"), f"Method {method} needs responses.", GET_DRAWS
    if method != "standard_errors" and "distribution" in spec.uncertainty.model_fields_set:
        message = "distribution applies to method standard_errors only."
        yield ("uncertainty", "distribution"), message, "Remove it, or change the method."


def _parameters(spec: Spec) -> Iterator[Finding]:
    given = spec.parameters
    if spec.responses and given.model_fields_set:
        message = "responses and parameters are both given, and only one can be used."
        mend = "Keep responses to calibrate the items, or parameters to take them as they are."
        yield ("parameters", "file"), message, mend
    elif given.sheet and not given.file:
        mend = "Add parameters.file; it may be the bank's own workbook."
        yield ("parameters", "sheet"), "parameters.sheet is given without a file.", mend
    for name in given.columns:
        if not _PARAMETER.fullmatch(name):
            known = ["a", "b", "c", "d", "b1", "d1", "se_a", "se_b", "se_d", "model", "item_id"]
            mend = f"Write {{parameter: column}}. {suggest(name, known)}"
            yield ("parameters", "columns", name), f"'{name}' is not an item parameter.", mend


_CHECKS: tuple[tuple[Callable[[Spec], Iterator[Finding]], str], ...] = (
    (_groups, "groups"),
    (_points, "objective groups"),
    (_objective_settings, "objective"),
    (_objective_draws, "objective responses uncertainty"),
    (_constraint_draws, "responses uncertainty"),
    (_uncertainty, "responses uncertainty"),
    (_parameters, "parameters"),
)

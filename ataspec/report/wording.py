"""A summary in sentences, which the terminal, the page and the workbook all use."""

from collections.abc import Sequence
from typing import Any

from ataspec.errors import some

Summary = dict[str, Any]

_OBJECTIVES = {
    "cc_maximin": "the lowest {alpha:g}-quantile of information",
    "maximin": "the lowest information at the estimates",
    "minimax": "the greatest distance from a target",
}


def verdict(summary: Summary) -> str:
    forms, broken = len(summary["forms"]), len(summary["violations"])
    breaches = f"{broken:,} breach{'es' * (broken != 1)}"
    if summary["status"] == "infeasible":
        return f"The rules cannot all be met: this is proved. The closest forms have {breaches}."
    if broken and "search" in summary:
        return f"These forms have {breaches} of the rules. It is not proved that they must."
    if broken:
        return f"The forms have {breaches} of the rules."
    met = f"All {forms:,} forms meet every rule" if forms > 1 else "The form meets every rule"
    if summary.get("search", {}).get("stopped_by") == "interrupt":
        return f"{met}, though the search was interrupted."
    return met + (", and nothing better exists." if summary["status"] == "optimal" else ".")


def objective(summary: Summary) -> str:
    if summary["objective"] is None:
        return ""
    kind = summary["objective_type"]
    meaning = _OBJECTIVES.get(kind, "the lowest guarded information").format(alpha=summary["alpha"])
    text = f"Objective ({kind}, {meaning}): {summary['objective']:.4f}."
    if summary["bound"] is None or summary["status"] == "optimal":
        return text
    gap = f", a gap of {summary['gap']:.2%}" if summary.get("gap") is not None else ""
    return f"{text} The bound is {summary['bound']:.4f}{gap}."


def precision(summary: Summary) -> list[str]:
    points = [point for form in summary["forms"] for point in form["points"]]
    if not points:
        return []
    assured, drawn = summary["assured"], points[0]["quantile"] is not None
    warning = (
        "The estimate, and even the bootstrap quantile, of optimised forms tend"
        if drawn
        else "The estimate for optimised forms tends"
    ) + " to overstate true information."
    if assured["all_forms"] is None:
        return [warning, f"There is no assured figure. {assured['reason']}"]
    error = assured["standard_error"]
    return [
        f"With probability {1 - summary['alpha']:.4g}, true information is at least "
        f"{round_down(assured['all_forms'])} on all forms and at all θ points at once"
        + (f": a standard error of measurement of {error:.3f} or less." if error else "."),
        f"Quote the assured figure. {warning}",
    ]


def round_down(value: float) -> str:
    """A lower bound must not grow in the printing."""
    return f"{int(value * 100) / 100:.2f}"


def span(ends: Sequence[float | None]) -> str:
    low, high = ends
    if low is None:
        return "any" if high is None else f"≤ {high:g}"
    if high is None:
        return f"≥ {low:g}"
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"


def violation(found: dict[str, Any]) -> str:
    forms, item = found["forms"], found["item"]
    places = [f"item {item}"] if item else []
    places += [f"form{'s' * (len(forms) > 1)} {some(forms, 8)}"] if forms else []
    where = f" ({' on '.join(places)})" if places else ""
    return f"{found['rule']}{where} is {found['value']:.6g}, and should be {span(found['range'])}."

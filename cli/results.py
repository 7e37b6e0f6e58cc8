"""A finished stage, in words and tables."""

import sys
from typing import Any

from ataspec import Result
from ataspec.errors import some
from ataspec.report import wording
from ataspec_cli.grids import grid
from ataspec_cli.text import figure, say

Summary = dict[str, Any]

_MOST_VIOLATIONS = 15


def show(command: str, result: Result, interrupted: bool) -> None:
    summary = result.summary
    if command == "calibrate":
        _out(
            f"Calibrated {summary['items']:,} items ({summary['model']}); log-likelihood "
            f"{summary['log_likelihood']:.3f}. {len(summary['flagged'])} flagged, "
            f"{len(summary['left_out'])} left out. See {result.out / 'parameters.csv'}."
        )
    elif command == "bootstrap":
        drawn = f"{summary['draws']:,} draws of {summary['items']:,} items ({summary['method']})"
        _out(f"{drawn} are in {result.out / 'draws.npz'}.")
    elif "violations" not in summary:
        if result.ok:
            _out(
                f"The spec and its data are valid: {summary['forms']:,} form(s) from "
                f"{summary['usable_items']:,} usable items. No conflict between rules was found."
            )
    else:
        _show_forms(command, result, interrupted)


def show_trouble(result: Result, interrupted: bool) -> None:
    """On stderr, and whatever the options: a broken rule must never pass in silence."""
    summary = result.summary
    violations = summary.get("violations", [])
    for violation in violations[:_MOST_VIOLATIONS]:
        say(wording.violation(violation), "broken")
    if rest := violations[_MOST_VIOLATIONS:]:
        rules = some(dict.fromkeys(violation["rule"] for violation in rest))
        say(f"{len(rest):,} more, of {rules}. --json lists them all.", "broken")
    for conflict in summary.get("conflicts", []):
        say(conflict["reason"], "why")
        for relaxation in conflict["relaxations"]:
            say(f"{relaxation}.", "try")
    if interrupted:
        say(f"Interrupted. The best forms so far are in {result.out}.")


def _show_forms(command: str, result: Result, interrupted: bool) -> None:
    summary = result.summary
    if command != "assemble":
        _rule_table(summary)
    _precision_table(summary)
    print()
    for sentence in (
        wording.verdict(summary),
        wording.objective(summary),
        *wording.precision(summary),
    ):
        if sentence:
            _out(sentence)
    if command != "check":
        names = [
            "forms.csv",
            *(["forms.xlsx", "report.html"] * (command == "report" and not interrupted)),
        ]
        _out(f"In {result.out}: {', '.join(names)}.")


def _rule_table(summary: Summary) -> None:
    header = ["Rule", "Range", *(str(form["form"]) for form in summary["forms"])]
    broken = {(v["rule"], form) for v in summary["violations"] for form in v["forms"]}
    rows = [
        [
            rule["rule"].removeprefix("content."),
            wording.span(rule["range"]),
            *(
                figure(value) + "!" * (value is not None and (rule["rule"], form) in broken)
                for form, value in enumerate(rule["values"], start=1)
            ),
        ]
        for rule in summary["rules"]
    ]
    grid("Rules by form" + " (! is broken)" * bool(broken), header, rows, labels=2)


def _precision_table(summary: Summary) -> None:
    points = [(form, point) for form in summary["forms"] for point in form["points"]]
    if not points:
        return
    named = {
        "information": "Estimate",
        "quantile": "Quantile",
        "assured": "Assured",
        "standard_error": "SEM",
    }
    shown = {key: name for key, name in named.items() if any(p[key] is not None for _, p in points)}
    rows = [
        [
            f"{form['form']} {form['group'] or ''}".strip() if point is form["points"][0] else "",
            str(form["length"]) if point is form["points"][0] else "",
            f"{point['theta']:g}",
            *(figure(point[key]) for key in shown),
        ]
        for form, point in points
    ]
    alpha = f" (α = {summary['alpha']:g})" * (len(shown) > 1)
    grid(f"Test information{alpha}", ["Form", "Items", "θ", *shown.values()], rows)


def _out(text: str) -> None:
    say(text, stream=sys.stdout)

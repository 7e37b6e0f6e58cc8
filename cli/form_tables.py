"""The forms' rules and precision, as tables for the terminal."""

from ataspec.report import wording
from ataspec.report.wording import Summary
from ataspec_cli.grids import grid
from ataspec_cli.text import figure


def rule_table(summary: Summary) -> None:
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


def precision_table(summary: Summary) -> None:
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

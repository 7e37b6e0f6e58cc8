"""All the plots that these findings allow, by the names of their files."""

from ataspec.report.canvas import house_style
from ataspec.report.curve_plots import curve_plots
from ataspec.report.findings import Findings
from ataspec.report.plot import Plot
from ataspec.report.run_plots import run_plots


def draw_plots(findings: Findings) -> dict[str, Plot]:
    with house_style():
        return dict((*curve_plots(findings), *run_plots(findings)))

"""Audited forms → the summary, plots, report.html and forms.xlsx."""

"""Assemble test forms from an item bank, allowing for calibration error."""

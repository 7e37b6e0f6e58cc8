"""Draws of the item parameters, which stand for their calibration error."""

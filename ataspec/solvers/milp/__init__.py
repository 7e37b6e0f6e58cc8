"""The exact solver and linear bounds, on HiGHS."""

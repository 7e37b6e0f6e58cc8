"""Simulated pools with known truth, and repeated assembly on them."""

"""Simulated annealing: one search loop for every rule and objective."""

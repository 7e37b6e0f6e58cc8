"""A slow, plain marginal likelihood that shares no code with the compiled one."""

import numpy as np

from ataspec.irt.curves import probabilities
from ataspec.irt.responses import Responses
from ataspec.study.pool import PoolDesign, simulate_pool

MODELS = ("rasch", "1pl", "2pl", "3pl", "gpcm", "grm")


def small_pool(model, seed=1, items=8, respondents=600, per_item=400):
    return simulate_pool(PoolDesign(items, respondents, per_item, model), seed)


def to_matrix(responses):
    matrix = np.full((responses.respondents, len(responses.item_ids)), -1)
    rows = np.repeat(np.arange(responses.respondents), np.diff(responses.starts))
    matrix[rows, responses.items] = responses.scores
    return matrix


def to_responses(matrix):
    return Responses.from_matrix([f"I{k + 1:04}" for k in range(matrix.shape[1])], matrix)


def log_likelihood(items, matrix, weights=1.0, sd=1.0, theta=None):
    theta = np.linspace(-6, 6, 49) if theta is None else theta
    density = np.exp(-(theta**2) / 2) / np.exp(-(theta**2) / 2).sum()
    chance = np.stack([probabilities(items, sd * node) for node in theta])
    given = chance[:, np.arange(matrix.shape[1]), matrix]
    return (weights * np.log(density @ np.where(matrix >= 0, given, 1.0).prod(axis=-1))).sum()


def gradient(function, point, nudge=1e-5):
    steps = nudge * np.eye(point.size).reshape(-1, *point.shape)
    slopes = np.array([(function(point + s) - function(point - s)) / (2 * nudge) for s in steps])
    return slopes.reshape(*point.shape, *slopes.shape[1:])

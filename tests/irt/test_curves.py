import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

from ataspec.irt.curves import expected_score, information, probabilities
from ataspec.irt.parameters import ItemParameters
from ataspec.irt.quantile import lower_quantile, quantile_rank
from ataspec.irt.responses import Responses

nan = np.nan
BANK = ItemParameters(
    tuple("RTHPG"),
    ("rasch", "2pl", "3pl", "gpcm", "grm"),
    np.array([1.0, 1.6, 1.2, 0.8, 2.0]),
    np.array([[0.5, nan, nan], [-0.8, nan, nan], [0.6, nan, nan], [0.8, 0.4, -1.2], [1, -2, nan]]),
    np.array([0, 0, 0.2, 0, 0]),
)
abilities = st.floats(-4, 4)


@given(abilities)
def test_probabilities_match_the_difficulty_form_of_each_model(theta):
    rasch, two = expit(theta + 0.5), expit(1.6 * (theta - 0.5))
    three = 0.2 + 0.8 * expit(1.2 * (theta + 0.5))
    odds = np.exp(np.cumsum([0, *(0.8 * (theta - b) for b in (-1, 0.5, 2))]))
    first, second = expit(2 * (theta + 0.5)), expit(2 * (theta - 1))
    expected = np.array(
        [
            *([1 - p, p, 0, 0] for p in (rasch, two, three)),
            odds / odds.sum(),
            [1 - first, first - second, second, 0],
        ]
    )
    np.testing.assert_allclose(probabilities(BANK, theta), expected, atol=1e-12)
    np.testing.assert_allclose(expected_score(BANK, theta), expected @ np.arange(4), atol=1e-12)


def test_difficulties_are_those_of_that_form():
    expected = [[-0.5, nan, nan], [0.5, nan, nan], [-0.5, nan, nan], [-1, 0.5, 2], [-0.5, 1, nan]]
    np.testing.assert_allclose(BANK.difficulties(), expected)
    assert BANK.top_scores.tolist() == [1, 1, 1, 3, 2]


@given(abilities, st.sampled_from([[0, 1, 2], [3], [4, 2], [0, 1, 2, 3, 4]]))
def test_information_is_the_expected_curvature_of_the_log_likelihood(theta, chosen):
    items, h = BANK.take(chosen), 1e-3
    low, mid, high = (np.log(probabilities(items, theta + k * h) + 1e-300) for k in (-1, 0, 1))
    expected = -(np.exp(mid) * (low - 2 * mid + high)).sum(axis=-1) / h**2
    np.testing.assert_allclose(information(items, theta), expected, rtol=1e-3, atol=1e-8)


@pytest.mark.parametrize("chosen", [[0, 1, 2], [0, 1, 2, 3, 4]])
@pytest.mark.parametrize("theta", [-1000, -40, 40, 1000])
def test_information_vanishes_far_out(theta, chosen):
    np.testing.assert_allclose(information(BANK.take(chosen), theta), 0, atol=1e-9)


@pytest.mark.parametrize("curve", [information, probabilities, expected_score])
def test_draws_give_what_each_would_alone(curve):
    sets = [(BANK.a * k, BANK.d + k, BANK.c * k) for k in (0.5, 1, 2)]
    draws = ItemParameters(BANK.ids, BANK.models, *map(np.stack, zip(*sets, strict=True)))
    alone = [curve(ItemParameters(BANK.ids, BANK.models, *one), 0.3) for one in sets]
    np.testing.assert_allclose(curve(draws, 0.3), alone)


def test_columns_keep_binary_and_polytomous_steps_apart():
    columns = BANK.select(["G", "T"]).columns()
    assert list(columns) == ["a", "d", "d1", "d2", "d3"]
    np.testing.assert_array_equal([columns["d"], columns["d2"]], [[nan, -0.8], [-2, nan]])


@given(st.integers(1, 999), st.integers(1, 5000))
def test_the_quantile_has_the_rank_of_exact_arithmetic(thousandths, draws):
    rank = math.ceil(Fraction(thousandths, 1000) * draws)
    assert quantile_rank(thousandths / 1000, draws) == rank
    assert lower_quantile(np.arange(draws, 0.0, -1), thousandths / 1000) == rank


def test_responses_keep_the_observed_cells_alone():
    responses = Responses.from_matrix("ABC", np.array([[1, -1, 0], [-1, -1, -1], [-1, 2, -1]]))
    assert responses.starts.tolist() == [0, 2, 2, 3]
    assert (responses.items.tolist(), responses.scores.tolist()) == ([0, 2, 1], [1, 0, 2])

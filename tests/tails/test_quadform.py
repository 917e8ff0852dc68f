import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import distperiod as dp
from distperiod.tails.quadform import METHODS, classical_log_p

WEIGHTS = [6, 3, 1]
# The inputs of Imhof (1961) and Davies (1980).
PUBLISHED = [
    ([1, 1, 1], [1, 7, 20], [0.9457862, 0.5064382, 0.1239591]),
    ([2, 2, 2], [2, 20, 60], [0.9935471, 0.3997950, 0.0161030]),
    ([6, 4, 2], [10, 50, 120], [0.9973193, 0.4352506, 0.0087690]),
]


@pytest.mark.parametrize(("dof", "x", "p"), PUBLISHED)
def test_published_tails(dof, x, p):
    def found(method):
        return np.exp(dp.quadform_logsf(WEIGHTS, x, dof, method))

    assert found("imhof") == pytest.approx(p, abs=1e-6)
    assert found("exact") == pytest.approx(p, abs=1e-6)
    assert found("saddlepoint") == pytest.approx(p, rel=0.02)
    assert found("montecarlo") == pytest.approx(p, abs=4 * 0.5 / math.sqrt(10_000))


@pytest.mark.parametrize("x", [0.5, 7, 20, 300])
def test_saddlepoints_equal_their_textbook_formulas(x):
    lam = np.array(WEIGHTS)
    s = optimize.brentq(lambda s: np.sum(lam / (1 - 2 * s * lam)) - x, -99, 0.08333, xtol=1e-15)
    w = np.sign(s) * np.sqrt(2 * s * x + np.log(1 - 2 * s * lam).sum())
    u = s * np.sqrt(np.sum(2 * lam**2 / (1 - 2 * s * lam) ** 2))
    expected = stats.norm.sf(w + np.log(u / w) / w)
    assert dp.quadform_logsf(WEIGHTS, x) == pytest.approx(np.log(expected))
    expected = stats.norm.sf(w) + stats.norm.pdf(w) * (1 / u - 1 / w)
    assert dp.quadform_logsf(WEIGHTS, x, method="lugannani-rice") == pytest.approx(np.log(expected))


@pytest.mark.parametrize("x", [100, 1e3, 1e4, 1e6, 1e10, 1e14, 1e200])
def test_far_tail_keeps_its_relative_accuracy(x):
    truth = -x / 12 + math.log(2.4 - 1.5 * math.exp(-x / 12) + 0.1 * math.exp(-5 * x / 12))
    assert dp.quadform_logsf(WEIGHTS, x, 2, "exact") == pytest.approx(truth, 1e-10, 1e-8)
    for method in ("saddlepoint", "lugannani-rice"):
        assert dp.quadform_logsf(WEIGHTS, x, 2, method) == pytest.approx(truth, 1e-10, 0.1)


@given(st.floats(0.3, 3000), st.floats(1e-9, 1 - 1e-9), st.floats(-100, 100))
def test_one_chi_square_of_either_sign(dof, p, log_scale):
    x, scale = stats.chi2.isf(p, dof), 10**log_scale
    for method in ("imhof", "exact"):
        above = dp.quadform_logsf([scale], x * scale, dof, method)
        below = dp.quadform_logsf([-scale], -x * scale, dof, method)
        assert np.exp([above, below]) == pytest.approx([p, 1 - p], abs=1e-10)


@given(st.integers(1, 60), st.integers(1, 100_000), st.floats(-200, -0.001))
def test_ratio_of_chi_squares_follows_the_f_law(terms, rest, log_p):
    share = stats.beta.ppf(math.exp(log_p), rest / 2, terms / 2)
    f = 1 / max(share, 1e-30) - 1
    truth = stats.f.logsf(f * rest / terms, terms, rest)
    assert dp.quadform_logsf([1, -f], 0, [terms, rest], "exact") == pytest.approx(truth, abs=1e-7)


def test_f_law_below_the_smallest_float():
    assert classical_log_p(50.0, 2, 1000) == pytest.approx(-500 * math.log(51), rel=1e-10)


@pytest.mark.parametrize("method", ["saddlepoint", "lugannani-rice", "exact"])
def test_smooth_through_the_mean(method):
    x = 20 + np.array([-1e-3, -1e-7, -1e-12, 0, 1e-12, 1e-7, 1e-3])
    log_p = dp.quadform_logsf(WEIGHTS, x, 2, method)
    line = np.interp(x, x[[0, -1]], log_p[[0, -1]])
    assert log_p == pytest.approx(line, abs=1e-8)


@pytest.mark.parametrize(("method", "limit"), [("imhof", 1e-12), ("montecarlo", 1 / 10_001)])
def test_a_method_says_when_p_is_beyond_it(method, limit):
    with pytest.warns(dp.DistperiodWarning, match="below the limit"):
        assert dp.quadform_logsf(WEIGHTS, 2000, 2, method) == pytest.approx(math.log(limit))


@pytest.mark.parametrize("method", METHODS)
def test_outside_the_support(method):
    assert dp.quadform_logsf([1, 2, 0], 0, method=method) == 0
    assert dp.quadform_logsf([-1, -2], 0, method=method) == -math.inf
    assert list(dp.quadform_logsf([1, -2], [-math.inf, math.inf], method=method)) == [0, -math.inf]


def test_monte_carlo_is_seeded():
    a, b, c = (dp.quadform_logsf(WEIGHTS, 7, method="montecarlo", seed=s) for s in (1, 1, 2))
    assert a == b != c


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([], 1), "one or more"),
        (([1, math.nan], 1), "finite"),
        (([1, 2], math.nan), "NaN"),
        (([1, 2], 1, [1, 0]), "dof must be positive"),
        (([1, 2], 1, [1, 1, 1]), "one dof for each"),
        (([1, 2], 1, None, "davies"), "method must be one of"),
    ],
)
def test_refusals(arguments, words):
    with pytest.raises(dp.InputError, match=words):
        dp.quadform_logsf(*arguments)

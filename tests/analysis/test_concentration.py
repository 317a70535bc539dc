"""Inequality indices and Lorenz curves against their definitions and closed forms."""

import math

import numpy as np
import pytest
from scipy import special, stats

import jaxweibull as jw

VALUES = np.array([3.0, 1, 1, 8, 2.5, 3, 3, 20])
FRACTIONS = np.array([0, 1e-6, 0.1, 0.5, 0.9, 0.999999, 1])


def indices(source, orders=(0, 0.5, 1)):
    return jw.inequality(source, orders).set_index("measure")["value"]


def test_sample_indices_follow_their_definitions():
    r = VALUES / VALUES.mean()
    found = indices(VALUES, [-1, 0, 0.5, 1, 2, 1 + 1e-12])
    expected = [
        np.abs(r - r[:, None]).mean() / 2,
        (np.mean(1 / r) - 1) / 2,
        -np.log(r).mean(),
        -4 * (np.sqrt(r).mean() - 1),
        np.mean(r * np.log(r)),
        r.var() / 2,
        np.mean(r * np.log(r)),
    ]
    np.testing.assert_allclose(found, expected, rtol=1e-10)
    assert list(found.index[:3]) == ["gini", "entropy:-1", "entropy:0"]


def test_equal_values_have_no_inequality():
    np.testing.assert_allclose(indices([4, 4, 4]), 0, atol=1e-15)


def test_sample_lorenz_curve_joins_the_running_shares():
    steps = np.linspace(0, 1, len(VALUES) + 1)
    np.testing.assert_allclose(jw.lorenz(VALUES, steps)["share"], np.r_[0, np.sort(VALUES).cumsum()] / VALUES.sum())
    curve = jw.lorenz(VALUES)
    assert 1 - 2 * np.trapezoid(curve["share"], curve["fraction"]) == pytest.approx(indices(VALUES)["gini"])


@pytest.mark.parametrize("name", ["gdp-growth", "insulating-fluid"])
def test_fitted_weibull(name):
    fit = jw.fit(jw.datasets.load(name))
    k = fit.estimate("shape")
    log_mean = special.gammaln(1 + 1 / k)

    def entropy(c):
        return math.expm1(special.gammaln(1 + c / k) - c * log_mean) / (c * (c - 1))

    theil, deviation = special.digamma(1 + 1 / k) / k - log_mean, np.euler_gamma / k + log_mean
    expected = [1 - 2 ** (-1 / k), entropy(-0.5), deviation, entropy(0.5), theil, entropy(3), math.inf]
    np.testing.assert_allclose(indices(fit, [-0.5, 0, 0.5, 1, 3, -k]), expected, rtol=1e-9)
    shares = special.gammainc(1 + 1 / k, stats.expon.ppf(FRACTIONS))
    np.testing.assert_allclose(jw.lorenz(fit, FRACTIONS)["share"], shares, rtol=1e-8)


def test_fitted_lognormal():
    fit = jw.fit(jw.datasets.load("gdp-growth"), model="lognormal")
    sigma = fit.estimate("sigma")
    expected = [math.erf(sigma / 2), sigma**2 / 2, sigma**2 / 2, math.expm1(sigma**2) / 2]
    np.testing.assert_allclose(indices(fit, [0, 1, 2]), expected, rtol=1e-8)
    shares = stats.norm.cdf(stats.norm.ppf(FRACTIONS) - sigma)
    np.testing.assert_allclose(jw.lorenz(fit, FRACTIONS)["share"], shares, rtol=1e-8)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: jw.inequality(jw.datasets.load("insulating-fluid")), "Censored"),
        (lambda: jw.lorenz(jw.datasets.load("insulating-fluid")), "Censored"),
        (lambda: jw.inequality([1, -2]), "negative"),
        (lambda: jw.inequality(VALUES, ["theil"]), "order"),
        (lambda: jw.lorenz(VALUES, [50]), "from 0 to 1"),
        (lambda: jw.lorenz(jw.fit(jw.datasets.load("gdp-growth"), model="normal")), "negative values"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(jw.InputError, match=words):
        call()


def test_a_mixture_whose_quantiles_leap_has_its_lorenz_curve_and_entropy_index():
    ranges = {"p": (0, 1), "s": "scale", "u": "scale"}
    family = jw.Family("mixture", ranges, survival="p*exp(-(t/s)^4) + (1 - p)*exp(-(t/u)^4)")
    random = np.random.default_rng(0)
    fit = jw.fit(np.r_[random.weibull(4, 13), 100 * random.weibull(4, 16)], model=family)
    p, *scales = (fit.parameters[name] for name in ranges)
    weights, scales = np.array([p, 1 - p]), np.array(scales)
    mean, square = (weights @ scales**k * special.gamma(1 + k / 4) for k in (1, 2))
    assert indices(fit, 2)["entropy:2"] == pytest.approx((square / mean**2 - 1) / 2, abs=3e-4)
    hazards = (np.array([0.5, 1, 30, 80, 120])[:, None] / scales) ** 4
    shares = special.gammainc(1.25, hazards) @ (weights * scales) / (weights @ scales)
    np.testing.assert_allclose(jw.lorenz(fit, -np.expm1(-hazards) @ weights)["share"], shares, atol=3e-4)

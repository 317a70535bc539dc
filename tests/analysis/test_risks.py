"""Exact risks against their definition, integrated numerically, and against simulation."""

import math

import numpy as np
import numpyro.distributions as dist
import pytest
from scipy import integrate, optimize, stats

import jaxweibull as jw

PRIOR = "inverse-gamma(2, scale=3)"


def integrated(estimate, m, theta, a=None, breaks=(), upto=40):
    def term(t):
        error = estimate(t) / theta - 1
        loss = (theta * error) ** 2 if a is None else math.expm1(a * error) - a * error
        return loss * stats.gamma.pdf(t, m, scale=theta / m)

    return integrate.quad(term, 0, upto * theta, points=[theta, *breaks], epsabs=0, epsrel=1e-11, limit=200)[0]


@pytest.mark.parametrize(
    ("m", "theta", "a"), [(6, 1.7, None), (1, 4.0, None), (9, 0.8, 1.0), (12, 2.0, -2.0), (2, 3.0, 2.5), (2, 3.0, 4.0)]
)
def test_pre_test_risk_is_the_integral_of_its_loss(m, theta, a):
    """With m = 2 the weight is 0.8, so a = 2.5 and a = 4 meet and pass the limit of the usual closed form."""
    guess, b, alpha = 2.0, 2.5, 0.05
    low, high = guess * stats.chi2.ppf([alpha / 2, 1 - alpha / 2], 2 * m) / (2 * m)
    weight, multiple = m / (m + b - 2), m / (m + 1) if a is None else m / a * (1 - math.exp(-a / (m + 1)))

    def estimate(t):
        return weight * t + (1 - weight) * guess if low < t < high else multiple * t

    loss = "squared" if a is None else f"relative-linex:{a}"
    risk = jw.exact_risk(f"pre-test(guess={guess}, b={b}, alpha={alpha})", m, theta, loss)
    assert risk == pytest.approx(integrated(estimate, m, theta, a, (low, high), upto=100), rel=1e-9)


@pytest.mark.parametrize(
    ("method", "prior", "estimate"),
    [
        ("maximum", None, lambda t: t),
        ("best-multiple", None, lambda t: 8 * t / 9),
        ("shrinkage(guess=3, b=6)", None, lambda t: (8 * t + 4 * 3) / 12),
        ("closed-form", PRIOR, lambda t: (8 * t + 3) / 9),
        ("closed-form", {"theta": "power(-1)"}, lambda t: 8 * t / 7),
        ("map", dist.InverseGamma(2.0, 3.0), lambda t: (8 * t + 3) / 11),
    ],
)
def test_linear_rules(method, prior, estimate):
    assert jw.exact_risk(method, 8, 1.5, prior=prior) == pytest.approx(integrated(estimate, 8, 1.5), rel=1e-9)
    linex = jw.exact_risk(method, 8, 1.5, "relative-linex:0.5", prior=prior, built_for="squared")
    assert linex == pytest.approx(integrated(estimate, 8, 1.5, 0.5), rel=1e-9)


def test_the_noninformative_bayes_rule_is_the_best_multiple_under_relative_linex():
    bayes = jw.exact_risk("closed-form", 6, 2, "relative-linex:1", prior="power(-1)")
    assert bayes == pytest.approx(7 * math.expm1(-1 / 7) + 1, rel=1e-12)
    assert bayes == pytest.approx(jw.exact_risk("best-multiple", 6, 2, "relative-linex:1"), rel=1e-12)


def test_an_infinite_risk_is_infinite():
    assert jw.exact_risk("maximum", 2, loss="relative-linex:2") == math.inf


def test_a_hopeless_guess_is_always_rejected():
    thetas = np.array([[1e-9, 1e-4], [1e4, 1e9]])
    for loss in "squared", "relative-linex:1":
        expected = jw.exact_risk("best-multiple", 6, thetas, loss)
        np.testing.assert_allclose(jw.exact_risk("pre-test(guess=1)", 6, thetas, loss), expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("text", "distribution"),
    [("uniform(1, 4)", stats.uniform(1, 3)), ("gamma(2.5, rate=2)", stats.gamma(2.5, scale=0.5))],
)
@pytest.mark.parametrize("method", ["maximum", "closed-form", "map", "shrinkage(guess=2)"])
def test_bayes_risk_is_the_average_risk(method, text, distribution):
    average = distribution.expect(lambda theta: jw.exact_risk(method, 10, theta, prior=PRIOR))
    assert jw.bayes_risk(method, 10, text, prior=PRIOR) == pytest.approx(average, rel=1e-8)


@pytest.mark.parametrize(("true_prior", "mean"), [("uniform(0, {twice})", 1.1844), ("gamma(1, scale={mean})", 1.0952)])
def test_crossovers(true_prior, mean):
    def excess(x):
        text = true_prior.format(mean=x, twice=2 * x)
        return jw.bayes_risk("closed-form", 80, text, prior=PRIOR) - jw.bayes_risk("maximum", 80, text)

    assert optimize.brentq(excess, 0.5, 5) == pytest.approx(mean, abs=5e-5)
    assert excess(0.5) > 0 > excess(5)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: jw.exact_risk("lindley", 5), "no exact risk"),
        (lambda: jw.exact_risk("maximum", 0), "failures"),
        (lambda: jw.exact_risk("maximum", 5, [1, -1]), "theta must be"),
        (lambda: jw.exact_risk("maximum", 5, "one"), "theta must be"),
        (lambda: jw.exact_risk("maximum", 5, loss="linex:1"), "relative-linex"),
        (lambda: jw.exact_risk("pre-test", 5), "guess"),
        (lambda: jw.exact_risk("map", 5), "needs inverse-gamma"),
        (lambda: jw.exact_risk("map", 5, prior="gamma(1, rate=1)"), "needs inverse-gamma"),
        (lambda: jw.exact_risk("map", 5, prior="power(-1, high=3)"), "without bounds"),
        (lambda: jw.exact_risk("map", 5, prior={"scale": "power(-1)"}), "theta alone"),
        (lambda: jw.exact_risk("closed-form", 1, prior="power(-1)"), "does not exist"),
        (lambda: jw.bayes_risk("pre-test(guess=1)", 5, "uniform(0, 1)"), "closed form"),
        (lambda: jw.bayes_risk("maximum", 5, "uniform(-1, 1)"), "true_prior"),
        (lambda: jw.bayes_risk("maximum", 5, "power(0)"), "true_prior"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(jw.InputError, match=words):
        call()

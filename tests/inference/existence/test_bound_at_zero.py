"""A parameter of any sign, such as the lognormal's mu, under a prior that starts at 0."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

import jaxweibull as jw
from jaxweibull.engine import verdicts
from jaxweibull.inference.estimators import combine
from jaxweibull.inference.problem import Problem
from jaxweibull.inference.status import Cause
from jaxweibull.model.families.catalogue import parse_model
from jaxweibull.model.priors.prior import parse_prior
from jaxweibull.model.quantities import parse_quantities
from jaxweibull.model.sample import Sample
from tests.independent import life_data

TIMES = np.sort(np.random.default_rng(0).lognormal(0.5, 0.7, 12))


def posterior(shape):
    return jw.posterior(TIMES, {"mu": f"gamma({shape}, rate=0.1)", "sigma": "gamma(1, rate=0.1)"}, model="lognormal")


def mean_power_of_mu(shape, power):
    """By the trapezoid rule in the logs of mu and sigma. Below the least mu, the likelihood is constant."""
    log_mu, step = np.linspace(-40, 4, 4001, retstep=True)
    mu = np.exp(log_mu)[:, None]
    sigma = np.geomspace(0.1, 100, 300)
    squares = ((np.log(TIMES) - mu) ** 2).sum(axis=1, keepdims=True)
    height = special.logsumexp(-11 * np.log(sigma) - squares / sigma**2 / 2 - 0.1 * (sigma + mu), axis=1)

    def integral(exponent):
        terms = np.exp(height + exponent * log_mu)
        return np.trapezoid(terms, dx=step) + terms[0] / exponent

    return integral(shape + power) / integral(shape)


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "q"), [(1, 0.5), (0.7, 0.5), (1.5, 1), (0.001, -1), (0.05, -1)])
def test_the_mass_next_to_the_bound_is_integrated(shape, q):
    right = mean_power_of_mu(shape, -q) ** (-1 / q)
    assert posterior(shape).estimate("mu", f"entropy:{q}") == pytest.approx(right, rel=1e-5)


@pytest.mark.slow
def test_a_lower_end_of_the_support_has_its_negative_power():
    family = jw.Family("shifted", {"m": "location", "s": "scale"}, "(t - m) / s", support=["m", "inf"])
    post = jw.posterior(TIMES, {"m": "uniform(0, 5)"}, model=family, fix={"s": 12})
    # The posterior of m is proportional to exp(m), up to the first failure.
    right = np.sqrt(np.pi) * special.erfi(np.sqrt(TIMES[0])) / np.expm1(TIMES[0])
    assert post.estimate("m", "entropy:0.5") == pytest.approx(right**-2, rel=1e-6)


@pytest.mark.slow
def test_a_coefficient_has_its_mass_next_to_the_bound_too():
    x = np.linspace(-1, 1, 12)
    times = np.random.default_rng(0).permutation(TIMES) ** 0.5 * np.exp(0.5 * x)
    log_slope, step = np.linspace(-40, 3, 4001, retstep=True)
    slope = np.exp(log_slope)[:, None]
    log_scale = np.linspace(-4, 4, 300)
    hazards = (times**2 * np.exp(-2 * slope * x)).sum(axis=1, keepdims=True) * np.exp(-2 * log_scale)
    height = special.logsumexp(-24 * log_scale - hazards - log_scale**2 / 8 - slope, axis=1)

    def integral(exponent):
        terms = np.exp(height + exponent * log_slope)
        return np.trapezoid(terms, dx=step) + terms[0] / exponent

    frame = pd.DataFrame({"time": times, "x": x})
    prior = {"coef:x": "gamma(0.05, rate=1)", "scale": "lognormal(0, 2)"}
    post = jw.posterior(frame, prior, covariates="x", fix={"shape": 2})
    assert post.estimate("coef:x") == pytest.approx(integral(1.05) / integral(0.05), rel=1e-5)
    with pytest.raises(jw.NoEstimateError, match="infinite"):
        post.estimate("coef:x", "entropy:0.5")


@pytest.mark.parametrize("family", ["lognormal", "normal"])
@pytest.mark.parametrize(
    ("prior", "loss", "expected"),
    [
        ("gamma(1, rate=0.1)", "weighted-squared", Cause.INFINITE),
        ("gamma(1.01, rate=0.1)", "weighted-squared", Cause.OK),
        ("gamma(0.001, rate=0.001)", "entropy:0.5", Cause.INFINITE),
        ("gamma(0.001, rate=0.001)", "squared", Cause.OK),
        ("uniform(0, 10)", "entropy:1", Cause.INFINITE),
        ("uniform(0, 10)", "entropy:0.9", Cause.OK),
        ("uniform(0.01, 10)", "entropy:2", Cause.OK),
        ("gamma(5, rate=1)", "relative-linex:1", Cause.INFINITE),
        ("lognormal(0, 1)", "entropy:9", Cause.OK),
        ("power(-1)", "squared", Cause.IMPROPER),
        ("power(-1, low=0.01)", "squared", Cause.OK),
    ],
)
def test_a_pole_that_the_prior_does_not_cancel_is_infinite(family, prior, loss, expected):
    model = parse_model(family)
    problem = Problem(model, "likelihood", Sample.of_data(life_data(TIMES)), parse_prior({"mu": prior}, model))
    (estimator,) = combine(model, problem.prior, "likelihood", "quadrature", loss, parse_quantities("mu", model))
    assert verdicts.infinity(problem, estimator) == expected

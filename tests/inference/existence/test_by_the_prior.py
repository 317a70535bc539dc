import itertools

import numpy as np
import pytest
from scipy import stats

import jaxweibull as jw
from jaxweibull.inference.existence.by_the_prior import exists_by_the_prior
from jaxweibull.model.families.catalogue import parse_model
from jaxweibull.model.losses import parse_loss
from jaxweibull.model.priors.prior import parse_prior
from jaxweibull.model.quantities import parse_quantity

PRIORS = {
    "lognormal(0, 2)": stats.lognorm(2),
    "gamma(3, rate=2)": stats.gamma(3, scale=0.5),
    "gamma(1.1, rate=0.5)": stats.gamma(1.1, scale=2),
    "gamma(0.001, rate=0.001)": stats.gamma(0.001, scale=1000),
    "inverse-gamma(0.5, scale=1)": stats.invgamma(0.5),
    "uniform(0, 5)": stats.uniform(0, 5),
}
LOSSES = ["squared", "absolute", "linex:1", "linex:-1", "linex:-3", "entropy:0.5", "entropy:4", "entropy:-2"]


def exists(prior, quantity="shape", loss="squared", family="gamma"):
    model = parse_model(family, None)
    _, wanted = parse_quantity(quantity, model.family)
    return exists_by_the_prior(parse_prior(prior, model), wanted, parse_loss(loss).tilt())


def test_an_expectation_is_said_to_exist_only_if_the_priors_own_integrand_dies_away():
    far = np.exp([-100.0, 100.0])
    said = 0
    for (prior, peer), loss in itertools.product(PRIORS.items(), LOSSES):
        if exists({"shape": prior}, loss=loss):
            tilt = parse_loss(loss).tilt()
            log_integrand = peer.logpdf(far) + (1 + tilt.power) * np.log(far) + tilt.linear * far
            assert np.all(log_integrand < -90), (prior, loss)
            said += 1
    assert said > 20


def test_a_vague_prior_on_any_parameter_leaves_all_to_the_probe():
    assert exists(None)
    for vague in ("gamma(0.001, rate=0.001)", "power(0)", "power(-1)", lambda x: -x):
        assert not exists({"scale": vague})
    assert not exists(None, family="weibull3")


def test_of_the_other_quantities_only_a_chance_or_a_median_is_known_to_exist():
    assert exists(None, "reliability:1")
    assert exists(None, "mean", "absolute")
    assert not exists(None, "reliability:1", "entropy:1")
    assert not exists(None, "mean")
    assert not exists(None, "shape * scale")


@pytest.mark.slow
def test_a_mixture_has_its_parameters_means_but_no_mean_life_under_the_default_prior():
    ranges = {"p": (0, 1), "a": "positive", "s": "scale", "u": "scale"}
    family = jw.Family("mixture", ranges, survival="p*exp(-(t/s)^a) + (1 - p)*exp(-(t/u)^3)")
    random = np.random.default_rng(0)
    times = np.r_[random.weibull(1.5, 30), 10 * random.weibull(3, 70)]
    rows = jw.compare(times, "lindley", model=family, quantities=[*ranges, "mean"])
    assert list(rows["status"]) == ["ok"] * 4 + ["unreliable"]
    assert "where the integral stops" in rows["note"].iloc[-1]

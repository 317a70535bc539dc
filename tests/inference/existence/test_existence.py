"""The expected verdicts follow from integrating the scale out by hand."""

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate, special

import jaxweibull as jw
from jaxweibull.engine import verdicts
from jaxweibull.inference.estimators import combine
from jaxweibull.inference.problem import Problem
from jaxweibull.inference.status import Cause
from jaxweibull.model.families.catalogue import parse_model
from jaxweibull.model.priors.prior import parse_prior
from jaxweibull.model.quantities import parse_quantities
from jaxweibull.model.sample import Sample
from tests.independent import FLUID, GAMMAS

# For these data m = 8, the largest time is 7.35, and H, the sum of log(7.35 / time), is 11.2.
KNOWN = {"prior": {"theta": "inverse-gamma(2, scale=3)"}, "fix": {"shape": 0.5}}
JEFFREYS = {"prior": "jeffreys:0.5"}
TOMER = {"prior": {"shape": "power(-1)", "theta": "gamma(1, rate=1)", "location": "power(0)"}, "model": "weibull3"}


def lee(low=0, theta="inverse-gamma(2, scale=2)"):
    return {"prior": {"shape": f"uniform({low}, 1)", "theta": theta}}


def verdict(quantity, loss, prior=None, model="weibull", fix=None, data=FLUID):
    model = parse_model(model, fix)
    problem = Problem(model, "likelihood", Sample.of_data(data), parse_prior(prior, model))
    (estimator,) = combine(model, problem.prior, "likelihood", "quadrature", loss, parse_quantities(quantity, model))
    return Cause(int(verdicts.infinity(problem, estimator))).name.split("_")[0].lower()


@pytest.mark.parametrize(
    ("setting", "quantity", "loss", "expected"),
    [
        (KNOWN, "theta", "entropy:-9.9", "ok"),
        (KNOWN, "theta", "entropy:-10", "infinite"),
        (KNOWN, "scale", "entropy:-4.9", "ok"),
        (KNOWN, "scale", "entropy:-5", "infinite"),
        (KNOWN, "theta", "linex:-0.01", "infinite"),
        (KNOWN, "scale", "linex:-0.01", "infinite"),
        (KNOWN, "theta", "linex:2", "ok"),
        (KNOWN, "theta", "relative-linex:2", "ok"),
        *[({"prior": f"jeffreys:{c}"}, "shape", "absolute", "improper") for c in (0, 0.4, 0.49, 0.51, 1.4)],
        (JEFFREYS, "scale", "absolute", "ok"),
        (JEFFREYS, "scale", "squared", "infinite"),
        (JEFFREYS, "scale", "entropy:0.1", "infinite"),
        (JEFFREYS, "scale", "linex:-0.1", "infinite"),
        (JEFFREYS, "scale", "linex:0.1", "ok"),
        (JEFFREYS, "shape", "entropy:6.9", "ok"),
        (JEFFREYS, "shape", "entropy:7", "infinite"),
        (JEFFREYS, "shape", "linex:-11.1", "ok"),
        (JEFFREYS, "shape", "linex:-11.3", "infinite"),
        (JEFFREYS, "reliability:100", "linex:-3", "ok"),
        (JEFFREYS, "reliability:7", "entropy:1", "ok"),
        (JEFFREYS, "reliability:8", "entropy:0.1", "infinite"),
        (lee(), "theta", "squared", "ok"),
        (lee(), "theta", "linex:-0.1", "infinite"),
        (lee(0.09), "scale", "squared", "infinite"),
        (lee(0.11), "scale", "squared", "ok"),
        (lee(), "scale", "entropy:0.5", "infinite"),
        (lee(theta="uniform(0, 4)"), "theta", "linex:-3", "ok"),
        (lee(theta="uniform(0, 4)"), "scale", "squared", "infinite"),
        (lee(theta="uniform(0, 0.9)"), "scale", "squared", "ok"),
        (lee(theta="uniform(0, 0.9)"), "scale", "entropy:0.5", "infinite"),
        ({"prior": GAMMAS}, "scale", "entropy:1.2", "ok"),
        ({"prior": GAMMAS}, "scale", "entropy:1.3", "infinite"),
        ({"prior": GAMMAS}, "scale", "linex:-1.4", "ok"),
        ({"prior": GAMMAS}, "scale", "linex:-1.6", "infinite"),
        *[(setting, "mean", "squared", "infinite") for setting in ({}, {"prior": GAMMAS}, JEFFREYS, lee(), TOMER)],
        ({"prior": GAMMAS | {"shape": "gamma(1.1, rate=2, low=0.1)"}}, "mean", "squared", "ok"),
        *[({}, quantity, "squared", "ok") for quantity in ("shape", "scale", "quantile:0.1", "reliability:2", "gini")],
        (TOMER, "location", "entropy:0.9", "ok"),
        (TOMER, "location", "entropy:1", "infinite"),
        (TOMER, "theta", "linex:-0.9", "ok"),
        (TOMER, "theta", "linex:-1.1", "infinite"),
        (TOMER, "theta", "linex:-1", "ok"),
        (TOMER | {"data": jw.LifeData([9, 10, 11])}, "theta", "linex:-1", "infinite"),
        (TOMER | {"data": jw.LifeData([1, 1, 2, 3])}, "shape", "absolute", "improper"),
    ],
)
def test_the_analytic_conditions(setting, quantity, loss, expected):
    assert verdict(quantity, loss, **setting) == expected


def test_exact_methods_give_nothing_and_expansions_a_formal_value():
    rows = jw.compare(FLUID, ["lindley", "quadrature", "nuts"], prior="jeffreys:1.4", quantities="shape")
    assert list(rows["status"]) == ["formal", "does-not-exist", "does-not-exist"]
    assert list(rows["estimate"].isna()) == [False, True, True]
    assert rows["lower"].isna().all()
    assert rows["note"].str.contains("low=").all()
    with pytest.warns(jw.UnreliableWarning, match="formal"):
        jw.posterior(FLUID, "jeffreys:1.4", "lindley").estimate("shape")


def test_the_median_and_the_interval_survive_an_infinite_mean():
    post = jw.posterior(FLUID, "jeffreys:0.5")
    with pytest.raises(jw.NoEstimateError, match="median"):
        post.estimate("scale")
    lower, upper = post.interval("scale")
    assert lower < post.estimate("scale", "absolute") < upper


@pytest.mark.parametrize("c", [0.4, 0.5, 1.4])
def test_the_lower_bound_that_the_note_offers_works(c):
    note = jw.posterior(FLUID, f"jeffreys:{c}").summary("scale")["note"][0]
    low = float(note.rpartition("low=")[2].split()[0])

    def moment(r):
        def marginal(k):
            a = 8 - (1 - 2 * c + r) / k
            logs = (7 - 2 * c) * np.log(k) + k * np.log(FLUID.times[FLUID.failed]).sum() + special.gammaln(a)
            return np.exp(logs - a * np.log(FLUID.counts @ FLUID.times**k))

        return integrate.quad(marginal, low, 12, epsabs=0, epsrel=1e-11, limit=200)[0]

    bounded = {"shape": f"power({-2 * c}, low={low})", "scale": f"power({-2 * c})"}
    assert jw.posterior(FLUID, bounded).estimate("scale") == pytest.approx(moment(1) / moment(0), rel=1e-6)


@pytest.mark.slow
def test_a_median_whose_grid_misses_mass_is_not_told_to_use_the_median():
    barely_proper = {"shape": "lognormal(0, 2)", "scale": "inverse-gamma(0.001, scale=1)"}
    rows = jw.compare(jw.LifeData([5.0], failed=[0]), "quadrature", prior=barely_proper, losses="absolute")
    assert set(rows["status"]) == {"unreliable"}
    assert "mass far from its highest peak" in rows["note"][0] and "median" not in " ".join(rows["note"])


@pytest.mark.slow
def test_a_users_own_prior_has_its_tails_tested():
    def jeffreys(shape, scale):
        return -jnp.log(shape) - jnp.log(scale)

    rows = jw.compare(FLUID, ["lindley", "quadrature"], prior=jeffreys)
    assert list(rows["status"]) == ["ok", "unreliable", "ok", "unreliable"]
    assert "where the integral stops" in rows["note"][3]
    assert rows["estimate"][2] == pytest.approx(jw.posterior(FLUID, "jeffreys:0.5").estimate("shape"), rel=1e-6)


@pytest.mark.slow
def test_a_users_own_quantity_has_its_tails_tested():
    own = {"life": lambda shape, scale: scale * 10 ** (1 / shape)}
    assert jw.compare(FLUID, "quadrature", prior=GAMMAS, quantities=own)["status"][0] == "unreliable"


@pytest.mark.slow
def test_a_study_tests_a_users_tails_beyond_its_first_samples():
    own = {"life": lambda shape, scale: scale * 10 ** (1 / shape), "twice": lambda shape: 2 * shape}
    prior = dict.fromkeys(["shape", "scale"], "gamma(2, rate=1)")
    settings = {"truths": {"shape": 1, "scale": 1}, "schemes": "0*8", "prior": prior, "replications": 100}
    statuses = jw.simulate(jw.Study(**settings, methods="lindley", quantities=own)).estimates["status"][0]
    assert "unreliable" in statuses[64:, 0]
    assert "ok" not in statuses[:, 0]
    assert (statuses[:, 1] == "ok").all()

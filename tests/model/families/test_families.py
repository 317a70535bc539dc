import pickle

import jax.numpy as jnp
import mpmath
import numpy as np
import pytest
from scipy import stats

import jaxweibull as jw
from jaxweibull.model.families.catalogue import FAMILIES
from tests import independent
from tests.independent import life_data

DATA = life_data([2.1, 3.4, 3.9, 5.2, 5.8, 6.6, 8.1, 11.3], [(1.0, 2), (6.0, 1), (12.0, 3)])
SCIPY = {
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "normal": stats.norm,
    "generalised-exponential": lambda shape, scale: stats.exponweib(shape, 1, scale=scale),
}
BURR = jw.Family("burr12", {"c": "positive", "k": "positive"}, lambda time, c, k: k * jnp.log1p(time**c))


@pytest.mark.parametrize("model", SCIPY)
def test_censored_fits_match_scipy(model):
    expected = independent.maximise(lambda *x: independent.log_likelihood(SCIPY[model](*x), DATA), [3, 3])
    fit, distribution = jw.fit(DATA, model=model), SCIPY[model](*expected)
    np.testing.assert_allclose(list(fit.parameters.values()), expected, rtol=1e-6)
    assert fit.estimate("quantile:0.1") == pytest.approx(distribution.ppf(0.1), rel=1e-5)
    assert fit.estimate("mean") == pytest.approx(distribution.mean(), rel=1e-6)


@pytest.mark.parametrize("objective", ["likelihood", "spacings"])
def test_a_family_that_is_not_shipped_has_both_maxima(objective):
    data = jw.LifeData(DATA.times / 5, DATA.failed, DATA.counts)
    criterion = getattr(independent, f"log_{objective}")
    expected = independent.maximise(lambda c, k: criterion(stats.burr12(c, k), data), [2, 1])
    np.testing.assert_allclose(list(jw.fit(data, objective, model=BURR).parameters.values()), expected, rtol=1e-6)


def lindleys_c(data):
    """Lindley's mean of the Burr c under gamma(2, rate=1) priors, by mpmath's numerical derivatives."""

    def log_likelihood(c, k):
        rows = zip(data.times.tolist(), data.failed.tolist(), data.counts.tolist(), strict=True)
        return sum(n * (f * mpmath.log(c * k * t ** (c - 1)) - (k + f) * mpmath.log1p(t**c)) for t, f, n in rows)

    def derivative(at, *axes):
        return mpmath.diff(log_likelihood, at, (axes.count(0), axes.count(1)))

    top = tuple(mpmath.findroot(lambda *x: [derivative(x, 0), derivative(x, 1)], (2.7, 0.7)))
    second, third = ([float(derivative(top, *axes)) for axes in np.ndindex((2,) * order)] for order in (2, 3))
    top, variance = np.array(top, float), np.linalg.inv(-np.reshape(second, (2, 2)))
    return top[0] + variance[0] @ (1 / top - 1 + np.tensordot(variance, np.reshape(third, (2, 2, 2))) / 2)


@pytest.mark.slow
def test_it_has_every_posterior_method():
    data = jw.LifeData(DATA.times / 5, DATA.failed, 3 * DATA.counts)
    prior = dict.fromkeys("ck", "gamma(2, rate=1)")
    c, k = np.meshgrid(np.linspace(0.01, 9, 300), np.linspace(0.01, 3, 300))
    burr, rows = stats.burr12(c, k), zip(data.times, data.failed, data.counts, strict=True)
    weight = c * k * np.exp(sum(n * (burr.logpdf(t) if f else burr.logsf(t)) for t, f, n in rows) - c - k)
    exact = np.average(c, weights=weight)
    methods = ["quadrature", "nuts", "lindley", "tierney-kadane"]
    rows = jw.compare(data, methods, model=BURR, prior=prior, quantities="c")
    assert set(rows["status"]) == {"ok"}
    expected = [exact, exact, lindleys_c(data), exact]
    assert (abs(rows["estimate"] - expected) < [1e-6, 4 * rows["mcse"][1], 1e-6, 0.02]).all()


@pytest.mark.slow
def test_it_can_be_sampled_and_studied():
    study = jw.Study(
        model=BURR, truths={"c": 2, "k": 3}, fix=["c"], schemes="2*8", methods="maximum", quantities=["k", "mean"]
    )
    rows = jw.simulate(study).summary()
    assert abs(rows["bias"][0] - 3 / 7) < 4 * rows["bias_mcse"][0]  # 8 k / estimate is Gamma(8, 1)
    assert rows["truth"][1] == pytest.approx(stats.burr12(2, 3).mean(), rel=1e-8)


def test_a_family_in_numpy_is_refused_clearly():
    with pytest.raises(jw.InputError, match=r"jax\.numpy"):
        jw.Family("slow", {"k": "positive"}, lambda time, k: k * np.log1p(time))


class Subclass(jw.Family):
    pass


def exponential_hazard(time, scale):
    return time / scale


def test_a_family_is_a_family_however_it_was_made_and_after_pickling():
    ranges = {"scale": "scale"}
    by_text = jw.Family(name="own", parameters=ranges, survival="exp(-t / scale)")
    by_function = jw.Family("own", ranges, exponential_hazard)
    by_subclass = Subclass("own", ranges, exponential_hazard)
    assert type(by_subclass) is Subclass
    assert all(isinstance(family, jw.Family) for family in FAMILIES.values())
    for family in (by_text, by_function, by_subclass):
        copy = pickle.loads(pickle.dumps(family))
        assert isinstance(family, jw.Family)
        assert (type(copy), repr(copy)) == (type(family), "Family('own': scale)")


@pytest.mark.parametrize("form", ["cumulative_hazard", "survival", "cdf"])
def test_a_subclass_that_is_given_text_says_where_text_goes(form):
    with pytest.raises(jw.InputError, match="goes to Family itself, not to its subclass Subclass"):
        Subclass("own", {"scale": "scale"}, **{form: "t / scale"})

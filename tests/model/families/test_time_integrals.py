"""Means and their like for lives whose quantiles leap or have a kink, against closed forms and SciPy."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate, special, stats

import jaxweibull as jw
from jaxweibull.analysis.prediction.times import Failure
from jaxweibull.model.families.catalogue import FAMILIES
from jaxweibull.model.quantities import parse_quantity
from jaxweibull.model.several.separate import Separate

RANGES = {"p": (0, 1), "a": "positive", "s": "scale", "b": "positive", "u": "scale"}
MIXTURE = jw.Family("mixture", RANGES, survival="p*exp(-(t/s)^a) + (1 - p)*exp(-(t/u)^b)")
MIXTURE_BY_CDF = jw.Family("mixture", RANGES, cdf="p*(1 - exp(-(t/s)^a)) + (1 - p)*(1 - exp(-(t/u)^b))")
MIXTURE_BY_FUNCTION = jw.Family(
    "mixture",
    RANGES,
    lambda t, p, a, s, b, u: -jnp.log(p * jnp.exp(-((t / s) ** a)) + (1 - p) * jnp.exp(-((t / u) ** b))),
)
ITS_MEAN = "p*s*gamma(1 + 1/a) + (1 - p)*u*gamma(1 + 1/b)"


def mixtures(seed, count=20):
    random = np.random.default_rng(seed)
    a, s, b, u = np.exp(random.uniform(np.log([0.5, 0.5, 1, 3]), np.log([8, 2, 8, 300]), (count, 4))).T
    return {"p": random.uniform(0.05, 0.95, count), "a": a, "s": s, "b": b, "u": u}


def mixed(method, t, p, a, s, b, u):
    function = getattr(stats.weibull_min, method)
    return p * function(t, a, scale=s) + (1 - p) * function(t, b, scale=u)


def over_time(function, start=0.0, last=10):
    """The integral from `start` on, by Simpson's rule in the log of the time since then."""
    logs = np.linspace(-60, last, 14001)[:, None]
    return integrate.simpson(function(start + np.exp(logs)) * np.exp(logs), x=logs[:, 0], axis=0)


def found(family, quantity, values):
    quantity = parse_quantity(quantity, family)[1] if isinstance(quantity, str) else quantity
    with jax.enable_x64():
        return np.asarray(jax.jit(jax.vmap(lambda own: quantity.value(family.point(own))))(values))


@pytest.mark.parametrize("family", [MIXTURE, MIXTURE_BY_CDF, MIXTURE_BY_FUNCTION], ids=["survival", "cdf", "function"])
def test_a_mixtures_mean_and_sd_agree_with_their_formulas(family):
    values = mixtures(0, 200)
    p, a, s, b, u = values.values()
    mean, square = (p * s**k * special.gamma(1 + k / a) + (1 - p) * u**k * special.gamma(1 + k / b) for k in (1, 2))
    np.testing.assert_allclose(found(family, "mean", values), mean, rtol=1e-5)
    np.testing.assert_allclose(found(family, "sd", values), np.sqrt(square - mean**2), rtol=1e-5)


def test_a_mixtures_other_integrals_agree_with_simpsons_rule():
    values = mixtures(1)

    def survival(t):
        return mixed("sf", t, **values)

    gini = over_time(lambda t: survival(t) * (1 - survival(t))) / over_time(survival)
    entropy = over_time(lambda t: special.entr(mixed("pdf", t, **values)))
    third_of_five = 0.4 + over_time(lambda t: stats.binom.sf(2, 5, survival(t) / survival(0.4)), 0.4)
    np.testing.assert_allclose(found(MIXTURE, "gini", values), gini, rtol=1e-5)
    np.testing.assert_allclose(found(MIXTURE, "remaining-life:1", values), over_time(survival, 1) / survival(1), 1e-5)
    np.testing.assert_allclose(found(MIXTURE, "shannon-entropy", values), entropy, atol=1e-3)
    np.testing.assert_allclose(found(MIXTURE, Failure(3, 5, 0.4).mean(MIXTURE), values), third_of_five, rtol=1e-5)


@pytest.mark.slow
def test_a_mixtures_mean_has_the_interval_and_the_expansion_of_its_formula():
    random = np.random.default_rng(1)
    times = np.r_[10 * random.weibull(3, 30), 1000 * random.weibull(4, 70)]
    both = ["mean", ITS_MEAN]
    rows = jw.fit(times, model=MIXTURE).summary(both, intervals="wald-plain")[["estimate", "lower", "upper"]]
    np.testing.assert_allclose(rows.iloc[0], rows.iloc[1], rtol=1e-6)
    rows = jw.compare(times, "lindley", model=MIXTURE, quantities=both)[["raw", "error"]]
    np.testing.assert_allclose(rows.iloc[0], rows.iloc[1], rtol=1e-3)


def test_a_mixture_on_the_whole_line_has_its_mean_and_sd():
    ranges = {"p": (0, 1), "m": "location", "s": "scale"}
    family = jw.Family("normals", ranges, cdf="p*Phi((t - m)/s) + (1 - p)*Phi(t)", support=["-inf", "inf"])
    p, m, s = np.random.default_rng(2).uniform([0.05, -20, 0.5], [0.95, 20, 3], (100, 3)).T
    values = {"p": p, "m": m, "s": s}
    np.testing.assert_allclose(found(family, "mean", values), p * m, atol=1e-4)
    np.testing.assert_allclose(found(family, "sd", values), np.sqrt(p * (s**2 + m**2) + 1 - p - (p * m) ** 2), 1e-4)


def with_its_slopes(function, values):
    """A function's value and its gradient, with a column for each set of values."""
    with jax.enable_x64():
        value, slopes = jax.jit(jax.vmap(lambda own: (function(own), jax.jacfwd(function)(own))))(values)
    return np.array([value, *slopes.values()])


def remaining_life_of_a_lindley(a, m):
    age = jnp.maximum(3 - m, 0)
    return jnp.maximum(m - 3, 0) + (2 + a + a * age) / (a * (1 + a + a * age))


def mean_of_a_shifted_mixture(a, m):
    return m + (special.gamma(1.25) + special.gamma(1.5) * 99 / a) / 2


@pytest.mark.parametrize(
    ("survival", "support", "word", "formula"),
    [
        ("(exp(-(t - m)^4) + exp(-(a*(t - m)/99)^2))/2", ["m", "inf"], "mean", mean_of_a_shifted_mixture),
        ("1 - ((t/m)^a + (t/m)^20)/2", [0, "m"], "mean", lambda a, m: m * (a / (a + 1) + 20 / 21) / 2),
        ("(1 + a + a*(t - m))/(1 + a)*exp(-a*(t - m))", ["m", "inf"], "remaining-life:3", remaining_life_of_a_lindley),
    ],
)
def test_an_integral_and_its_slopes_follow_an_end_that_is_a_parameter(survival, support, word, formula):
    family = jw.Family("moving", {"a": "positive", "m": "scale"}, survival=survival, support=support)
    quantity = parse_quantity(word, family)[1]
    values = dict(zip("am", np.random.default_rng(7).uniform(0.4, 6, (2, 50)), strict=True))
    ours = with_its_slopes(lambda own: quantity.value(family.point(own)), values)
    np.testing.assert_allclose(ours, with_its_slopes(lambda own: formula(**own), values), rtol=1e-5, atol=1e-8)


def test_a_shifted_mixture_has_the_entropy_of_its_age():
    shifted = "p*exp(-((t - m)/s)^a) + (1 - p)*exp(-((t - m)/u)^b)"
    family = jw.Family("shifted", RANGES | {"m": "location"}, survival=shifted, support=["m", "inf"])
    values = mixtures(8)
    expected = over_time(lambda t: special.entr(mixed("pdf", t, **values)))
    np.testing.assert_allclose(found(family, "shannon-entropy", values | {"m": np.full(20, 1e3)}), expected, atol=1e-3)


def test_a_mixture_between_two_ends_has_its_entropy():
    ranges = {"a": "positive", "b": "positive", "h": "scale"}
    family = jw.Family("bounded", ranges, cdf="((t/h)^a + 1 - (1 - t/h)^b)/2", support=[0, "h"])
    a, b, h = np.exp(np.random.default_rng(9).uniform(-0.5, 3, (3, 30)))

    def of_odds(odds):
        density = (stats.beta.pdf(odds / (1 + odds), a, 1) + stats.beta.pdf(1 / (1 + odds), b, 1)) / 2
        return special.entr(density) / (1 + odds) ** 2

    expected = over_time(of_odds, last=60) + np.log(h)
    np.testing.assert_allclose(found(family, "shannon-entropy", {"a": a, "b": b, "h": h}), expected, atol=1e-4)


def test_a_hazard_that_jumps_or_pauses_costs_only_some_digits():
    family = jw.Family("pieces", {"c": "scale", "gap": "scale", "k": "positive"}, "min(t, c) + k*max(t - c - gap, 0)")
    c, gap, k = np.exp(np.random.default_rng(3).uniform(np.log(0.1), np.log([3, 10, 10]), (200, 3))).T
    for pause, tolerance in ((1e-12 * gap, 5e-4), (gap, 1e-2)):
        expected = 1 + np.exp(-c) * (pause + 1 / k - 1)
        np.testing.assert_allclose(found(family, "mean", {"c": c, "gap": pause, "k": k}), expected, rtol=tolerance)


def test_the_mean_of_a_bathtub_of_two_failure_modes_keeps_its_digits():
    system = Separate((("early", FAMILIES["weibull"]), ("late", FAMILIES["weibull"])), in_series=True)
    a, b, u = np.exp(np.random.default_rng(4).uniform(np.log([0.3, 2, 0.03]), np.log([1.5, 12, 5]), (20, 3))).T
    values = {"shape:early": a, "scale:early": np.ones(20), "shape:late": b, "scale:late": u}
    expected = over_time(lambda t: np.exp(-(t**a) - (t / u) ** b))
    np.testing.assert_allclose(found(system, "mean", values), expected, rtol=1e-7)


def test_a_heavy_tail_that_a_formula_loses_in_rounding_still_has_no_mean():
    family = jw.Family("transmuted", {"a": "positive"}, cdf="1.5/(1 + t^(-a)) - 0.5/(1 + t^(-a))^2")
    assert np.all(found(family, "mean", {"a": np.linspace(0.1, 1, 50)}) == np.inf)
    a = np.linspace(1.05, 6, 50)
    expected = special.gamma(1 - 1 / a) * (1.5 * special.gamma(1 + 1 / a) - 0.5 * special.gamma(2 + 1 / a))
    np.testing.assert_allclose(found(family, "mean", {"a": a}), expected, rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["gamma", "modified-weibull"])
def test_a_light_tail_keeps_its_mean_failure_times_where_nearly_all_of_a_life_underflows(model):
    rows = jw.predict(jw.datasets.load("ball-bearings"), model=model, future=5, order=[1, 2], methods="quadrature")
    assert list(rows["status"]) == ["ok", "ok"]


def test_stress_and_strength_have_a_chance_where_their_formulas_lose_the_lower_tail():
    groups = Separate((("x", MIXTURE), ("y", MIXTURE)), in_series=False)
    strength, stress = mixtures(5), mixtures(6)
    values = {f"{name}:{label}": own[name] for label, own in (("x", strength), ("y", stress)) for name in own}
    (quantity,) = groups.quantities("stress-strength:x,y").values()
    expected = over_time(lambda t: mixed("pdf", t, **strength) * mixed("cdf", t, **stress))
    np.testing.assert_allclose(found(groups, quantity, values), expected, atol=0.02)

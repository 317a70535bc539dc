import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate, special, stats

import jaxweibull as jw
from jaxweibull.model.families.catalogue import FAMILIES
from jaxweibull.model.numerics.roots import smooth_roots


def test_a_root_is_found_where_newton_diverges_and_has_its_derivatives():
    def root(target):
        return smooth_roots(lambda x, centre: jnp.arctan(x - centre), 0.0, target, 3.0)

    targets = np.linspace(-1.5, 1.5, 31)
    with jax.enable_x64():
        np.testing.assert_allclose(jax.vmap(root)(targets), 3 + np.tan(targets), rtol=1e-12)
        bend = jax.jit(jax.grad(jax.grad(root)))(0.5)
    np.testing.assert_allclose(bend, 2 * np.tan(0.5) / np.cos(0.5) ** 2, rtol=1e-12)


def inverse_power_lindley():
    """Its lower tail falls as the exponential of an exponential of log time, and t occurs twice."""
    return jw.Family("steep", {"a": "positive", "b": "positive"}, cdf="(1 + b/((1 + b)*t^a))*exp(-b/t^a)")


def with_and_without_derivatives(function, *arrays):
    """The two take different searches."""
    with jax.enable_x64():
        return jax.jit(jax.vmap(lambda *x: (function(*x), jax.jvp(function, x, x)[0])))(*arrays)


def test_a_search_that_overshoots_into_a_steep_tail_does_not_stop_short():
    family = inverse_power_lindley()
    random = np.random.default_rng(0)
    a, b = np.exp(random.uniform([-1, -6], [3.5, 6], (2000, 2))).T
    chance = random.random(2000)

    def quantile(a, b, chance):
        return family.time(family.point({"a": a, "b": b}), jnp.log(-jnp.log1p(-chance)))

    for found in with_and_without_derivatives(quantile, a, b, chance):
        y = b / np.asarray(found) ** a
        np.testing.assert_allclose((1 + y / (1 + b)) * np.exp(-y), chance, rtol=1e-8)


def test_the_mean_of_a_steep_family_agrees_with_its_formula():
    family = inverse_power_lindley()
    a, b = np.exp(np.random.default_rng(1).uniform([1, -3], [4.3, 3], (200, 2))).T
    expected = special.gamma(1 - 1 / a) * b ** (1 / a) * (1 - 1 / (a * (1 + b)))
    for found in with_and_without_derivatives(lambda a, b: family.mean(family.point({"a": a, "b": b})), a, b):
        np.testing.assert_allclose(found, expected, rtol=1e-7)


def test_an_integral_keeps_its_digits_where_the_lower_tail_has_lost_them():
    family = jw.Family("lossy", {"a": "positive", "b": "rate"}, cdf="(1 - (1 + b + b*t)/(1 + b)*exp(-b*t))^a")
    a, b = np.exp(np.random.default_rng(2).uniform(-1, 1.5, (2, 12)))

    def survival(t, a, b):
        return 1 - (1 - (1 + b + b * t) / (1 + b) * np.exp(-b * t)) ** a

    expected = [integrate.quad(survival, 0, 50 / b, (a, b), epsabs=1e-12)[0] for a, b in zip(a, b, strict=True)]
    for found in with_and_without_derivatives(lambda a, b: family.mean(family.point({"a": a, "b": b})), a, b):
        np.testing.assert_allclose(found, expected, rtol=1e-8)


def test_a_mean_is_found_where_most_of_its_roots_underflow():
    family = jw.Family("lossy", {"a": "positive", "b": "rate"}, cdf="(1 - (1 + b + b*t)/(1 + b)*exp(-b*t))^a")
    a, b = np.exp(np.random.default_rng(5).uniform([-12, -35], [-9, -28], (300, 2))).T
    # With so small a rate, Lindley's distribution is a Gamma(2).
    unscaled, _ = integrate.quad_vec(lambda t: -np.expm1(a * stats.gamma.logcdf(t, 2)), 0, 50, epsrel=1e-10)
    expected = unscaled / b
    for found in with_and_without_derivatives(lambda a, b: family.mean(family.point({"a": a, "b": b})), a, b):
        np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_a_failed_search_by_the_end_of_a_support_does_not_mislead_the_others():
    parameters = {"a": "positive", "b": "positive"}
    family = jw.Family("bounded", parameters, cdf="1 - (1 - t^a*(2 - t)^a)^b", support=[0, 1])
    a, b = np.exp(np.random.default_rng(4).uniform(-1.5, 1.5, (2, 40)))

    def survival(t, a, b):
        return (1 - (t * (2 - t)) ** a) ** b

    expected = [integrate.quad(survival, 0, 1, own, epsabs=1e-12)[0] for own in zip(a, b, strict=True)]
    for found in with_and_without_derivatives(lambda a, b: family.mean(family.point({"a": a, "b": b})), a, b):
        np.testing.assert_allclose(found, expected, rtol=1e-7)


def test_a_remaining_life_that_is_lost_in_the_rounding_of_the_age_is_not_infinite():
    family = jw.Family("worn", {"a": "positive", "b": "rate"}, "t^a*exp(b*t)")
    a, b = np.exp(np.random.default_rng(3).uniform([-2, 3.7], [2, 5], (200, 2))).T
    with jax.enable_x64():
        logs = jax.jit(jax.vmap(lambda a, b: family.log_remaining_life(family.point({"a": a, "b": b}), 1.0)))(a, b)
    assert np.exp(np.asarray(logs)) == pytest.approx(0, abs=1e-15)


def test_a_grid_of_gamma_quantiles_takes_one_search_for_each_shape():
    gamma = FAMILIES["gamma"]
    shapes = np.geomspace(0.1, 300, 5)
    scales = np.geomspace(1e-8, 1e8, 7)

    def tenth(shape, scale):
        return gamma.time(gamma.point({"shape": shape, "scale": scale}), np.log(-np.log(0.9)))

    with jax.enable_x64():
        on_grid = jax.jit(jax.vmap(jax.vmap(tenth, (None, 0)), (0, None))).lower(shapes, scales)
        found = on_grid.compile()(shapes, scales)
    np.testing.assert_allclose(found, stats.gamma.ppf(0.1, shapes[:, None], scale=scales), rtol=1e-11)
    assert "5x50xf64" in on_grid.as_text()  # the tail's fifty terms for each shape
    assert "5x7x50xf64" not in on_grid.as_text()

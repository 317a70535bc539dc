import jax
import jax.numpy as jnp
import mpmath
import numpy as np
import pytest
from scipy import stats

from jaxweibull import core
from jaxweibull.model.families.catalogue import FAMILIES
from jaxweibull.model.numerics.sparse_sums import sparse_sum, sparse_sums, wide_parts
from jaxweibull.model.objectives import log_likelihood
from jaxweibull.model.several.steps import Stepped
from tests import independent
from tests.independent import life_data

DATA = life_data([2.0, 3.0, 3.0, 5.0, 8.0, 11.0], [(1.0, 2), (3.0, 2), (14.0, 3)])


def power(time, exponent):
    return time**exponent


@pytest.mark.parametrize(("rows", "wide"), [(1, False), (48, False), (131, False), (1, True), (131, True)])
def test_a_sum_and_its_gradient_are_right_for_any_share_of_weighted_rows(rows, wide):
    random = np.random.default_rng(rows)
    shares = np.array([0, 0.05, 0.5, 1])[:, None]
    weights = random.uniform(1, 3, (4, rows)) * (random.random((4, rows)) < shares)
    times = random.uniform(0.5, 2, (4, rows))

    def total(exponent, time, weight):
        return sparse_sum(power, {"exponent": exponent}, time, weight)

    with jax.enable_x64(), wide_parts(wide):
        with_gradient = jax.vmap(jax.value_and_grad(total, (0, 1, 2)), (None, 0, 0))
        value, (by_exponent, by_time, by_weight) = jax.jit(with_gradient)(1.5, times, weights)
    np.testing.assert_allclose(value, (weights * times**1.5).sum(axis=1), rtol=1e-13)
    np.testing.assert_allclose(by_exponent, (weights * times**1.5 * np.log(times)).sum(axis=1), rtol=1e-11)
    np.testing.assert_allclose(by_time, 1.5 * weights * times**0.5, rtol=1e-13)
    np.testing.assert_allclose(by_weight, (weights > 0) * times**1.5, rtol=1e-13)


def test_a_row_without_weight_may_have_no_value():
    with jax.enable_x64():
        assert sparse_sum(power, {"exponent": 0.5}, jnp.array([-1.0, 4.0]), jnp.array([0.0, 3.0])) == 6


def gamma_likelihood(shape):
    return core.log_likelihood({"shape": shape, "scale": 3.0}, core.sample(DATA), "gamma")


def exact_gamma_likelihood(shape):
    total = 0
    for time, failed, count in zip(DATA.times, DATA.failed, DATA.counts, strict=True):
        x = mpmath.mpf(time) / 3
        density = x ** (shape - 1) * mpmath.exp(-x) / mpmath.gamma(shape) / 3
        total += int(count) * mpmath.log(density if failed else mpmath.gammainc(shape, x, regularized=True))
    return total


def test_the_gammas_sparse_likelihood_has_the_right_derivatives():
    with jax.enable_x64(), sparse_sums():
        third = jax.jit(jax.jacfwd(jax.jacfwd(jax.grad(gamma_likelihood)))).lower(2.3)
        value = jax.jit(lambda shape: gamma_likelihood(shape))(2.3)
        assert "while" in third.as_text()
        found = float(third.compile()(2.3))
    assert float(value) == pytest.approx(independent.log_likelihood(stats.gamma(2.3, scale=3), DATA), rel=1e-11)
    assert found == pytest.approx(float(mpmath.diff(exact_gamma_likelihood, 2.3, 3)), rel=1e-9)


def test_a_user_can_still_take_reverse_mode_twice():
    with jax.enable_x64():
        second = jax.jit(jax.grad(jax.grad(gamma_likelihood)))(2.3)
    assert float(second) == pytest.approx(float(mpmath.diff(exact_gamma_likelihood, 2.3, 2)), rel=1e-9)


def test_the_gammas_likelihood_is_sparse_under_steps_of_stress_too():
    stepped = Stepped(FAMILIES["gamma"], (4.0,))

    def ours(pace):
        point = stepped.point({"shape": 2.3, "scale": 3.0, "acceleration:2": pace})
        return log_likelihood(stepped, point, core.sample(DATA))

    def by_scipy(pace):
        later = DATA.times > 4
        ages = np.where(later, 4 + pace * (DATA.times - 4), DATA.times)
        life = stats.gamma(2.3, scale=3)
        return np.where(DATA.failed, life.logpdf(ages) + later * np.log(pace), life.logsf(ages)) @ DATA.counts

    with jax.enable_x64(), sparse_sums():
        assert "sum_of_parts" in str(jax.make_jaxpr(ours)(1.7))
        value, slope = map(float, jax.jit(jax.value_and_grad(ours))(1.7))
    assert value == pytest.approx(by_scipy(1.7), rel=1e-11)
    assert slope == pytest.approx((by_scipy(1.7 + 1e-5) - by_scipy(1.7 - 1e-5)) / 2e-5, rel=1e-7)

"""Quantiles and shortest intervals on a grid, against distributions that SciPy knows."""

import jax
import numpy as np
import pytest
from scipy import integrate, optimize, stats

from jaxweibull.engine.compiling import compiled
from jaxweibull.inference.grids.quantiles import GridDistribution
from jaxweibull.inference.links import AnyLink
from jaxweibull.model.quantities import IDENTITY, LOG

X, Y = np.meshgrid(np.linspace(-9, 9, 129), np.linspace(-8, 8, 65), indexing="ij")  # two standard normal variables


@compiled
def both_intervals(log_weight, linked, link, level):
    distribution = GridDistribution.of(log_weight, linked, 2)
    tails = jax.numpy.array([1 - level, 1 + level]) / 2
    return link.value(distribution.quantiles(tails)), link.value(distribution.shortest(level, link))


def intervals(linked, link, level):
    return both_intervals(-(X**2 + Y**2) / 2, linked, AnyLink.of(link), level)


def shortest(distribution, level):
    def imbalance(below):
        return np.subtract(*distribution.logpdf(distribution.ppf([below, below + level])))

    below = optimize.brentq(imbalance, 1e-9, 1 - level - 1e-9, xtol=1e-15)
    return distribution.ppf([below, below + level])


@pytest.mark.parametrize("seed", range(12))
def test_a_skewed_quantity_that_grows_in_any_direction(seed):
    random = np.random.default_rng(seed)
    angle, level = random.uniform(0, 2 * np.pi), random.choice([0.5, 0.9, 0.95, 0.99])
    distribution = stats.gamma(random.uniform(2, 30), scale=10 ** random.uniform(-4, 4))
    normal = np.clip(np.cos(angle) * X + np.sin(angle) * Y, -8, 8)
    values = np.where(normal < 0, distribution.ppf(stats.norm.cdf(normal)), distribution.isf(stats.norm.sf(normal)))
    tails, narrowest = intervals(np.log(values), LOG, level)
    assert tails == pytest.approx(distribution.interval(level), abs=1e-5 * distribution.std())
    assert narrowest == pytest.approx(shortest(distribution, level), abs=1e-4 * distribution.std())


def test_a_falling_density_has_its_shortest_interval_from_the_start():
    values = -stats.norm.logsf(X)
    _, (lower, upper) = intervals(np.log(values), LOG, 0.9)
    assert 0 < lower < 1e-6 and upper == pytest.approx(stats.expon.ppf(0.9), rel=1e-5)


def test_a_known_quantity_and_one_that_may_be_infinite():
    assert np.array(intervals(np.full(X.shape, 3.0), IDENTITY, 0.95)) == pytest.approx(3)
    (lower, upper), _ = intervals(np.where(X > 1, np.inf, X), IDENTITY, 0.95)
    assert lower == pytest.approx(stats.norm.ppf(0.025), abs=1e-5) and upper == np.inf


def test_lines_are_not_cut_along_a_ridge_on_which_the_quantity_levels_off():
    """On the whole it changes fastest with X, but where X is large it changes with Y alone."""

    def drift(x):
        return -4 * np.logaddexp(0, -3 * x) / 3

    def below(value):
        return integrate.quad(lambda x: stats.norm.pdf(x) * stats.norm.cdf(value - drift(x)), -10, 10)[0]

    right = [optimize.brentq(lambda value, p=p: below(value) - p, -20, 5) for p in (0.025, 0.975)]
    tails, _ = intervals(drift(X) + Y, IDENTITY, 0.95)
    assert tails == pytest.approx(right, abs=1e-4)


def test_a_grid_knows_when_every_axis_grazes_some_contour():
    grazing = compiled(lambda linked: GridDistribution.of(-(X**2 + Y**2) / 2, linked, 2).grazing)
    assert grazing(X + Y) < 1e-12
    assert grazing(X**2 + Y**2) > 0.01


@compiled
def blended_tails(linked):
    distribution = GridDistribution.of(-(X**2 + Y**2) / 2, linked, 2, blended=True)
    return distribution.quantiles(np.array([0.025, 0.975])), distribution.grazing


@pytest.mark.parametrize("seed", range(6))
def test_blended_lines_cross_contours_that_bend_through_both_axes(seed):
    """In axes turned at random, the contours are parabolas. The quantity has no peak of its own."""
    random = np.random.default_rng(seed)
    angle = random.uniform(0, 2 * np.pi)
    bend = random.uniform(0.2, 0.6)
    along = np.cos(angle) * X + np.sin(angle) * Y
    across = np.cos(angle) * Y - np.sin(angle) * X

    def below(value):
        return integrate.quad(lambda x: stats.norm.pdf(x) * stats.norm.cdf(value - bend * x**2), -10, 10)[0]

    right = [optimize.brentq(lambda value, p=p: below(value) - p, -20, 20) for p in (0.025, 0.975)]
    tails, grazing = blended_tails(along + bend * across**2)
    assert tails == pytest.approx(right, abs=1e-3)
    assert grazing == 0


def test_blended_lines_still_graze_at_a_peak_of_the_quantity():
    assert blended_tails(X**2 + Y**2)[1] > 0.01

"""The walk along a profile does not waste its steps, or take the lower of two branches."""

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import jaxweibull as jw
from jaxweibull.inference.choice import Choice
from jaxweibull.inference.confidence import profile
from jaxweibull.inference.confidence.correction import velocities_of_the_ages
from jaxweibull.inference.problem import Problem
from jaxweibull.model.families.catalogue import FAMILIES, Model
from jaxweibull.model.quantities import Quantity
from jaxweibull.model.sample import Sample

# The median's upper end lies where the Lomax has become an exponential. The correction jumps there.
TIMES = np.array([0.14, 0.23, 0.27, 0.29, 0.46, 0.72, 1.01, 1.08, 1.39, 1.63, 1.9, 2.04, 3.73, 4.0])


@pytest.mark.slow
def test_a_walk_gives_up_soon_at_a_jump_in_the_correction(monkeypatch):
    strides = []
    pull = profile._pull
    monkeypatch.setattr(profile, "_pull", lambda walk: jax.debug.callback(strides.append, walk.stride) or pull(walk))
    lomax = FAMILIES["lomax"]
    problem = Problem(Model(lomax, {}), "likelihood", Sample.of_rows(TIMES, TIMES < 4, np.ones(len(TIMES))))
    median = Choice.of(Quantity(lomax, "quantile", 0.5), ())

    def upper_end(problem):
        x = problem.maximum().peak.x
        centre = median.linked(problem.chart.point(x))
        velocities = velocities_of_the_ages(problem, x)
        return profile.profile_end(problem, profile.Start(x), median, centre, 0.35, 1.96, velocities)[0]

    with jax.enable_x64():
        assert np.isnan(jax.jit(upper_end)(problem))
    assert 3 < len(strides) < 30


@pytest.mark.slow
def test_a_curved_quantity_needs_few_points_for_each_stride(monkeypatch):
    strides, points = [], []
    ascend = profile.ascend

    def counted(examine, height_at, start, *others, **settings):
        jax.debug.callback(strides.append, start)
        return ascend(
            lambda x: jax.debug.callback(points.append, x) or examine(x), height_at, start, *others, **settings
        )

    monkeypatch.setattr(profile, "ascend", counted)
    lognormal = FAMILIES["lognormal"]
    problem = Problem(Model(lognormal, {}), "likelihood", Sample.of_rows(TIMES, TIMES < 4, np.ones(len(TIMES))))
    reliability = Choice.of(Quantity(lognormal, "reliability", 0.3), ())

    def upper_end(problem):
        x = problem.maximum().peak.x
        centre = reliability.linked(problem.chart.point(x))
        return profile.profile_end(problem, profile.Start(x), reliability, centre, 0.5, 1.96, None)[0]

    with jax.enable_x64():
        assert np.isfinite(jax.jit(upper_end)(problem))
    assert len(strides) < len(points) < 4 * len(strides)


@pytest.mark.slow
def test_the_end_lies_on_the_higher_of_two_branches():
    """A wider spread of either group would lower the chance that one outlasts the other."""
    a = np.log([2.9207, 3.4578, 2.9331, 1.9781])
    b = np.log([0.9116, 1.266, 0.807, 0.7427])
    frame = pd.DataFrame({"time": np.exp([*a, *b]), "group": list("aaaabbbb")})
    lower = jw.fit(frame, by="group", model="lognormal").interval("stress-strength:a,b", kind="profile").lower

    def deviance(log_sigmas):
        variances = np.exp(2 * log_sigmas)
        ratios = np.array([a.var(), b.var()]) / variances
        shift = a.mean() - b.mean() - stats.norm.ppf(lower) * np.sqrt(variances.sum())
        return 4 * (np.sum(ratios - np.log(ratios) - 1) + shift**2 / variances.sum())

    starts = np.log([a.std(), b.std()]) + 2 * np.eye(2)
    assert min(optimize.minimize(deviance, start).fun for start in starts) == pytest.approx(
        stats.chi2.isf(0.05, 1), abs=1e-4
    )

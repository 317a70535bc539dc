"""The walk along a profile does not waste its steps."""

import jax
import numpy as np
import pytest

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
        return profile.profile_end(problem, x, median, centre, 0.35, 1.96, velocities_of_the_ages(problem, x))

    with jax.enable_x64():
        assert np.isnan(jax.jit(upper_end)(problem))
    assert 3 < len(strides) < 30

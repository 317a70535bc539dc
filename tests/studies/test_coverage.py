import numpy as np
import pytest

import jaxweibull as jw

FEW = jw.Study(truths={"shape": 1.5, "scale": 1.5}, schemes="0*4,15", methods="maximum", replications=20_000)


def covers(rows, level=0.95):
    assert (rows["intervals"] == rows["replications"]).all()
    return (abs(rows["coverage"] - level) < 4 * rows["coverage_mcse"]).all()


def test_pivotal_intervals_cover_at_five_failures_where_wald_does_not():
    quantities = ["shape", "scale", "reliability:1", "quantile:0.1"]
    rows = jw.simulate(FEW.replace(intervals=["default", "wald"], quantities=quantities)).summary()
    assert covers(rows[rows["interval"] == "pivotal"])
    assert len(rows[rows["interval"] == "pivotal"]) == 4
    np.testing.assert_allclose(rows[rows["interval"] == "wald"]["coverage"][:2], [0.84, 0.74], atol=0.015)


@pytest.mark.slow
@pytest.mark.newest
def test_credible_intervals_under_jeffreys_prior_cover_exactly():
    study = FEW.replace(methods="quadrature", prior="jeffreys:0.5", level=0.95, replications=2000)
    rows = jw.simulate(study).summary()
    assert covers(rows)
    assert list(rows["does-not-exist"]) == [0, 2000]  # the scale has an interval, though it has no mean


def test_the_bootstrap_covers():
    assert covers(jw.simulate(FEW.replace(intervals="bootstrap", quantities="scale", replications=300)).summary())

"""The coarse grids that a study tries first, against dense sums."""

import numpy as np
import pytest
from scipy import interpolate, special

import jaxweibull as jw
from jaxweibull.engine.sources import samples
from jaxweibull.inference.methods import quadrature
from jaxweibull.studies.blocks import Simulator
from tests.independent import GAMMAS

BASE = jw.Study(
    truths={"shape": 1.5, "scale": 1.5}, schemes="0*29,20", prior=GAMMAS, methods="quadrature", replications=8, seed=1
)


def failure_times(study, failures):
    batch = Simulator(study).estimation(0).samples
    return samples(batch.source, batch.stream_key, np.arange(study.replications)).time[:, :failures]


@pytest.mark.slow
@pytest.mark.newest
def test_the_coarse_grid_for_few_failures_agrees_with_a_dense_sum():
    study = BASE.replace(quantities=["shape", "scale"], schemes="0*4,15")
    shape, scale = np.exp(np.linspace(-7, 3.5, 300))[:, None], np.exp(np.linspace(-7, 4, 1200))
    found = jw.simulate(study).estimates["estimate"][0].to_numpy()
    for times, means in zip(failure_times(study, 5), found, strict=True):
        logs = shape * np.log(times[:, None, None] / scale)
        density = (np.log(shape) + logs - np.exp(logs)).sum(axis=0) - 15 * np.exp(logs[-1])
        weight = np.exp(density + 1.1 * np.log(shape) - 2 * shape + 1.2 * np.log(scale) - 1.5 * scale)
        np.testing.assert_allclose(means, [(weight * x).sum() / weight.sum() for x in (shape, scale)], rtol=1e-6)


@pytest.mark.slow
def test_the_first_grids_intervals_are_within_a_hundredth_of_a_deviation(monkeypatch):
    """Under Jeffreys's prior the scale can be integrated out, which leaves one sum over the shape."""
    monkeypatch.setitem(quadrature._FOR_MANY, 2, quadrature._FOR_MANY[2][:1])  # no finer grid may step in
    study = BASE.replace(prior="jeffreys:0.5", quantities=["shape", "scale"], intervals=["equal-tailed", "hdi"])
    found = jw.simulate(study).estimates.isel(design=0)
    shapes, scales = np.linspace(0.3, 5, 2000), np.linspace(0.5, 5, 1000)
    for index, times in enumerate(failure_times(study, 30)):
        exposure = (times[:, None] ** shapes).sum(axis=0) + 20 * times[-1] ** shapes
        weight = special.softmax(28 * np.log(shapes) + shapes * np.log(times).sum() - 30 * np.log(exposure))
        of_shape = np.cumsum(weight) - weight / 2
        of_scale = special.gammaincc(30, exposure / scales[:, None] ** shapes) @ weight
        expected = []
        for values, cdf in (shapes, of_shape), (scales, of_scale):
            lower_tails = np.linspace(0.001, 0.049, 4801)
            quantile = interpolate.PchipInterpolator(*(x[(cdf > 1e-6) & (cdf < 1 - 1e-6)] for x in (cdf, values)))
            ends = quantile([lower_tails, lower_tails + 0.95])
            expected += [ends[:, 2400], ends[:, np.ptp(ends, axis=0).argmin()]]
        own = np.stack([found[side][index] for side in ("lower", "upper")], axis=1)
        deviations = np.ptp(expected, axis=1, keepdims=True) / 3.92
        np.testing.assert_allclose((own - expected) / deviations, 0, atol=0.01)


@pytest.mark.slow
def test_the_slim_grid_for_three_parameters_agrees_with_a_dense_sum(monkeypatch):
    monkeypatch.setitem(quadrature._FOR_MANY, 3, quadrature._FOR_MANY[3][:1])  # no finer grid may step in
    study = BASE.replace(
        model="weibull3",
        truths={"shape": 2.5, "scale": 1.5, "location": 0.5},
        prior=GAMMAS | {"location": "normal(0, 1)"},
        quantities=["shape", "scale", "location"],
    )
    gap, shape, scale = np.ix_(*(np.exp(np.linspace(*x)) for x in ((-22, 2, 160), (-1.5, 3, 160), (-1.5, 2.5, 400))))
    result = jw.simulate(study)
    assert (result.summary()["ok"] == 8).all()
    for times, means in zip(failure_times(study, 30), result.estimates["estimate"][0].to_numpy(), strict=True):
        location = times[0] - gap
        ages = (times - times[0])[:, None, None, None] + gap
        exposure = (ages**shape).sum(axis=0) + 20 * ages[-1] ** shape
        density = 30 * np.log(shape / scale**shape) + (shape - 1) * np.log(ages).sum(axis=0) - exposure / scale**shape
        weight = gap * shape**1.1 * scale**1.2 * np.exp(density - 2 * shape - 1.5 * scale - location**2 / 2)
        expected = [(weight * x).sum() / weight.sum() for x in (shape, scale, location)]
        np.testing.assert_allclose(means, expected, rtol=1e-5)


@pytest.mark.slow
def test_the_fitted_grid_follows_the_ridge_that_a_vague_prior_leaves(monkeypatch):
    monkeypatch.setitem(quadrature._FOR_MANY, 2, quadrature._RIDGES[:1])  # no other grid may step in
    vague = "gamma(0.001, rate=0.001)"
    study = BASE.replace(
        model="lomax",
        schemes="0*19,10",
        prior={"shape": vague, "scale": vague},
        quantities=["shape", "scale"],
        intervals="equal-tailed",
    )
    scale = np.exp(np.linspace(-12, 11, 20_001))
    found = jw.simulate(study).estimates.isel(design=0)
    for index, times in enumerate(failure_times(study, 20)):
        logs = np.log1p(times[:, None] / scale)
        rate = 0.001 + logs.sum(axis=0) + 10 * logs[-1]  # of the shape's gamma posterior, given the scale
        weight = special.softmax(-19.999 * np.log(scale) - logs.sum(axis=0) - 20.001 * np.log(rate) - 0.001 * scale)
        own = found.isel(replication=index)
        np.testing.assert_allclose(own["estimate"], [weight @ (20.001 / rate), weight @ scale], rtol=1e-5)
        ends = [float(own[side][0]) for side in ("lower", "upper")]
        tails = [weight @ special.gammainc(20.001, rate * end) for end in ends]
        np.testing.assert_allclose(tails, [0.025, 0.975], atol=1e-4)


@pytest.mark.slow
def test_an_estimate_from_the_coarse_grid_has_its_standard_deviation():
    study = BASE.replace(schemes="0*4,5", methods=["lindley", "quadrature"], replications=200)
    deviations = jw.simulate(study).select(method="quadrature", quantity="scale")["sd"].to_numpy().ravel()
    assert np.isfinite(deviations).all()
    rows = [
        jw.compare(jw.LifeData.progressive(t, "0*4,5"), "quadrature", prior=GAMMAS) for t in failure_times(study, 5)[:8]
    ]
    np.testing.assert_allclose(deviations[:8], [each["sd"].iloc[1] for each in rows], rtol=1e-4)

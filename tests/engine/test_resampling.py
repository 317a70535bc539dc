"""The bootstrap's samples when they are too many to hold at once, and its refits."""

import jax
import numpy as np
from scipy import stats

import jaxweibull as jw
from jaxweibull.engine import refitting, resampling
from jaxweibull.engine.sources import samples, stream
from jaxweibull.model.families.catalogue import FAMILIES, Model


def test_the_last_source_has_the_others_shape_and_only_its_own_resamples_count(monkeypatch):
    monkeypatch.setattr(resampling, "VALUES_AT_ONCE", 8 * 40)
    monkeypatch.setattr(resampling, "_TIMES_AT_ONCE", 64)
    data = jw.LifeData([0.5, 1.0, 2.0, 3.0, 1e9, 2e9], failed=[1, 1, 1, 1, 1, 0])
    weibull = FAMILIES["weibull"]
    point = resampling.point_at(Model(weibull, {}), {"shape": np.log(2.0), "scale": np.log(3.0)})
    sources = list(resampling.resamples(data, weibull, point, stream(0), 90))
    assert [len(indices) for _, indices in sources] == [40, 40, 10]
    assert len({repr(jax.tree.map(np.shape, source)) for source, _ in sources}) == 1
    kept = [(source.samples.time[indices], source.samples.weights.failed[indices]) for source, indices in sources]
    times = np.concatenate([time[failed > 0] for time, failed in kept])
    assert len(set(times)) == 90 * 6
    assert stats.kstest(times, stats.weibull_min(2, scale=3).cdf).pvalue > 0.001


def test_refits_that_climb_from_the_fit_reach_each_resamples_own_maximum():
    model = Model(FAMILIES["lomax"], {})
    fit = resampling.point_at(model, {"shape": np.log(1.2), "scale": np.log(40.0)})
    data = jw.LifeData(np.arange(1.0, 33.0))
    ((source, indices),) = resampling.resamples(data, model.family, fit, stream(0), 12)
    refits = refitting.refit_parameters(model, "likelihood", fit, source, stream(0), indices)
    for times, *found in zip(samples(source, stream(0), indices).time, refits["shape"], refits["scale"], strict=True):
        shape, _, scale = stats.lomax.fit(times, 1.2, floc=0, scale=40)
        np.testing.assert_allclose(np.exp(found), [shape, scale], rtol=1e-3)

"""The posterior's contours, against brute force and a closed form."""

import numpy as np
import pytest
from scipy import stats

import jaxweibull as jw
from jaxweibull.report.densities import _histogram


def test_each_contour_holds_its_probability_at_one_density(censored, posterior):
    times, failed, counts = censored.times, censored.failed, censored.counts
    typical = times @ counts / censored.failures

    def log_density(log_shape, log_scale):
        life = stats.weibull_min(np.exp(log_shape)[:, None], scale=np.exp(log_scale)[:, None])
        prior = stats.norm.logpdf(log_shape, 0, 2) + stats.norm.logpdf(log_scale, np.log(typical), 2)
        return np.where(failed, life.logpdf(times), life.logsf(times)) @ counts + prior

    heights = log_density(*np.mgrid[-2.5:2:300j, 2:10:400j].reshape(2, -1))
    weight = np.exp(heights - heights.max())
    _, lines = jw.plot.contours(posterior).collections
    for path, probability in zip(lines.get_paths(), [0.95, 0.8, 0.5], strict=True):
        along = log_density(*np.log(path.vertices).T)
        assert np.ptp(along) < 0.02
        assert weight[heights > along.mean()].sum() / weight.sum() == pytest.approx(probability, abs=0.005)


def test_the_marks_are_the_four_estimates(censored, fit, posterior, drawn):
    ax = jw.plot.contours(posterior, parameters=["scale", "shape"])
    results = {
        "ML": fit,
        "MPS": jw.fit(censored, "spacings"),
        "Lindley": jw.posterior(censored, method="lindley"),
        "Exact mean": posterior,
    }
    for label, result in results.items():
        assert drawn(ax, label).get_xydata()[0] == pytest.approx([result.estimate("scale"), result.estimate("shape")])


def test_one_free_parameter_gives_its_density(censored):
    # With shape 1, the prior 1 / scale gives an inverse gamma posterior.
    ax = jw.plot.contours(jw.posterior(censored, {"scale": "power(-1)"}, fix={"shape": 1}))
    x, y = ax.lines[0].get_data()
    expected = stats.invgamma(censored.failures, scale=censored.times @ censored.counts)
    assert y == pytest.approx(x * expected.pdf(x), abs=1e-3)


def test_a_marginal_from_weighted_points_has_the_right_regions():
    x, y = np.mgrid[-6:6:601j, -6:6:601j].reshape(2, -1)
    weight = np.exp(-(x**2 + y**2) / 2)
    mesh = _histogram([x, y], weight / weight.sum())
    inside = mesh.log_density >= mesh.height(0.95)
    assert np.hypot(*mesh.coordinates)[inside].max() == pytest.approx(stats.chi(2).ppf(0.95), rel=0.03)


def test_an_estimate_that_does_not_exist_is_named(legend):
    labels = legend(jw.plot.contours(jw.posterior(jw.LifeData([60, 100], failed=[0, 1], counts=[2, 3]))))
    assert {"ML (does-not-exist)", "Lindley (does-not-exist)"} <= set(labels)


def test_an_improper_posterior_is_not_drawn(censored):
    with pytest.raises(jw.NoEstimateError, match="improper"):
        jw.plot.contours(jw.posterior(censored, "jeffreys:1"))


@pytest.mark.parametrize(("names", "message"), [(["shape", "scael"], "mean 'scale'"), (["shape"] * 2, "different")])
def test_the_parameters_are_checked(posterior, names, message):
    with pytest.raises(jw.InputError, match=message):
        jw.plot.contours(posterior, parameters=names)

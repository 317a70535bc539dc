import numpy as np
import pytest
from scipy import stats

import jaxweibull as jw
from tests import figures, independent
from tests.independent import FLUID


@pytest.mark.parametrize("objective", ["likelihood", "spacings"])
def test_every_reference_estimate(objective):
    for name, estimates in figures.ESTIMATES.items():
        expected = {key[1:]: values for key, values in estimates.items() if key[0] == objective}
        rows = jw.compare(
            jw.datasets.load(name),
            ["maximum", "lindley", "quadrature", "nuts"],
            objectives=objective,
            prior=figures.PRIORS[name],
            losses=[loss for _, loss in expected if loss],
            quantities=figures.QUANTITIES[name],
        )
        assert set(rows["status"]) == {"ok"}
        assert len(rows) == 30
        for row in rows.itertuples():
            values = expected["quadrature" if row.method == "nuts" else row.method, row.loss]
            value = values[figures.QUANTITIES[name].index(row.quantity)]
            tolerance = {"nuts": 4 * row.mcse, "quadrature": 1e-6 * value}.get(row.method, 1e-7 * value)
            assert abs(row.estimate - value) <= tolerance, row


def test_the_draws_reach_arviz_by_chain():
    post = jw.posterior(FLUID, figures.PRIORS["insulating-fluid"], "nuts")
    draws = post.to_arviz()
    assert draws.posterior["shape"].dims == ("chain", "draw")
    assert draws.posterior["shape"].shape == draws.sample_stats["diverging"].shape == (4, 2500)
    assert float(draws.posterior["scale"].mean()) == pytest.approx(post.estimate("scale"))
    assert "R-hat" in repr(post)


def test_map_is_the_mode_in_the_priors_own_parameters():
    def density(shape, scale):
        return independent.log_likelihood(stats.weibull_min(shape, scale=scale), FLUID) + independent.log_gammas(
            shape, scale
        )

    post = jw.posterior(FLUID, independent.GAMMAS, "map")
    expected = independent.maximise(density, [1, 4])
    np.testing.assert_allclose([post.estimate("shape"), post.estimate("scale")], expected, rtol=1e-6)

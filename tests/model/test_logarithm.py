import jax
import numpy as np

from jaxweibull.model.logarithm import log


def test_it_matches_numpy_over_the_whole_range():
    near_one = 1 + np.outer([-1, 1], np.geomspace(1e-16, 0.5, 500)).ravel()
    x = np.r_[np.geomspace(1e-307, 1e308, 5000), near_one, 0, -1, np.nan]
    with jax.enable_x64(), np.errstate(all="ignore"):
        np.testing.assert_allclose(jax.jit(log)(x), np.log(x), rtol=1e-15)
        assert float(jax.grad(jax.grad(jax.grad(log)))(0.5)) == 16

import jax
import jax.numpy as jnp
import numpy as np
from scipy import stats

from jaxweibull.model.families.catalogue import FAMILIES
from jaxweibull.model.numerics.roots import smooth_root


def test_a_root_is_found_where_newton_diverges_and_has_its_derivatives():
    def root(target):
        return smooth_root(lambda x, target: jnp.arctan(x - 3) - target, 0.0, target)

    targets = np.linspace(-1.5, 1.5, 31)
    with jax.enable_x64():
        np.testing.assert_allclose(jax.vmap(root)(targets), 3 + np.tan(targets), rtol=1e-12)
        bend = jax.jit(jax.grad(jax.grad(root)))(0.5)
    np.testing.assert_allclose(bend, 2 * np.tan(0.5) / np.cos(0.5) ** 2, rtol=1e-12)


def test_a_grid_of_gamma_quantiles_takes_one_search_for_each_shape():
    gamma = FAMILIES["gamma"]
    shapes = np.geomspace(0.1, 300, 5)
    scales = np.geomspace(1e-8, 1e8, 7)

    def tenth(shape, scale):
        return gamma.time(gamma.point({"shape": shape, "scale": scale}), np.log(-np.log(0.9)))

    with jax.enable_x64():
        on_grid = jax.jit(jax.vmap(jax.vmap(tenth, (None, 0)), (0, None))).lower(shapes, scales)
        found = on_grid.compile()(shapes, scales)
    np.testing.assert_allclose(found, stats.gamma.ppf(0.1, shapes[:, None], scale=scales), rtol=1e-11)
    assert "5x50xf64" in on_grid.as_text()  # the tail's fifty terms for each shape
    assert "5x7x50xf64" not in on_grid.as_text()

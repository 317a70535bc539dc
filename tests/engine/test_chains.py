import numpy as np
from scipy.signal import lfilter

from jaxweibull.engine import chains
from jaxweibull.inference.methods.nuts import Chains

NOISE = np.random.default_rng(0).normal(size=(120, 2, 400))
DRAWS = np.array([lfilter([1], [1, -rho], each) for rho, each in zip(np.linspace(-0.7, 0.97, 120), NOISE, strict=True)])


def test_a_batch_of_chains_earns_what_arviz_gives_each():
    draws, diverging = DRAWS.copy(), np.zeros(DRAWS.shape, bool)
    draws[0], draws[1, 0, 0], diverging[2, 1, 5] = 1, np.nan, True
    draws[3, 0] += 2
    each = [
        chains.diagnose(Chains({"x": x}, flags), chains.FOR_MANY) for x, flags in zip(draws, diverging, strict=True)
    ]
    expected = [found.cause(chains.FOR_MANY) for found in each]
    assert chains.causes(Chains({"x": draws}, diverging)).tolist() == expected
    assert len(set(expected)) == 3


def test_a_batchs_standard_errors_are_near_arvizs_however_it_is_split():
    found = chains.standard_errors(1e-30 * DRAWS, "mean", True)
    np.testing.assert_allclose(found, chains.standard_errors(1e-30 * DRAWS, "mean", False), rtol=0.15)
    for size in (1, 7):
        parts = [chains.standard_errors(1e-30 * DRAWS[i : i + size], "mean", True) for i in range(0, 120, size)]
        np.testing.assert_array_equal(np.concatenate(parts), found)
    special = chains.standard_errors(np.stack([np.ones((2, 20)), np.full((2, 20), np.inf)]), "mean", True)
    np.testing.assert_array_equal(special, [0, np.nan])

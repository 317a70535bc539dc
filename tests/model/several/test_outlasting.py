"""A chance of outlasting that is far smaller than a float's rounding, against a dense sum."""

import jax
import numpy as np
import pytest
from scipy.special import logsumexp

from jaxweibull.model.families.catalogue import FAMILIES
from jaxweibull.model.several.separate import Separate

PAIR = Separate((("a", FAMILIES["weibull"]), ("b", FAMILIES["weibull"])), in_series=False)
LOG_CUMULATIVE, STEP = np.linspace(-700, 6, 200_001, retstep=True)  # of the life b


@pytest.mark.parametrize("logs", [(0.7, 0.9, 3.42, 4.46), (1.14, -2.06, 2.86, 2.18), (2.92, 1.29, 1.11, -2.78)])
def test_a_chance_near_0_or_1_keeps_its_digits(logs):
    log_shape_a, log_scale_a, log_shape_b, log_scale_b = logs
    of_a = np.exp(np.exp(log_shape_a) * (log_scale_b + LOG_CUMULATIVE / np.exp(log_shape_b) - log_scale_a))
    log_weights = LOG_CUMULATIVE - np.exp(LOG_CUMULATIVE) + np.log(STEP)
    log_outlasting = logsumexp(log_weights - of_a)
    failing = np.exp(log_weights) @ -np.expm1(-of_a)
    right = -np.log(-np.log1p(-failing) if failing < 0.5 else -log_outlasting)

    (quantity,) = PAIR.quantities("stress-strength:a,b").values()
    with jax.enable_x64():
        found = jax.jit(quantity.linked)(PAIR.linked_point({}, dict(zip(PAIR.ranges, logs, strict=True))))
    assert abs(right) > 3.5
    assert float(found) == pytest.approx(right, rel=1e-6)

"""Posterior expectations that exist in any family, because the prior's own do.

A posterior expectation's numerator, integrated over all possible samples, is the prior expectation. If that is finite,
so is the numerator for almost every sample. These rules ask for more than that: a prior with *light* tails, which fall
at least exponentially in a parameter's log. A vaguer prior can hold so much mass far out that a probe is still of use.
"""

from __future__ import annotations

import math

from jaxweibull.model.losses import Tilt
from jaxweibull.model.priors.densities import Density
from jaxweibull.model.priors.prior import Prior
from jaxweibull.model.quantities import SURVIVAL, Quantity

_NO_TILT = Tilt()


def has_light_tails(prior: Prior) -> bool:
    """Whether every parameter's prior is light. A threshold's never is, as the likelihood may have a pole there."""
    if not prior.is_built_in or prior.family.support.names:
        return False
    return all(map(_is_light, prior.densities.values()))


def exists_by_the_prior(prior: Prior, quantity: Quantity, tilt: Tilt) -> bool:
    """Whether the prior alone shows that this tilt of a quantity has a finite posterior expectation."""
    if not has_light_tails(prior):
        return False
    if tilt == _NO_TILT:
        return True
    if quantity.link is SURVIVAL:
        return tilt.power >= 0 and not tilt.inverse
    return quantity.kind in prior.densities and _is_light(prior.densities[quantity.kind], tilt)


def _is_light(density: Density, tilt: Tilt = _NO_TILT) -> bool:
    """Whether a density times a tilt of its own parameter has light tails at both ends."""
    rate = density.rate - tilt.linear
    inverse = density.inverse - tilt.inverse
    is_lognormal = density.log_precision > 0
    above = density.high < math.inf or density.precision > 0 or rate > 0 or (rate == 0 and is_lognormal)
    if density.low < 0:
        below = (density.low > -math.inf or density.precision > 0) and tilt.power >= 0 and not tilt.inverse
    else:
        has_no_pole = is_lognormal or density.power + tilt.power >= 0
        below = density.low > 0 or inverse > 0 or (inverse == 0 and has_no_pole)
    return bool(above and below)

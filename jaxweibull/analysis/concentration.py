"""Measures of inequality among positive values: the Gini and generalised entropy indices and the Lorenz curve."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from jaxweibull.analysis.fitting import Fit
from jaxweibull.data.reading import as_life_data
from jaxweibull.engine.compiling import compiled
from jaxweibull.errors import InputError
from jaxweibull.model.sample import Array
from jaxweibull.model.words import listed, number, spell

# A double-exponential rule over the log cumulative hazard, for expectations under a fitted model.
_STEP = 0.001  # where a mixture's quantiles leap, the error is about a fifth of this step
_STEPS = np.arange(-5.3, 6.4, _STEP)
_LOG_HAZARDS = _STEPS - np.exp(-_STEPS)
_LOG_WEIGHTS = np.log(_STEP * (1 + np.exp(-_STEPS))) + _LOG_HAZARDS - np.exp(_LOG_HAZARDS)
# The tanh-sinh rule on (0, 1), for integrals of the quantile function.
_NODES = np.linspace(-3, 3, 97)
_FRACTIONS = special.expit(np.pi * np.sinh(_NODES))
_FRACTION_WEIGHTS = np.pi / 16 * np.cosh(_NODES) * _FRACTIONS * _FRACTIONS[::-1]
_NEGLIGIBLE = 2e-6 * _STEP  # the most that an integral's outermost terms may hold, as a share of it
_EVEN_FRACTIONS = np.linspace(0, 1, 101)

_times = compiled(lambda family, values, log_hazards: family.time(family.point(values), log_hazards), (0,))


def inequality(source: Any, orders: Any = (0, 0.5, 1)) -> pd.DataFrame:
    """The Gini index and the generalised entropy indices, of a complete sample or of a fitted model.

    With r the ratio of a value to the mean, the Gini index is E|r - r'| / 2, with no factor n / (n - 1) for a
    sample. The entropy index of order c is (E[r^c] - 1) / (c (c - 1)). Order 0 is the mean log deviation, and
    order 1 is Theil's index.

    Args:
        source: Complete data in any form that `fit` takes, or a `Fit`, whose data may be censored.
        orders: The orders of the entropy indices.

    Returns:
        The columns `measure` (`gini`, `entropy:0`, ...) and `value`. A model's index is infinite where its
        integral does not settle within the range of floating point.

    Examples:
        >>> import jaxweibull as jw
        >>> jw.inequality(jw.datasets.load("gdp-growth"), orders=1).round(4)
             measure   value
        0       gini  0.2225
        1  entropy:1  0.0809
    """
    orders = [number("Each order", order) for order in listed(orders)]
    if isinstance(source, Fit):
        mean = _mean(source)
        times = _quantiles(source, _LOG_HAZARDS)
        gini = source.estimate("gini")
        resolved = (times > 0) & np.isfinite(times)
        ratios = times[resolved] / mean
        log_weights = _LOG_WEIGHTS[resolved]
    else:
        ratios, weights = _ratios_and_weights(source)
        gini = (weights * ratios) @ (2 * np.cumsum(weights) - weights - 1)
        log_weights = np.log(weights)
    values = {"gini": float(gini)}
    for order in orders:
        terms = _entropy_terms(np.log(ratios), log_weights, order)
        unsettled = isinstance(source, Fit) and max(terms[0], terms[-1]) > _NEGLIGIBLE * terms.sum()
        values[f"entropy:{spell(order)}"] = math.inf if unsettled else float(terms.sum())
    return pd.DataFrame({"measure": list(values), "value": list(values.values())})


def lorenz(source: Any, fractions: Any = None) -> pd.DataFrame:
    """The Lorenz curve: the share of the total that the smallest values hold, of a sample or of a fitted model.

    Args:
        source: Complete data in any form that `fit` takes, or a `Fit`, whose data may be censored.
        fractions: Fractions of the population, from 0 to 1. By default a sample's corners, or 101 even steps.

    Returns:
        The columns `fraction` and `share`.

    Examples:
        >>> import jaxweibull as jw
        >>> jw.lorenz([1, 3])
           fraction  share
        0       0.0   0.00
        1       0.5   0.25
        2       1.0   1.00
    """
    if fractions is not None:
        fractions = np.array([number("Each fraction", fraction) for fraction in listed(fractions)])
        if np.any((fractions < 0) | (fractions > 1)):
            raise InputError("Each fraction of the population must lie from 0 to 1.")
    if isinstance(source, Fit):
        fractions = _EVEN_FRACTIONS if fractions is None else fractions
        shares = _fitted_shares(source, fractions)
    else:
        ratios, weights = _ratios_and_weights(source)
        corners = np.r_[0, np.cumsum(weights)[:-1], 1]
        heights = np.r_[0, np.cumsum(weights * ratios)[:-1], 1]
        fractions = corners if fractions is None else fractions
        shares = np.interp(fractions, corners, heights)
    return pd.DataFrame({"fraction": fractions, "share": shares})


def _fitted_shares(fit: Fit, fractions: Array) -> Array:
    """The quantile function's integral over the mean. It is summed in short pieces, since a mixture's may leap."""
    mean = _mean(fit)
    corners = np.union1d(fractions, _EVEN_FRACTIONS)[:-1]
    widths = np.diff(corners)
    nodes = corners[:-1, None] + np.outer(widths, _FRACTIONS)
    pieces = widths * (_quantiles(fit, np.log(-np.log1p(-nodes))) @ _FRACTION_WEIGHTS)
    shares = np.r_[0, np.cumsum(pieces) / mean, 1]
    return shares[np.searchsorted(corners, fractions)]


def _entropy_terms(log_ratios: Array, log_weights: Array, order: float) -> Array:
    """Each weight times (r^c - 1 - c (r - 1)) / (c (c - 1)), which is never negative.

    Replacing r by 1 / r, the weight by r times itself and c by 1 - c leaves that unchanged, and keeps it exact
    near c = 1.
    """
    if order > 0.5:
        return _entropy_terms(-log_ratios, log_weights + log_ratios, 1 - order)
    weights = np.exp(log_weights)
    power = order * log_ratios
    with np.errstate(over="ignore"):  # exprel(x) is (exp(x) - 1) / x
        growth = np.exp(log_weights + np.maximum(power, 0)) * special.exprel(-np.abs(power)) * log_ratios
    return (growth + weights - np.exp(log_weights + log_ratios)) / (order - 1)


def _ratios_and_weights(source: Any) -> tuple[Array, Array]:
    """Each distinct value's ratio to the mean, in order, and its share of the units."""
    data = as_life_data(source)
    if data.entry is not None or data.until is not None:
        raise InputError("Truncated data do not show their total. Fit a model, and pass the fit instead.")
    if data.failures < data.units or data.lower is not None:
        raise InputError("Censored data do not show their total. Fit a model, and pass the fit instead.")
    weights = data.row_weights / data.row_weights.sum()
    return data.times / (weights @ data.times), weights


def _quantiles(fit: Fit, log_hazards: Array) -> Array:
    return _times(fit._model.family, fit.parameters, log_hazards)


def _mean(fit: Fit) -> float:
    if not fit._model.family.positive_times and np.any(_quantiles(fit, _LOG_HAZARDS) < 0):
        raise InputError(f"This {fit._model.family.name} fit allows negative values, which have no share of a total.")
    return fit.estimate("mean")

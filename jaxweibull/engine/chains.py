"""Checks that NUTS chains have mixed, and finds their Monte Carlo errors. ArviZ is imported only when needed."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Mapping
from importlib import import_module
from operator import itemgetter
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxweibull.engine.once import Once
from jaxweibull.engine.threads import in_turn, side_by_side
from jaxweibull.inference.methods.nuts import Chains
from jaxweibull.inference.status import Cause
from jaxweibull.model.sample import Array

_imported = Once()
_MARGIN = 1.25  # by which NumPyro's diagnostics must pass, since they differ a little from ArviZ's


class Standard(NamedTuple):
    """What chains must reach, and the ArviZ methods that measure it."""

    rhat: float
    ess: float
    rhat_method: str
    ess_method: str


FOR_ONE = Standard(1.01, 400, "rank", "bulk")  # Vehtari, Gelman, Simpson, Carpenter and Buerkner (2021)
FOR_MANY = Standard(1.05, 100, "split", "mean")  # a study's chains are short, and their errors average out


class Diagnostics(NamedTuple):
    """The worst R-hat and effective sample size among the parameters, and the divergent draws."""

    rhat: float
    ess: float
    divergences: int

    def cause(self, standard: Standard) -> Cause:
        if self.divergences:
            return Cause.DIVERGENCES
        return Cause.OK if self.rhat <= standard.rhat and self.ess >= standard.ess else Cause.POOR_MIXING


def diagnose(sampled: Chains, standard: Standard) -> Diagnostics:
    arviz = _arviz()
    draws = list(sampled.parameters.values())
    divergences = int(sampled.diverging.sum())
    if not all(np.isfinite(each).all() and np.ptp(each) > 0 for each in draws):
        return Diagnostics(np.inf, 0.0, divergences)
    with np.errstate(all="ignore"):
        return Diagnostics(
            max(float(arviz.rhat(each, method=standard.rhat_method)) for each in draws),
            min(float(arviz.ess(each, method=standard.ess_method)) for each in draws),
            divergences,
        )


def standard_error(series: Array, statistic: str) -> float:
    """The Monte Carlo standard error of the `mean` or the `median` of an array of (chain, draw)."""
    size = float(np.ptp(series)) if np.isfinite(series).all() else np.nan
    if not size > 0:
        return size
    with np.errstate(all="ignore"):  # ArviZ takes a small range for a constant, so the series is rescaled
        return size * float(np.squeeze(_arviz().mcse(series / size, method=statistic)))


def causes(sampled: Chains) -> Array:
    """Each replication's cause. ArviZ takes one at a time, so it judges only those that do not pass clearly."""
    from numpyro.diagnostics import split_gelman_rubin

    passes_clearly = ~sampled.diverging.any(axis=(1, 2))
    with np.errstate(all="ignore"):
        for draws in sampled.parameters.values():
            rhat = split_gelman_rubin(np.moveaxis(np.asarray(draws), 0, -1))
            passes_clearly &= rhat < 1 + (FOR_MANY.rhat - 1) / _MARGIN
            passes_clearly &= _effective_sizes(draws) > FOR_MANY.ess * _MARGIN
    found = np.zeros(len(sampled.diverging), np.int8)
    for index in np.flatnonzero(~passes_clearly):
        found[index] = diagnose(jax.tree.map(itemgetter(index), sampled), FOR_MANY).cause(FOR_MANY)
    return found


def standard_errors(series: Array, statistic: str, batched: bool) -> Array:
    """`standard_error` along a first axis. A study's means are taken all at once."""
    if statistic != "mean" or not batched:
        return np.array([standard_error(each, statistic) for each in series])
    with np.errstate(all="ignore"):
        size = np.ptp(series, axis=(1, 2))
        scaled = series / size[:, None, None]
        return np.where(size == 0, 0, size * scaled.std(axis=(1, 2), ddof=1) / np.sqrt(_effective_sizes(scaled)))


def _effective_sizes(draws: Array) -> Array:
    """NumPyro's effective sample size of each (chain, draw), with the chains split and the size capped as in ArviZ."""
    from numpyro.diagnostics import effective_sample_size

    half = draws.shape[-1] // 2
    halves = np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)
    found = effective_sample_size(np.moveaxis(halves, 0, -1))
    most = halves[0].size * np.log10(halves[0].size)
    return np.round(1 / np.maximum(1 / found, 1 / most), 1)  # its last digits depend on how many are taken at once


def inference_data(draws: Mapping[str, Array], diverging: Array) -> Any:
    """An `InferenceData` under ArviZ 0.x, and a `DataTree` from 1.0 on."""
    arviz = _arviz()
    groups = {"posterior": dict(draws), "sample_stats": {"diverging": diverging}}
    return arviz.from_dict(**groups) if arviz.__version__.startswith("0.") else arviz.from_dict(groups)


def while_importing_arviz(sample: Callable[[], Chains]) -> Chains:
    """The result of `sample`. The import takes over a second, and the interpreter is idle while chains run."""

    def import_arviz() -> None:
        with in_turn():
            _arviz()

    return sample() if "arviz" in sys.modules else side_by_side([sample, import_arviz])[0]


def _arviz() -> ModuleType:
    return _imported("arviz", _import_arviz)


def _import_arviz() -> ModuleType:
    """ArviZ 0.23 announces 1.0 on import, and fails if it cannot note that in the user's cache folder."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        try:
            return import_module("arviz")
        except OSError:
            from unittest.mock import patch

            with TemporaryDirectory() as folder, patch("platformdirs.user_cache_dir", lambda *_, **__: folder):
                return import_module("arviz")

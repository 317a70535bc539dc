"""Samples and fits that depart from a paper's stated design, to test what might explain its printed values.

None of this is a valid method, and no estimator uses it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

import jaxweibull as jw
from jaxweibull.data.schemes import at_risk, parse_scheme
from jaxweibull.engine.compiling import Effort, compiled
from jaxweibull.engine.estimation import Estimation
from jaxweibull.engine.samples import Many
from jaxweibull.engine.sources import Simulated, stream
from jaxweibull.inference.status import has_number
from jaxweibull.model.designs import rules
from jaxweibull.model.designs.design import Procedure
from jaxweibull.model.designs.lives import Life
from jaxweibull.model.designs.outcomes import Outcome
from jaxweibull.model.numerics.tracing import Scalar
from jaxweibull.model.sample import Array, Sample, Weights
from jaxweibull.papers.simulations import summarise
from jaxweibull.studies.blocks import Simulator
from jaxweibull.studies.study import Study

AlteredObjective = Callable[[dict[str, Scalar], Sample], Scalar]
# An estimator's value in each replication, the true value, and the columns that name the estimator in a summary.
Estimates: TypeAlias = tuple[np.ndarray, float, dict[str, Any]]

_BLOCK = 512  # samples fitted at once
_point = compiled(lambda family, truth: family.point(truth), (0,))


def _relabelled(life: Life, uniform: Array, drawn: Weights, fitted: Weights) -> Outcome:
    """A design's rule: the sample is drawn under one scheme, and fitted as if under another."""
    sample, duration = rules.progressive(life, uniform, drawn)
    return Outcome(sample._replace(weights=fitted), duration)


def smallest_of_all(study: Study, keep_scheme: bool) -> list[Estimates]:
    """Each estimator's estimates, when the sample is the smallest m of n lifetimes.

    It is fitted with the design's scheme attached, or else as a complete sample of m.
    """
    simulator = Simulator(study)
    setup = simulator.setup
    truth, design = setup.designs[0]
    model = truth.model
    scheme = design.scheme or ()
    complete = [0] * len(scheme)
    rows = design.procedure.draws
    schemes = {"fitted": scheme if keep_scheme else complete, "drawn": [*complete[1:], sum(scheme)]}
    procedure = Procedure(_relabelled, rows, {name: Weights.of_scheme(each, rows) for name, each in schemes.items()})
    source = Simulated(model.family, _point(model.family, truth.values), procedure)
    estimation = Estimation(model, setup.priors, setup.estimators, Many(source, stream(study.seed)))
    results = estimation.fields(np.arange(study.replications, dtype=np.uint32))
    return [
        (np.where(has_number(fields["cause"]), fields["value"], np.nan), value, estimator.words)
        for fields, value, estimator in zip(results, simulator.truths(0)[1], setup.estimators, strict=True)
    ]


def summary_of(results: Sequence[Estimates]) -> pd.DataFrame:
    """The rows of a summary, from each estimator's estimates."""
    return pd.DataFrame([summarise(values, truth, len(values), **names) for values, truth, names in results])


def failure_times(study: Study) -> np.ndarray:
    """Samples drawn correctly under a study's one Weibull design, one to a row, with NumPy."""
    truth = study.truths[0]
    exposed = at_risk(parse_scheme(study.schemes[0]))
    waits = np.random.default_rng(study.seed).exponential(size=(study.replications, len(exposed))) / exposed
    scale = truth["scale"] if "scale" in truth else truth["theta"] ** (1 / truth["shape"])
    return truth.get("location", 0) + scale * np.cumsum(waits, axis=1) ** (1 / truth["shape"])


def on_each(function: Callable[[Sample], Any], times: np.ndarray, scheme: str, rows: int) -> Any:
    """A traceable function of one sample on each row of `times`. Designs padded to the same `rows` share its code."""
    weights = Weights.of_scheme(parse_scheme(scheme), rows)
    padded = np.pad(times, ((0, -len(times) % _BLOCK), (0, rows - times.shape[1])), mode="edge")
    parts = [_on_block(function, block, weights) for block in padded.reshape(-1, _BLOCK, rows)]
    return jax.tree.map(lambda *leaves: np.concatenate(leaves)[: len(times)], *parts)


def _block(function: Callable[[Sample], Any], times: Array, weights: Weights) -> Any:
    return jax.vmap(lambda time: function(Sample.of_times(time, weights)))(times)


_on_block = compiled(_block, (0,), effort=Effort.MOST)


def maximum_of(objective: AlteredObjective, sample: Sample) -> dict[str, Scalar]:
    """The shape and scale that maximise any objective, or NaN."""
    start = {"shape": 0.0, "scale": jnp.log(sample.typical)}
    logs, status = jw.core.mode(lambda logs: objective(jax.tree.map(jnp.exp, logs), sample), start)
    return {name: jnp.where(status == 0, jnp.exp(log), jnp.nan) for name, log in logs.items()}

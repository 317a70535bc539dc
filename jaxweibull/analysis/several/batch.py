"""Many groups at once, through the kernels that a study uses."""

from __future__ import annotations

from functools import partial
from typing import Any

import jax
import numpy as np
import pandas as pd

from jaxweibull.engine.estimation import Estimation
from jaxweibull.engine.samples import Many
from jaxweibull.engine.sources import Stored, stream
from jaxweibull.engine.threads import side_by_side
from jaxweibull.inference.estimators import Estimator, exact_partner
from jaxweibull.inference.methods.auto import CHOICES
from jaxweibull.inference.status import Cause, has_number
from jaxweibull.model.families import Model
from jaxweibull.model.priors import Prior
from jaxweibull.model.sample import Sample

_AT_ONCE = 256  # groups to a call, whatever their number, so that all calls share one compilation


def batch_rows(
    samples: list[Sample], model: Model, prior: Prior, estimators: list[Estimator], level: float, seed: int
) -> list[pd.DataFrame]:
    """The columns of `compare`, in frames whose index is the sample's position."""
    alike = dict[Any, list[int]]()
    for position, sample in enumerate(samples):
        leaves, structure = jax.tree.flatten(sample)
        alike.setdefault((structure, *map(np.shape, leaves)), []).append(position)

    def rows(positions: list[int], size: int) -> pd.DataFrame:
        source = Stored.of([samples[position] for position in np.resize(positions, size)])
        batch = Many(source, stream(seed, positions[0]))
        fields = Estimation(model, {None: prior}, estimators, batch, level, ("spread",)).fields(
            np.arange(len(positions))
        )
        frames = (_frame(each, index, estimators, fields) for index, each in enumerate(estimators))
        return pd.concat([frame.set_axis(positions) for frame in frames])

    sized = [(own, max(1, min(_AT_ONCE, 2**16 // len(samples[own[0]].time)))) for own in alike.values()]
    return side_by_side(partial(rows, own[start : start + n], n) for own, n in sized for start in range(0, len(own), n))


def _frame(
    estimator: Estimator, index: int, estimators: list[Estimator], results: list[dict[str, Any]]
) -> pd.DataFrame:
    fields, partner = results[index], exact_partner(estimator, estimators)
    causes, missing = list(map(Cause, fields["cause"])), np.full(len(fields["cause"]), np.nan)

    def estimate(own: dict[str, Any]) -> Any:
        return np.where(has_number(own["cause"]), own["value"], np.nan)

    lower, upper, error = (fields.get(name, missing) for name in ("lower", "upper", "error"))
    with np.errstate(all="ignore"):
        gap = (
            missing if partner is None else (estimate(fields) - estimate(results[partner])) / results[partner]["spread"]
        )
        error_sd = error / fields["spread"]
    columns = {
        **{name: pd.Series([word] * len(causes), dtype=object) for name, word in estimator.words.items()},
        "estimate": estimate(fields),
        "lower": lower,
        "upper": upper,
        "interval": pd.Series(
            [None if x else estimator.interval_name for x in np.isnan(lower) & np.isnan(upper)], dtype=object
        ),
        "sd": fields["spread"] if estimator.method.exactness else missing,
        "gap": gap,
        "mcse": fields.get("mcse", missing),
        "error": error,
        "raw": fields["value"],
        "status": [cause.status for cause in causes],
        "note": [cause.note for cause in causes],
        "error_sd": error_sd,
        "used": pd.Series([CHOICES[int(x)] if x >= 0 else None for x in fields.get("used", missing)], dtype=object),
    }
    return pd.DataFrame(columns)

"""Many groups at once, through the kernels that a study uses."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import jax
import numpy as np
import pandas as pd

from jaxweibull.analysis import cautions
from jaxweibull.analysis.solver import Solver, interval_note
from jaxweibull.analysis.subject import Subject
from jaxweibull.engine import verdicts
from jaxweibull.engine.estimation import Estimation
from jaxweibull.engine.samples import Many
from jaxweibull.engine.sources import Stored, stream
from jaxweibull.engine.stages import Fields
from jaxweibull.engine.threads import side_by_side
from jaxweibull.inference.estimators import Estimator, exact_partner
from jaxweibull.inference.methods.auto import CHOICES
from jaxweibull.inference.status import Cause, has_number
from jaxweibull.model.priors import Prior
from jaxweibull.model.sample import Array

_AT_ONCE = 256  # groups to a call, whatever their number, so that all calls share one compilation


def batch_rows(
    subjects: list[Subject], prior: Prior, estimators: list[Estimator], level: float, seed: int
) -> list[pd.DataFrame]:
    """The columns of `compare`, in frames whose index is the subject's position. All have one model."""
    alike = dict[Any, list[int]]()
    for position, subject in enumerate(subjects):
        leaves, structure = jax.tree.flatten(subject.sample)
        alike.setdefault((structure, *map(np.shape, leaves)), []).append(position)

    def rows(positions: list[int], size: int) -> pd.DataFrame:
        source = Stored.of([subjects[position].sample for position in np.resize(positions, size)])
        samples = Many(source, stream(seed, positions[0]))
        batch = _Batch([subjects[position] for position in positions], samples, prior, estimators, level, seed)
        return pd.concat([batch.frame(index).set_axis(positions) for index in range(len(estimators))])

    sized = [(own, max(1, min(_AT_ONCE, 2**16 // len(subjects[own[0]].sample.time)))) for own in alike.values()]
    return side_by_side(partial(rows, own[start : start + n], n) for own, n in sized for start in range(0, len(own), n))


@dataclass
class _Batch:
    """Groups whose samples have one size. Each row gets the notes that it would have alone."""

    subjects: list[Subject]
    samples: Many[Any]
    prior: Prior
    estimators: list[Estimator]
    level: float
    seed: int

    def frame(self, index: int) -> pd.DataFrame:
        """One estimator's rows."""
        estimator, fields = self.estimators[index], self._results[index]
        causes, missing = list(map(Cause, fields["cause"])), np.full(len(self.subjects), np.nan)
        lower, upper, error = (fields.get(name, missing) for name in ("lower", "upper", "error"))
        with np.errstate(all="ignore"):
            error_sd = error / fields["spread"]
        columns = {
            **{name: pd.Series([word] * len(causes), dtype=object) for name, word in estimator.words.items()},
            "estimate": _estimates(fields),
            "lower": lower,
            "upper": upper,
            "interval": pd.Series(
                [None if x else estimator.interval_name for x in np.isnan(lower) & np.isnan(upper)], dtype=object
            ),
            "sd": fields["spread"] if estimator.method.exactness else missing,
            "gap": self._gaps(estimator, fields),
            "mcse": fields.get("mcse", missing),
            "error": error,
            "raw": np.where(verdicts.is_infinite(fields["cause"]), np.nan, fields["value"]),
            "status": [cause.status for cause in causes],
            "note": [self._note(estimator, fields, place) for place in range(len(causes))],
            "error_sd": error_sd,
            "used": pd.Series([CHOICES[int(x)] if x >= 0 else None for x in fields.get("used", missing)], dtype=object),
        }
        return pd.DataFrame(columns)

    @cached_property
    def _results(self) -> list[Fields]:
        model = self.subjects[0].model
        estimation = Estimation(model, {None: self.prior}, self.estimators, self.samples, self.level, ("spread",))
        return estimation.fields(np.arange(len(self.subjects)))

    def _alone(self, place: int, estimator: Estimator) -> Solver:
        """One group's own solver, which computes only what it is asked for."""
        return Solver(self.subjects[place], estimator.objective, self.prior, self.seed)

    def _note(self, estimator: Estimator, fields: Fields, place: int) -> str:
        cause, value, notes = Cause(fields["cause"][place]), fields["value"][place], []
        if cause != Cause.OK or value < 0:
            notes.append(self._alone(place, estimator).note(cause, value, estimator))
        if estimator.interval is not None:
            ends = fields["lower"][place], fields["upper"][place]
            if has_number(cause) or not np.isnan(ends).all():
                notes.append(interval_note(estimator.method, estimator.quantity, estimator.interval, *ends))
        is_exact = estimator.method.exactness or estimator.method.passes_on
        if is_exact and has_number(cause) and cautions.may_be_skewed(value, fields["spread"][place]):
            notes.append(cautions.prior_tail(self._alone(place, estimator), estimator))
        return " ".join(filter(None, notes))

    def _gaps(self, estimator: Estimator, fields: Fields) -> Array:
        if (partner := exact_partner(estimator, self.estimators)) is None:
            return np.full(len(self.subjects), np.nan)
        exact = self._results[partner]
        sd = np.where(exact["spread"] > 0, exact["spread"], np.nan)
        for place in np.flatnonzero(sd > 0).tolist():
            if cautions.is_inflated(self._alone(place, estimator), self.estimators[partner], sd[place]):
                sd[place] = np.nan
        return (_estimates(fields) - _estimates(exact)) / sd


def _estimates(fields: Fields) -> Array:
    return np.where(has_number(fields["cause"]), fields["value"], np.nan)

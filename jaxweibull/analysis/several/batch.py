"""Many groups at once, through the kernels that a study uses."""

from __future__ import annotations

from collections.abc import Iterator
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
from jaxweibull.inference.methods.auto import CHOICES, best_exact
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
        notes = zip(self._notes(estimator, fields), self._tail_notes(estimator, fields), strict=True)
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
            "note": [" ".join(filter(None, (*own, tail))) for own, tail in notes],
            "error_sd": error_sd,
            "used": pd.Series([CHOICES[int(x)] if x >= 0 else None for x in fields.get("used", missing)], dtype=object),
        }
        return pd.DataFrame(columns)

    def _fields(self, estimators: list[Estimator], level: float, chosen: Array) -> list[Fields]:
        model = self.subjects[0].model
        return Estimation(model, {None: self.prior}, estimators, self.samples, level, ("spread",)).fields(chosen)

    @cached_property
    def _results(self) -> list[Fields]:
        return self._fields(self.estimators, self.level, np.arange(len(self.subjects)))

    def _notes(self, estimator: Estimator, fields: Fields) -> Iterator[tuple[str, str]]:
        """Each group's note on its estimate, and that on its interval."""
        for place, (subject, cause) in enumerate(zip(self.subjects, map(Cause, fields["cause"]), strict=True)):
            value, own, remark = fields["value"][place], "", ""
            if cause != Cause.OK or value < 0:
                own = Solver(subject, estimator.objective, self.prior, self.seed).note(cause, value, estimator)
            if estimator.interval is not None:
                ends = fields["lower"][place], fields["upper"][place]
                if has_number(cause) or not np.isnan(ends).all():
                    remark = interval_note(estimator.method, estimator.quantity, estimator.interval, *ends)
            yield own, remark

    def _tail_notes(self, estimator: Estimator, fields: Fields) -> Array:
        """Only the groups whose mean may be far from their median pay for that median."""
        notes, means = np.full(len(self.subjects), "", object), _estimates(fields)
        doubtful = cautions.may_be_skewed(means, fields["spread"])
        if estimator.method.passes_on:  # every choice but the first is exact
            estimator = estimator._replace(method=best_exact(self.subjects[0].model))
            doubtful &= fields["used"] > 0
        if cautions.is_open_mean(estimator, self.prior) and len(chosen := np.flatnonzero(doubtful)):
            medians = _estimates(self._closer_look(estimator, chosen))
            notes[chosen] = list(map(cautions.tail_note, means[chosen], medians))
        return notes

    def _gaps(self, estimator: Estimator, fields: Fields) -> Array:
        if (partner := exact_partner(estimator, self.estimators)) is None:
            return np.full(len(self.subjects), np.nan)
        exact = self._results[partner]
        sd = np.where(exact["spread"] > 0, exact["spread"], np.nan)
        if len(chosen := np.flatnonzero(self._widened & (sd > 0))):  # where the prior's tail may inflate it
            ends = self._closer_look(self.estimators[partner], chosen)
            sd[chosen[sd[chosen] > ends["upper"] - ends["lower"]]] = np.nan
        return (_estimates(fields) - _estimates(exact)) / sd

    @cached_property
    def _widened(self) -> Array:
        return np.array([self.prior.widens(each.sample) for each in self.subjects])

    def _closer_look(self, exact: Estimator, chosen: Array) -> Fields:
        """Some groups' posterior median and equal-tailed interval."""
        median = cautions.median_of(exact)._replace(interval="equal-tailed")
        return self._fields([median], cautions.WIDTH_LEVEL, chosen)[0]


def _estimates(fields: Fields) -> Array:
    return np.where(has_number(fields["cause"]), fields["value"], np.nan)

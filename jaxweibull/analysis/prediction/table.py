"""`predict`: what is asked for, by each method, as the rows of a table."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from jaxweibull.analysis import rows
from jaxweibull.analysis.prediction import clouds, counts
from jaxweibull.analysis.prediction.requests import failures_asked, horizons_asked
from jaxweibull.analysis.prediction.times import Failure
from jaxweibull.analysis.several.subjects import Regressed, subject_of, with_columns
from jaxweibull.analysis.several.tables import each_group
from jaxweibull.analysis.solver import Solver
from jaxweibull.engine.intervals import BOOTSTRAPS
from jaxweibull.engine.threads import side_by_side
from jaxweibull.errors import InputError, choose, probability
from jaxweibull.inference.estimators import Estimator
from jaxweibull.inference.method import Method
from jaxweibull.inference.methods import exact_method, parse_method
from jaxweibull.inference.status import has_number
from jaxweibull.model.family import Family
from jaxweibull.model.losses import parse_loss
from jaxweibull.model.objectives import OBJECTIVES, require_meaning
from jaxweibull.model.priors import parse_prior
from jaxweibull.model.quantities import Quantity
from jaxweibull.model.words import listed, spell
from jaxweibull.progress import doing

_COLUMNS = (  # noqa: SIM905
    "objective method quantity horizon stage order units age estimate median lower upper interval chance_of_any "
    "status note"
).split()


def predict(
    data: Any,
    horizon: Any = None,
    *,
    steps: int = 1,
    withdrawn: bool = False,
    future: int | None = None,
    order: Any = None,
    quantities: Any = None,
    methods: Any = None,
    objective: str = "likelihood",
    prior: Any = None,
    model: str | Family = "weibull",
    fix: Mapping[str, float] | None = None,
    design: Any = None,
    level: float = 0.95,
    seed: int | None = None,
    by: str | int | None = None,
    mode: str | int | None = None,
    covariates: Any = None,
    at: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Predict how many survivors will fail, or when units will: the rows of `jaxweibull predict`.

    Args:
        data: `LifeData`, a DataFrame, a file's path, or a list of failure times.
        horizon: One length of time or several. Count the survivors that fail within it, each from its own age.
        steps: Divide each horizon into this many, for a curve.
        withdrawn: Give the failure times of the units that were withdrawn or still work.
        future: Give the failure times in a new sample of this many units.
        order: Which of those failures, counted from 1: one or several. By default all.
        quantities: Functions of the parameters to give too, such as `remaining-life:900`.
        methods: `maximum`, `quadrature` or `nuts`. By default `maximum` and the best exact method.
        objective: `likelihood` or `spacings`.
        prior: As for `posterior`.
        model: A model's name, or a `Family`.
        fix: Known values of some parameters.
        design: The design that the test was run under, for the bootstrap.
        level: The intervals' probability.
        seed: For the bootstrap and NUTS.
        by: The column of groups. Each is predicted from its own fit, and named in the column `group`.
        mode: The column of failure modes. A unit then fails by whichever comes first.
        covariates: As for `fit`. Each survivor is predicted under its own conditions.
        at: The conditions of a future sample, and of the `quantities`.

    Returns:
        A row for each prediction and method. `estimate` is the predictive mean, and NaN where `status` says that there
        is none. The `median` and the interval exist whenever there is a maximum or a posterior.

    Examples:
        >>> import jaxweibull as jw
        >>> table = jw.predict(jw.datasets.load("generator-fans"), 2000, methods="maximum")
        >>> table[["quantity", "units", "estimate"]].round(2)
                quantity  units  estimate
        0  failures:2000     58      4.11
    """
    if by is not None:
        arguments = {name: x for name, x in locals().items() if name not in ("data", "by", "model", "design")}
        return each_group(partial(predict, **arguments), with_columns(data, design, by, mode, covariates), by, model)
    subject, level = subject_of(data, model, fix, design, None, mode, covariates, at), probability("The level", level)
    data, parsed = subject.data, subject.model
    horizons, failures = horizons_asked(data, horizon, steps), failures_asked(data, withdrawn, future, order)
    if covariates and (withdrawn or (failures and at is None)):
        raise InputError("With covariates, predict a horizon, or a future sample under the conditions at= (--at).")
    wanted = {} if quantities is None else subject.quantities(quantities)
    if not (horizons or failures or wanted):
        raise InputError("Say what to predict: a horizon (--horizon), --withdrawn, or a future sample (--future).")
    chosen = [_method(word) for word in listed(("maximum", exact_method(parsed)) if methods is None else methods)]
    solver = Solver(subject, choose("objective", objective, OBJECTIVES), parse_prior(prior, parsed), seed)
    sample = solver.problem.sample
    require_meaning(solver.problem.objective, sample)
    predictors = [_Predictor(solver, method, level) for method in dict.fromkeys(chosen)]

    def rows_of(predictor: _Predictor) -> list[dict[str, Any]]:
        times = [predictor.time(each) for each in failures]
        return [*map(predictor.count, horizons), *times, *(predictor.quantity(*each) for each in wanted.items())]

    with doing("predicting"):
        by_method = side_by_side(partial(rows_of, each) for each in predictors)
    found = [row for same in zip(*by_method, strict=True) for row in same]
    result = pd.DataFrame(found, columns=_COLUMNS).astype(dict.fromkeys(("stage", "order", "units"), "Int64"))
    result["interval"] = pd.Series([row.get("interval") for row in found], dtype=object)
    uses_prior = any(method.uses_prior for method in chosen)
    result.attrs = {
        "data": str(data),
        "model": str(subject),
        "prior": subject.prior_in_words(prior) if uses_prior else None,
        "level": level,
        "columns": data.columns or None,
        "remarks": list(subject.remarks),
    }
    return result


def _method(word: Any) -> Method:
    method = parse_method(word)
    if not method.intervals:
        raise InputError(
            f"{method.name} gives no predictive distribution. Use maximum, quadrature or nuts. For its estimate of a "
            "conditional reliability or a remaining life, use fit."
        )
    return method


class _Predictor:
    """One method's rows."""

    def __init__(self, solver: Solver, method: Method, level: float) -> None:
        self.solver, self.method, self.level, model = solver, method, level, solver.problem.model
        self.first = Quantity(model.family, model.free[0])
        if reason := method.objection(model, solver.problem.prior, solver.problem.objective, self.first, None):
            raise InputError(f"{reason}.")

    def _estimator(self, quantity: Quantity, loss: str, label: str = "") -> Estimator:
        own = parse_loss(loss) if self.method.takes_loss else None
        return Estimator(self.solver.problem.objective, self.method, own, label, quantity)

    @cached_property
    def _start(self) -> dict[str, Any]:
        """What every row begins as. A median is as trustworthy as the posterior itself."""
        answer = self.solver.answer(self._estimator(self.first, "absolute"))
        words = {"objective": self.solver.problem.objective, "method": str(self.method)}
        return words | {"status": answer.cause.status, "note": answer.note}

    @cached_property
    def _cloud(self) -> clouds.Cloud | None:
        if not has_number(self.solver.answer(self._estimator(self.first, "absolute")).cause):
            return None
        return (
            clouds.of_posterior(self.solver, self.method) if self.method.uses_prior else clouds.at_maximum(self.solver)
        )

    @cached_property
    def _bootstrap(self) -> clouds.Refits:
        return clouds.of_bootstrap(self.solver)

    def _random(self) -> np.random.Generator:
        """Anew for each row, so that a row does not depend on which others were asked for."""
        return np.random.default_rng(self.solver.seed)

    def _under_conditions(self, cloud: clouds.Cloud) -> clouds.Cloud:
        if not isinstance(subject := self.solver.subject, Regressed):
            return cloud
        return cloud.shifted(np.array(subject.terms.offsets_at(subject.at or {})))

    def _calibration(self, row: dict[str, Any]) -> dict[str, Any]:
        unfitted = BOOTSTRAPS - len(self._bootstrap.cloud.weight)
        note = f"The interval leaves out {unfitted} of {BOOTSTRAPS} resamples, which had no maximum." * (unfitted > 0)
        ends = {"interval": "calibrated"} if unfitted < BOOTSTRAPS else dict.fromkeys(("lower", "upper", "interval"))
        return row | ends | {"note": f"{row['note']} {note}".strip()}

    def count(self, horizon: float) -> dict[str, Any]:
        fleet = counts.Fleet.of_subject(self.solver.subject)
        row = self._start | {"quantity": f"failures:{spell(horizon)}", "horizon": horizon, "units": fleet.units.sum()}
        if self._cloud is None:
            return row
        row |= counts.predictive(fleet, self._cloud, horizon, self.level) | {"interval": "predictive"}
        if self.method.uses_prior:
            return row
        if len(self._bootstrap.cloud.weight):
            row |= counts.calibrated(fleet, self._cloud, self._bootstrap.cloud, horizon, self.level)
        return self._calibration(row)

    def time(self, failure: Failure) -> dict[str, Any]:
        row = self._start | failure._asdict() | {"quantity": "future" if failure.stage is None else "withdrawn"}
        if self._cloud is None:
            return row
        cloud, expected, subject = self._cloud, failure.mean(self.first.family), self.solver.subject
        if isinstance(subject, Regressed):
            expected = subject.family.under(
                failure.mean(subject.family.base), subject.terms.offsets_at(subject.at or {})
            )
        cloud, mean = self._under_conditions(cloud), self.solver.answer(self._estimator(expected, "squared"))
        row |= {"estimate": mean.value, "median": failure.quantile(cloud, 0.5), "interval": "predictive"}
        if mean.note:
            row |= {"status": mean.cause.status, "note": _of_mean(mean.note)}
        if self.method.uses_prior:
            ends = [failure.quantile(cloud, (1 + side * self.level) / 2) for side in (-1, 1)]
            return row | dict(zip(("lower", "upper"), ends, strict=True))
        refits, ages = self._bootstrap
        if len(refits.weight):
            # A resample under the same scheme withdraws units at the same failures, and so at ages of its own.
            own = ages[:, failure.stage - 1] if ages is not None and failure.stage else failure.age
            row["lower"], row["upper"] = failure.calibrated(
                cloud, self._under_conditions(refits), own, self.level, self._random()
            )
        return self._calibration(row)

    def quantity(self, label: str, quantity: Quantity) -> dict[str, Any]:
        estimators = rows.attach_intervals(self.solver, [self._estimator(quantity, "squared", label)], None)
        row = rows.frame({self.solver.problem.objective: self.solver}, estimators, self.level).iloc[0].to_dict()
        median = self.solver.answer(self._estimator(quantity, "absolute")).value
        return row | {"median": median if self.method.uses_prior else math.nan, "note": _of_mean(row["note"])}


def _of_mean(note: str) -> str:
    """A note on an estimate, where the table has no choice of loss and holds the median already."""
    return note.replace("expectation that this loss needs", "mean").replace("the median (loss absolute)", "the median")

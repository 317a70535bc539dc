"""The public function `predict`, which gathers each method's predictions into a table."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from jaxweibull.analysis.answers import Analysis
from jaxweibull.analysis.modelled_data import ModelledData
from jaxweibull.analysis.prediction.outlooks import Outlook
from jaxweibull.analysis.prediction.predictor import Predictor
from jaxweibull.analysis.prediction.requests import Asked, Wanted
from jaxweibull.analysis.request import reusable
from jaxweibull.analysis.several.arrangement import Arrangement, model_the_data, with_columns
from jaxweibull.analysis.several.tables import concerning, describe_members, for_one, group_data
from jaxweibull.data.covariates import listed_terms
from jaxweibull.data.lifedata import LifeData
from jaxweibull.engine.threads import side_by_side
from jaxweibull.errors import InputError, choose, probability
from jaxweibull.inference.method import Method
from jaxweibull.inference.methods import exact_method, parse_method
from jaxweibull.model.families.family import Family
from jaxweibull.model.formulations.members import families_of
from jaxweibull.model.objectives import OBJECTIVES, require_meaning
from jaxweibull.model.priors.prior import parse_prior
from jaxweibull.model.words import listed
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
    periods: int | None = None,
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
    at: Any = None,
    share: str | Sequence[str] | None = None,
    step_times: float | Sequence[float] | None = None,
    step_levels: Mapping[str, Sequence[float]] | None = None,
    temperature_unit: str | None = None,
) -> pd.DataFrame:
    """Predict how many survivors will fail, or when units will: the rows of `jaxweibull predict`.

    Args:
        data: `LifeData`, a DataFrame, a file's path, or a list of failure times.
        horizon: One length of time or several. Count the survivors that fail within it, each from its own age.
        steps: Divide each horizon into this many, for a curve.
        periods: Count the failures in each of this many coming periods. A period is one unit of time, as in a Nevada
            chart; or, with a horizon, an equal part of it.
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
            A prior or a known value for `shape:A` is that group's alone.
        mode: The column of failure modes. A unit then fails by whichever comes first.
        covariates: As for `fit`. Each survivor is predicted under its own conditions.
        at: The conditions of a future sample, and of the `quantities`. Without either, it is refused.
        share: As for `fit`. The groups or modes are then predicted from one fit.
        step_times: As for `fit`. Survivors stay under the steps, and a future sample is put through them.
        step_levels: As for `fit`.
        temperature_unit: `C`, `K` or `F`. By default as a temperature's header says, or else Celsius.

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
    covariates = listed_terms(covariates, temperature_unit)
    asked = Asked(*map(reusable, (horizon, steps, withdrawn, future, order, quantities, periods)))
    arrangement = Arrangement.of(by, mode, covariates, at, share, step_times, step_levels, fix)
    methods = reusable(methods)
    level = probability("The level", level)
    objective = choose("objective", objective, OBJECTIVES)

    def predictors_of(modelled: ModelledData, prior: Any) -> list[Predictor]:
        words = ("maximum", exact_method(modelled.model)) if methods is None else methods
        analysis = Analysis(modelled, objective, parse_prior(prior, modelled.model), seed)
        require_meaning(objective, modelled.sample)
        return [Predictor(analysis, each, level) for each in dict.fromkeys(map(_method, listed(words)))]

    def planned(outlook: Outlook, prior: Any, asked: Asked, shared: list[Predictor]) -> Callable[[], pd.DataFrame]:
        """Check the request now and return the work to do, so that a refusal for any group comes before the work."""
        wanted = outlook.wanted(asked)
        return partial(_table, outlook, prior, shared or predictors_of(outlook.modelled, prior), wanted, level)

    if by is None:
        return planned(Outlook(model_the_data(data, model, fix, design, arrangement)), prior, asked, [])()
    data = with_columns(data, design, arrangement)
    groups = group_data(data, by)
    families = families_of(model, list(groups))
    whole = model_the_data(data, model, fix, None, arrangement) if arrangement.share else None
    shared = predictors_of(whole, prior) if whole else []
    apart: dict[str, ModelledData] = {}

    def of_group(label: str, asked: Asked) -> Callable[[], pd.DataFrame]:
        if whole:
            return planned(Outlook(whole, label), prior, asked, shared)
        known = for_one(fix, label, groups)
        apart[label] = model_the_data(groups[label], families[label], known, None, arrangement._replace(by=None))
        return planned(Outlook(apart[label]), for_one(prior, label, groups), asked, [])

    plans = {}
    remarks = []
    for label, own in groups.items():
        # If no group has survivors, the request is left whole, so that it is refused.
        left = asked if own.failures < own.units or data.failures == data.units else asked.without_survivors()
        if left is not asked:
            remarks.append(f"The group {label} has no survivors to predict.")
        if left is not None:
            with concerning(label):
                plans[label] = of_group(label, left)
    result = _joined({label: plan() for label, plan in plans.items()}, data, remarks)
    if len(apart) > 1:
        described = describe_members(prior, apart, groups, f"group in {by}")
        result.attrs |= {key: text for key, text in described.items() if result.attrs[key]}
    return result


def _table(outlook: Outlook, prior: Any, predictors: list[Predictor], wanted: Wanted, level: float) -> pd.DataFrame:
    modelled = outlook.modelled
    with doing("predicting"):
        by_method = side_by_side(partial(each.rows, outlook, wanted) for each in predictors)
    found = [row for same in zip(*by_method, strict=True) for row in same]
    result = pd.DataFrame(found, columns=_COLUMNS).astype(dict.fromkeys(("stage", "order", "units"), "Int64"))
    result["interval"] = pd.Series([row.get("interval") for row in found], dtype=object)
    if len(modelled.conditions) > 1:
        result["at"] = pd.Series([row.get("at") for row in found], dtype=object)
    uses_prior = any(each.method.uses_prior for each in predictors)
    result.attrs = {
        "data": str(modelled.data),
        "model": str(modelled),
        "prior": modelled.prior_in_words(prior) if uses_prior else None,
        "level": level,
        "columns": modelled.data.columns or None,
        "remarks": outlook.remarks(wanted),
    }
    return result


def _joined(frames: dict[str, pd.DataFrame], data: LifeData, remarks: list[str]) -> pd.DataFrame:
    """The groups' tables as one, with a first column `group`."""
    attrs = [frame.attrs for frame in frames.values()]
    result = pd.concat(frames, names=["group"]).reset_index("group").reset_index(drop=True)
    of_the_groups = dict.fromkeys(remark for each in attrs for remark in each["remarks"])
    result.attrs = attrs[0] | {"data": str(data), "remarks": [*of_the_groups, *remarks]}
    return result


def _method(word: Any) -> Method:
    method = parse_method(word)
    if not method.intervals:
        raise InputError(
            f"{method.name} gives no predictive distribution. Use maximum, quadrature or nuts. For its estimate of a "
            "conditional reliability or a remaining life, use fit."
        )
    return method

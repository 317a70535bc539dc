"""Several methods side by side on one data set."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from jaxweibull.analysis.asking import Request, reusable
from jaxweibull.analysis.several import tables
from jaxweibull.analysis.several.subjects import subject_of, with_columns
from jaxweibull.errors import InputError
from jaxweibull.model.family import Family


def compare(
    data: Any,
    methods: Any = None,
    *,
    objectives: Any = None,
    prior: Any = None,
    losses: Any = "squared",
    quantities: Any = None,
    model: str | Family = "weibull",
    fix: Mapping[str, float] | None = None,
    intervals: Any = None,
    level: float = 0.95,
    seed: int | None = None,
    design: Any = None,
    by: str | int | None = None,
    common_shape: bool = False,
    mode: str | int | None = None,
    covariates: Any = None,
    at: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Estimate with several methods: the rows of `jaxweibull fit`.

    Args:
        data: `LifeData`, a DataFrame, a file's path, or a list of failure times.
        methods: By default `maximum`, `lindley` and `quadrature`.
        objectives: `likelihood`, `spacings` or both. By default the likelihood, and with the default methods
            the maximum of the spacings too.
        prior: A dict by parameter, `jeffreys:c`, or a log-density function. By default a weak proper prior.
        losses: One loss or several.
        quantities: Words or functions of the parameters. By default the free parameters.
        model: A model's name, or a `Family`.
        fix: Known values of some parameters.
        intervals: Kinds of interval. A method that has none of them uses its default.
        level: The intervals' probability.
        seed: For NUTS and the simulated intervals. With none, a run is still repeatable, and NUTS's
            draws for different data are independent.
        design: The design that the test was run under. If the data list only failures, it supplies the survivors.
        by: The column of groups. Each is fitted, and named in the column `group`. `model` may be a dict by group.
        common_shape: Give the groups one shape. `attrs["tests"]` then holds likelihood-ratio tests.
        mode: The column of failure modes. Each is fitted, and named in the column `mode`; the system's rows have none.
        covariates: Columns in which the log scale is linear: `C`, `log:C`, `arrhenius:C` or `factor:C`.
        at: The covariates' values at which a scale, a life or a reliability is given.

    Returns:
        A row for each combination that has a meaning. `estimate` is NaN where `status` says that there is none,
        and `note` says why. `gap` is the distance from the exact method's estimate in its posterior standard
        deviations, `sd`. If `methods` are named, `error` and `error_sd` hold each expansion's error bar.
        `attrs` holds the data, model and prior in words, the verdict on Lindley, the
        roles of a file's `columns`, and what was `left_out` for having no meaning for these data.

    Examples:
        >>> import jaxweibull as jw
        >>> table = jw.compare(jw.datasets.load("insulating-fluid"), ["maximum", "lindley"], quantities="shape")
        >>> table[["method", "estimate", "status"]].round(3)
            method  estimate status
        0  maximum     0.974     ok
        1  lindley     0.877     ok
    """
    request = Request(*map(reusable, (methods, objectives, prior, losses, quantities, intervals, level, seed)))
    covariates = reusable(covariates)
    if by is None and common_shape:
        raise InputError("A common shape is for groups. Name their column with by= (--by).")
    if by is None and mode is None:
        return request.rows(subject_of(data, model, fix, design, covariates=covariates, at=at))
    if (by is not None and mode is not None) or (common_shape and covariates):
        other = (
            "failure modes" if mode is not None else f"a common shape and covariates. Give factor:{by} as a covariate"
        )
        raise InputError(f"Groups do not go with {other}.")
    data = with_columns(data, design, by, mode, covariates, at)
    if common_shape:
        return tables.with_common_shape(request, data, by, model, fix)
    if mode is not None:
        return tables.by_mode(request, data, mode, model, fix, covariates, at)
    return tables.by_group(request, data, by, model, fix, covariates, at)

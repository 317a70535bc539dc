"""`compare`: the estimates of several methods side by side, for one data set."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from jaxweibull.analysis.request import Request, reusable
from jaxweibull.analysis.several import common_shape as one_shape
from jaxweibull.analysis.several import sharing, tables
from jaxweibull.analysis.several.arrangement import Arrangement, model_the_data, with_columns
from jaxweibull.data.covariates import listed_terms
from jaxweibull.errors import InputError
from jaxweibull.model.families.family import Family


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
    at: Any = None,
    share: str | Sequence[str] | None = None,
    step_times: float | Sequence[float] | None = None,
    step_levels: Mapping[str, Sequence[float]] | None = None,
    temperature_unit: str | None = None,
) -> pd.DataFrame:
    """Estimate with several methods: the rows of `jaxweibull fit`.

    Args:
        data: `LifeData`, a DataFrame, a file's path, or a list of failure times.
        methods: By default `maximum`, `lindley` and `quadrature`.
        objectives: One or several of `likelihood`, `spacings`, `group-spacings`, `least-squares`,
            `weighted-least-squares` and `rank-regression`. By default the likelihood, and with the default methods
            the maximum of the spacings too.
        prior: A dict by parameter, `jeffreys:c`, or a log-density function. By default a weak proper prior.
        losses: One loss or several.
        quantities: Words such as `quantile:0.1`, or functions of the parameters. By default the free parameters.
        model: A model's name, or a `Family`.
        fix: Known values of some parameters.
        intervals: Kinds of interval. A method that has none of them uses its default.
        level: The intervals' probability.
        seed: For NUTS and the simulated intervals. With none, a run is still repeatable, and NUTS's
            draws for different data are independent.
        design: The design that the test was run under. If the data list only failures, it supplies the survivors.
        by: The column of groups. Each is fitted, and named in the column `group`. `model` may be a dict by group.
        common_shape: Share every parameter but the scale.
        mode: The column of failure modes. Each is fitted, and named in the column `mode`; the system's rows have none.
        covariates: Terms: `C`, `log:C`, `inverse:C`, `arrhenius:C`, `eyring:C`, `factor:C`, `C^2`, `A*B`.
        at: The covariates' values at which a scale, a life or a reliability is given. A list gives several.
        share: The parameters that have one value for all the groups or modes. Their rows have no `group` or `mode`,
            and `attrs["tests"]` holds likelihood-ratio tests.
        step_times: The times at which the stress of a step-stress test changes. From each on, a unit ages
            `acceleration:2`, `acceleration:3` times as fast as at first. Other quantities are at the first step.
        step_levels: Each step's stress, as in `{"celsius": [150, 170, 190]}`. The factors then follow `covariates`.
        temperature_unit: `C`, `K` or `F`. By default as a temperature's header says, or else Celsius.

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
    covariates = listed_terms(covariates, temperature_unit)
    request = Request(*map(reusable, (methods, objectives, prior, losses, quantities, intervals, level, seed)))
    if common_shape and by is None and mode is None:
        raise InputError("A common shape is for groups. Name their column with by= (--by).")
    if by is not None and mode is not None:
        raise InputError("Groups do not go with failure modes.")
    arrangement_sharing = partial(
        Arrangement.of, by, mode, covariates, at, step_times=step_times, step_levels=step_levels, fix=fix
    )
    arrangement = arrangement_sharing(share)
    if common_shape:
        data = with_columns(data, design, arrangement)
        if one_shape.is_a_regression(request, data, model, fix, arrangement):
            return one_shape.rows(request, data, model, fix, by)
        arrangement = arrangement_sharing([*sharing.shapes_of(model), *arrangement.share])
    if arrangement.share:
        return sharing.rows(request, with_columns(data, design, arrangement), model, fix, arrangement, common_shape)
    if by is None and mode is None:
        return request.rows(model_the_data(data, model, fix, design, arrangement))
    fit_each = tables.by_group if mode is None else tables.by_mode
    return fit_each(request, with_columns(data, design, arrangement), model, fix, arrangement)

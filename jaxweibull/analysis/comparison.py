"""Several methods side by side on one data set."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from jaxweibull.analysis import rows
from jaxweibull.analysis.censoring import under_design
from jaxweibull.analysis.screen import lindley_verdict
from jaxweibull.analysis.solver import Solver
from jaxweibull.inference.estimators import combine
from jaxweibull.inference.methods import exact_method
from jaxweibull.model.families import parse_model
from jaxweibull.model.family import Family
from jaxweibull.model.objectives import require_meaning, why_no_spacings
from jaxweibull.model.priors import default_width, describe_prior, parse_prior
from jaxweibull.model.quantities import parse_quantities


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
    data, parsed = under_design(data, design), parse_model(model, fix)
    density, wanted = parse_prior(prior, parsed), parse_quantities(quantities, parsed)
    words = ("maximum", "lindley", exact_method(parsed)) if methods is None else methods
    estimators = combine(parsed, density, "likelihood" if objectives is None else objectives, words, losses, wanted)
    solver = Solver(data, parsed, estimators[0].objective, density, seed)
    sample, left_out = solver.problem.sample, None
    for each in estimators:
        require_meaning(each.objective, sample)
    if methods is None and objectives is None:
        if reason := why_no_spacings(sample):
            left_out = f"MPS is left out: the product of spacings {reason}."
        else:
            estimators[len(wanted) : len(wanted)] = combine(parsed, None, "spacings", "maximum", losses, wanted)
    solvers = {solver.problem.objective: solver}
    for name in {each.objective for each in estimators} - set(solvers):
        solvers[name] = Solver(data, parsed, name, density, seed)
    result = rows.frame(
        solvers, rows.attach_intervals(solver, estimators, intervals), level, error_bars=methods is not None
    )
    uses_prior = any(estimator.method.uses_prior for estimator in estimators)
    result.attrs = {
        "data": str(data),
        "units": data.units,
        "failures": data.failures,
        "model": str(parsed),
        "prior": describe_prior(prior, parsed, float(sample.typical), default_width(sample)) if uses_prior else None,
        "level": float(level),
        "verdict": lindley_verdict(result),
        "columns": data.columns or None,
        "left_out": left_out,
    }
    return result

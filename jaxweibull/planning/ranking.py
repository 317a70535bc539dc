"""Rank censoring schemes by the simulated error of an estimator, for samples too small for asymptotics."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jaxweibull.errors import InputError, choose, shorten, whole_number
from jaxweibull.planning.evaluation import each_scheme, spell_design
from jaxweibull.planning.moments import Floats
from jaxweibull.planning.paired import critical_value
from jaxweibull.planning.problem import PlanProblem
from jaxweibull.planning.result import Plan

if TYPE_CHECKING:
    from jaxweibull.model.designs.design import Design
    from jaxweibull.model.families.family import Family

_COSTS = {"failures": "observed_failures", "duration": "duration"}
_MAX_ESTIMATES = 20_000_000  # schemes times replications, all of which are held in memory
_HEAVY = "One replication makes up much of the mean, so the true value may be far larger, or infinite."


def rank_schemes(
    schemes: Any,
    by: str = "mse",
    *,
    truth: Mapping[str, Any] | None = None,
    quantity: Any = None,
    method: str = "maximum",
    objective: str = "likelihood",
    loss: str = "squared",
    prior: Any = None,
    model: str | Family = "weibull",
    fix: Any = None,
    replications: int = 10_000,
    seed: int = 0,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Rank schemes or other designs by one estimator's simulated error, or by their cost, on common random numbers.

    Args:
        schemes: Schemes or designs, of any sizes, or what `best_scheme` returned: its rows within the limits.
        by: `mse`; `bias`, ranked by its size; `risk`, the mean of `loss`; `bayes-risk`, the same with each truth drawn
            from `prior`; or the mean `failures` or `duration`, least first.
        truth: The true parameters, as in a `Study`. By default a plan's planning values, or else 1 and 1.
        quantity: What is estimated. By default a plan's quantile, or else the first free parameter.
        method: Any of the manual's methods.
        objective: `likelihood` or `spacings`.
        loss: What a Bayes estimate minimises, and what `risk` averages for any method.
        prior: As for `posterior`.
        model: A model's name, or a `Family`. By default a plan's own.
        fix: Known parameters, as for `Study`.
        replications: Samples under each scheme.
        seed: The same seed gives the same samples.
        progress: Show a progress bar. By default it shows in a terminal only.

    Returns:
        A row for each scheme, best first. `value` and `mcse` use its `valid` replications, and `no_estimate` counts
        the rest. `difference` is its excess over the first row on the `paired` replications that are valid for
        both, and `verdict` says whether that is `within error`. `mean_failures` and `mean_duration` give its cost.
        `attrs` holds the settings in words.

    Examples:
        >>> import jaxweibull as jw
        >>> jw.rank_schemes(["0*9,10", "10,0*9"])[["scheme", "verdict"]]
                         scheme verdict
        0  10,0,0,0,0,0,0,0,0,0    best
        1  0,0,0,0,0,0,0,0,0,10   worse
    """
    from jaxweibull.model.families.catalogue import parse_model
    from jaxweibull.model.losses import parse_loss
    from jaxweibull.studies.running import simulate
    from jaxweibull.studies.setup import Setup
    from jaxweibull.studies.study import Study

    by = choose("statistic to rank by", by, ("mse", "bias", "risk", "bayes-risk", *_COSTS))
    penalty = parse_loss(loss)
    candidates, usual_truth, usual_quantity = _candidates(schemes)
    replications = whole_number("replications", replications, 100, max(100, _MAX_ESTIMATES // len(candidates)))
    if by == "bayes-risk" and truth is not None:
        raise InputError("bayes-risk draws the truth from the prior. Leave truth out, or rank by risk.")
    if isinstance(schemes, Plan) and model == "weibull" and type(schemes._problem) is not PlanProblem:
        problem = schemes._problem  # a plan for another family, which supplies the defaults
        model = problem.model
        fix = problem.fix if fix is None else fix
        truth = problem.truth if truth is None and by != "bayes-risk" else truth
    if truth is None and by != "bayes-risk":
        if parse_model(model).family.name != "weibull":
            raise InputError("A model other than weibull needs truth=, the true values of its parameters.")
        known = parse_model(model, fix if isinstance(fix, Mapping) else None)
        truth = {name: value for name, value in usual_truth.items() if name in known.free}
    study = Study(
        truths=["prior" if truth is None else truth],
        schemes=candidates,
        replications=replications,
        seed=seed,
        model=model,
        fix=fix,
        objectives=[_one("objective", objective)],
        methods=[_one("method", method)],
        losses=[loss],
        quantities=usual_quantity if quantity is None else [_one("quantity", quantity)],
        prior=prior,
        common_random_numbers=True,
    )
    setup = Setup(study)
    if quantity is None:
        study = study.replace(quantities=[setup.estimators[0].label])
    result = simulate(study, progress=progress)
    summary = result.summary()
    estimates = result.estimates["estimate"].to_numpy()[..., 0]
    true_values = result.estimates["truth"].to_numpy()[..., 0].reshape(len(candidates), -1)
    with np.errstate(all="ignore"):
        if by in _COSTS:
            scores = result.estimates[_COSTS[by]].to_numpy().astype(float)
        elif by == "bias":
            scores = estimates - true_values
        else:
            score = parse_loss("squared") if by == "mse" else penalty
            scores = np.asarray(score(estimates, true_values, np))
        if (np.isnan(scores) & ~np.isnan(estimates)).any():
            raise InputError(f"The loss {penalty} is undefined for some estimates: it needs a positive quantity.")
        rows = _ranked(scores, signed=by == "bias")
    summary = summary.loc[rows.index]
    rows["note"] = [" ".join(filter(None, notes)) for notes in zip(summary["note"], rows["note"], strict=True)]
    spelt = [spell_design(candidates[index]) for index in rows.index]
    costs = summary[["design", "mean_failures", "mean_duration"]]
    rows = pd.concat([summary[["units", "failures"]], rows, costs], axis=1).reset_index(drop=True)
    rows.insert(0, "scheme", spelt)
    rows.attrs = setup.estimators[0].words | {
        "by": by,
        "loss": str(penalty) if by.endswith("risk") else setup.estimators[0].words["loss"],
        "model": setup.model_in_words,
        "truth": setup.truths[0].words,
        "prior": setup.prior_in_words,
        "replications": replications,
        "seed": study.seed,
    }
    return rows


def _one(name: str, word: Any) -> Any:
    if not (isinstance(word, str) or callable(word)):
        raise InputError(f"A ranking takes one {name}, not {shorten(word)}.")
    return word


def _candidates(schemes: Any) -> tuple[list[Design], dict[str, float], list[str] | None]:
    """The distinct designs, and the truth and the quantity to use unless others are given."""
    from jaxweibull.model.designs.catalogue import parse_design

    truth = {"shape": 1.0, "scale": 1.0}
    quantity = None
    if isinstance(schemes, Plan):
        rows = schemes.summary()
        truth = schemes.truth
        quantity = [schemes.criterion] if schemes.criterion.startswith("quantile") else None
        schemes = rows["scheme"][rows["within_limits"]]
    distinct = {str(design): design for design in map(parse_design, each_scheme(schemes))}
    return list(distinct.values()), truth, quantity


def _mean(values: Floats) -> tuple[float, float]:
    """The mean and its standard error."""
    count = len(values)
    mean = values.mean() if count else math.nan
    error = values.std(ddof=1) / math.sqrt(count) if count > 1 else math.nan
    return mean, error


def _ranked(scores: Floats, signed: bool) -> pd.DataFrame:
    """Rows indexed by scheme, best first, from an array of (scheme, replication) with NaN for no estimate."""
    valid = ~np.isnan(scores)
    rows = pd.DataFrame([_mean(own[kept]) for own, kept in zip(scores, valid, strict=True)], columns=["value", "mcse"])
    rows = rows.sort_values("value", key=abs, kind="stable")
    best = rows.index[0]
    size = rows["value"].abs()
    rows["efficiency"] = math.nan if signed else (size[best] / size).mask(size == 0, 1.0)
    critical = critical_value(len(rows))
    compared = []
    for index in rows.index:
        both = valid[index] & valid[best]
        own = scores[index][valid[index]]
        difference, error, verdict = _compared(scores[index][both], scores[best][both], critical, signed)
        heavy = _is_heavy(own)
        if not len(own):
            verdict = "no estimate"
        elif index == best:
            verdict = "best"
        elif verdict == "within error" and heavy:  # the error is then as large as any difference
            verdict = "not comparable"
        note = _HEAVY if heavy else ""
        compared.append((difference, error, verdict, len(own), len(both) - len(own), both.sum(), note))
    columns = ["difference", "difference_mcse", "verdict", "valid", "no_estimate", "paired", "note"]
    return rows.join(pd.DataFrame(compared, rows.index, columns))


def _is_heavy(scores: Floats) -> bool:
    """Whether one score is infinite, or is over both a twentieth of their total size and 25 times their mean size."""
    sizes = np.abs(scores)
    return bool(len(sizes) and (np.isinf(sizes.max()) or sizes.max() > max(sizes.sum() / 20, 25 * sizes.mean())))


def _compared(own: Floats, best: Floats, critical: float, signed: bool) -> tuple[float, float, str]:
    """How much larger in size the mean of `own` is than that of `best`, its standard error, and the verdict."""
    own, best = (each * (-1 if _mean(each)[0] < 0 else 1) for each in (own, best))
    difference, error = _mean(own - best)
    if not math.isfinite(error):
        return difference, error, "not comparable"
    # Two biases are the same size if they are equal or opposite, so both must be ruled out.
    total, total_error = _mean(own + best)
    if abs(difference) <= critical * error or (signed and total <= critical * total_error):
        return difference, error, "within error"
    return difference, error, "worse" if difference > 0 else "better where paired"

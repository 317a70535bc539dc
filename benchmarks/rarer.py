"""Requests from the rest of the manual, drawn at random: longer formulas, steps of stress, sharing, and more."""

import re
from typing import Any

import numpy as np
import ordinary
import pandas as pd
from scipy import special
from vocabulary import (
    FAMILIES,
    LOSSES,
    RIGHT_CENSORED,
    TWO_PARAMETERS,
    WITH_A_SCALE,
    Lives,
    Random,
    Request,
    as_csv,
    as_toml,
    chance_at,
    formula,
    observed,
    on_a_file,
    one,
    priors_near,
    repeated,
    row_count,
    some,
    some_lives,
    some_quantities,
)

_LONGER_FORMULAS = [
    formula(
        "marshall-olkin-weibull",
        {"a": 2.0, "b": 1.5, "lam": 0.5},
        lambda h, a, b, lam: np.log1p(a * np.expm1(h)) ** (1 / b) / lam,
        survival="a*exp(-(lam*t)^b) / (1 - (1 - a)*exp(-(lam*t)^b))",
    ),
    formula(
        "dagum",
        {"a": 3.0, "p": 1.5, "lam": 0.5},
        lambda h, a, p, lam: (chance_at(h) ** (-1 / p) - 1) ** (-1 / a) / lam,
        cdf="(1 + (lam*t)^(-a))^(-p)",
    ),
    formula(
        "birnbaum-saunders",
        {"a": 0.5, "lam": 0.5},
        lambda h, a, lam: np.exp(2 * np.arcsinh(a * special.ndtri(chance_at(h)) / 2)) / lam,
        cdf="Phi((sqrt(lam*t) - 1/sqrt(lam*t))/a)",
    ),
    formula(
        "nakagami",
        {"a": 1.5, "lam": 0.5},
        lambda h, a, lam: np.sqrt(special.gammaincinv(a, chance_at(h)) / a) / lam,
        cdf="gammainc(a, a*(lam*t)^2)",
    ),
]


def _lindley_time(cumulative_hazard: Any, b: float) -> Any:
    return -1 - (1 + special.lambertw(-(1 + b) * np.exp(-1 - b - cumulative_hazard), -1).real) / b


_LINDLEYS = [
    formula(
        "power-lindley",
        {"a": 1.5, "b": 0.8},
        lambda h, a, b: _lindley_time(h, b) ** (1 / a),
        survival="(1 + b*t^a/(b + 1))*exp(-b*t^a)",
    ),
    formula(
        "generalised-lindley",
        {"a": 1.5, "lam": 0.8},
        lambda h, a, lam: _lindley_time(-np.log1p(-(chance_at(h) ** (1 / a))), lam),
        cdf="(1 - (1 + lam + lam*t)/(1 + lam)*exp(-lam*t))^a",
    ),
]
_WITHOUT_QUANTILES = _LINDLEYS + [each for each in _LONGER_FORMULAS if len(each.truth) == 2]
_THREE_PARAMETERS = [each for each in FAMILIES + _LONGER_FORMULAS if len(each.truth) == 3]
_SECOND_PARAMETER = {"lognormal": "sigma"}  # the others call it a shape


def _sample(random: Random, lives: Lives) -> pd.DataFrame:
    return observed(random, lives.draw(random, row_count(random, 30)), one(random, RIGHT_CENSORED[1:]))


def _longer_formula(random: Random) -> Request:
    lives = one(random, _LONGER_FORMULAS)
    return on_a_file("fit", _sample(random, lives), lives, repeated("--quantity", some_quantities(random, lives)))


def _other_options(random: Random) -> Request:
    lives = some_lives(random, WITH_A_SCALE)
    options = [
        repeated("--quantity", some(random, ["sd", "gini", "shannon-entropy", "{sd}/{mean}"], 1, 3)),
        ["--method", "maximum", "--objective", one(random, ["least-squares", "weighted-least-squares"])],
        ["--method", "maximum", "--interval", one(random, ["bootstrap", "bootstrap-percentile"])],
        ["--method", "auto", "--method", "tierney-kadane", *repeated("--loss", some(random, LOSSES, 1, 3))],
        ["--goodness-of-fit"],
    ]
    return on_a_file("fit", _sample(random, lives), lives, one(random, options))


def _steps(random: Random) -> Request:
    lives = some_lives(random, WITH_A_SCALE)
    changes = [lives.quantile(chance) for chance in one(random, [[0.3], [0.2, 0.4]])]
    times = lives.draw(random, row_count(random, 60))
    for change in changes:
        times = np.where(times > change, change + (times - change) / 2, times)
    frame = observed(random, times, "at a failure")
    flags = ["--step-times", ",".join(map(str, changes))]
    if len(changes) == 2 and random.random() < 0.5:
        flags += ["--step-levels", "celsius=150,170,190", "--covariate", "arrhenius:celsius", "--at", "celsius=130"]
    return on_a_file("fit", frame, lives, flags + repeated("--quantity", some_quantities(random, lives)))


def _shared(random: Random) -> Request:
    request = ordinary.modes(random)
    family = request.arguments[request.arguments.index("--model") + 1]
    return request._replace(arguments=[*request.arguments, "--share", _SECOND_PARAMETER.get(family, "shape")])


def rarer_fit(random: Random) -> Request:
    return one(random, [_longer_formula, _other_options, _steps, _shared])(random)


def _three_parameters(random: Random) -> Request:
    lives = one(random, _THREE_PARAMETERS)
    return on_a_file("fit", _sample(random, lives), lives, [])


def rarer_prediction(random: Random) -> Request:
    """A prediction from a fit of three parameters, of steps, of failure modes or of a regression."""
    request = one(random, [_three_parameters, _three_parameters, _steps, ordinary.modes, _censored_regression])(random)
    words = request.arguments[1:]
    words = words[: words.index("--quantity")] if "--quantity" in words else words
    count, times = ["--horizon", "1"], ["--future", "5"]
    has_survivors = re.search(r",(0|none)\n", request.files["data.csv"])
    if "--at" in words or not has_survivors:
        asked = times
    else:
        asked = count if "--covariate" in words else one(random, [count, times])
    return request._replace(arguments=["predict", *words, *asked])


def _censored_regression(random: Random) -> Request:
    lives = some_lives(random, WITH_A_SCALE)
    volts = random.choice([20, 30, 40], row_count(random, 60))
    frame = observed(random, lives.draw(random, len(volts)) * 30 / volts, "at a time")
    frame.insert(0, "volts", volts)
    return on_a_file("fit", frame, lives, ["--covariate", "log:volts"])


def _of_three_parameters(random: Random) -> tuple[Lives, dict[str, Any]]:
    lives = one(random, [each for each in _THREE_PARAMETERS if each.name != "weibull3"])
    methods = ["maximum", "lindley", one(random, ["quadrature", "nuts"])]
    quantities = [*lives.truth, f"reliability:{lives.quantile(0.2)}"]
    settings = {"truths": [lives.truth], "methods": methods, "quantities": quantities}
    return lives, settings | {"prior": priors_near(lives.truth)}


def _of_modes(random: Random) -> tuple[Lives, dict[str, Any]]:
    lives = some_lives(random, WITH_A_SCALE)
    truths = [{"seal": lives.truth, "wear": some_lives(random, [lives]).truth}]
    settings = {"modes": ["seal", "wear"], "truths": truths, "methods": ["maximum", "lindley", "nuts"]}
    return lives, settings | {"prior": priors_near(lives.truth)}


def _of_steps(random: Random) -> tuple[Lives, dict[str, Any]]:
    lives = some_lives(random, WITH_A_SCALE)
    truth = lives.truth | {"acceleration:2": 2.0}
    methods = ["maximum", "lindley", one(random, ["quadrature", "nuts"])]
    settings = {"step_times": [lives.quantile(0.25)], "truths": [truth], "methods": methods}
    return lives, settings | {"prior": priors_near(truth)}


def _of_levels(random: Random) -> tuple[Lives, dict[str, Any]]:
    lives = some_lives(random, WITH_A_SCALE)
    name = _SECOND_PARAMETER.get(lives.name, "shape")
    return lives, {
        "levels": [{"volts": volts} for volts in (20, 30, 40)],
        "covariates": ["log:volts"],
        "at": {"volts": 15},
        "truths": [{name: lives.truth[name], "intercept": 4.5, "coef:volts": -1.0}],
        "methods": ["maximum", "lindley", one(random, ["quadrature", "nuts"])],
        "quantities": [name, "coef:volts", "quantile:0.1"],
    }


def _with_plans_and_a_prediction(random: Random) -> tuple[Lives, dict[str, Any]]:
    lives = some_lives(random, TWO_PARAMETERS)
    return lives, {
        "truths": [lives.truth],
        "methods": ["maximum", "tierney-kadane", "quadrature"],
        "prior": priors_near(lives.truth),
        "plans": ["a", "d", "quantile:0.5"],
        "data": {"source": "example.csv", "predict": {"horizon": lives.quantile(0.2), "future": 5}},
    }


def rarer_paper(random: Random) -> Request:
    draw = one(random, [_of_three_parameters, _of_modes, _of_steps, _of_levels, _with_plans_and_a_prediction])
    return _paper(random, *draw(random))


def paper_with_a_mean(random: Random) -> Request:
    """A paper on the mean life in a family that has no formula for its quantiles."""
    lives = one(random, _WITHOUT_QUANTILES)
    settings = {
        "truths": [lives.truth],
        "methods": ["maximum", "lindley", "quadrature"],
        "quantities": [*lives.truth, f"reliability:{lives.quantile(0.2)}", "mean"],
        "prior": priors_near(lives.truth),
    }
    return _paper(random, lives, settings)


def paper_with_bootstraps(random: Random) -> Request:
    """A paper that also has both bootstrap intervals, and so makes four million refits."""
    lives = some_lives(random, TWO_PARAMETERS)
    settings = {
        "truths": [lives.truth],
        "methods": ["maximum", "lindley", "quadrature"],
        "quantities": [*lives.truth, f"reliability:{lives.quantile(0.2)}", f"hazard:{lives.quantile(0.2)}"],
        "prior": priors_near(lives.truth),
    }
    return _paper(random, lives, settings, "bootstrap", "bootstrap-percentile")


def _paper(random: Random, lives: Lives, settings: dict[str, Any], *more_intervals: str) -> Request:
    """Four designs of 1,000 replications, with two losses, a confidence interval and a credible one."""
    settings |= lives.in_a_study
    design = one(random, ["progressive", "progressive", "hybrid", "adaptive", "type-i"])
    settings["schemes"] = ordinary.designs(design, lives, [(20, 10), (30, 20)])
    settings["losses"] = ["squared", one(random, ["linex:0.5", "linex:1"])]
    settings["intervals"] = ["wald", *more_intervals, one(random, ["equal-tailed", "hdi"])]
    files = {"study.toml": as_toml(settings)}
    if "data" in settings:
        files["example.csv"] = as_csv(observed(random, lives.draw(random, 30), "at a failure"))
    return Request(["study", "study.toml", "--paper", "paper"], files)

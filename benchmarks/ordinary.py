"""The commonest requests, drawn at random. Each is a command's arguments and its files."""

import io
from typing import Any

import numpy as np
import pandas as pd
from vocabulary import (
    CENSORING,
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


def _one_sample(random: Random) -> Request:
    lives = some_lives(random, FAMILIES)
    censoring = one(random, RIGHT_CENSORED if lives.name == "weibull3" else CENSORING)
    frame = observed(random, lives.draw(random, row_count(random)), censoring)
    return on_a_file("fit", frame, lives, repeated("--quantity", some_quantities(random, lives)))


def _groups(random: Random) -> Request:
    lives = some_lives(random, WITH_A_SCALE)
    count = random.integers(2, 5)
    labels = np.arange(row_count(random, 15 * count)) % count
    frame = observed(random, lives.draw(random, len(labels)) * 1.3**labels, one(random, RIGHT_CENSORED))
    frame["lot"] = [f"L{label}" for label in labels]
    quantities = repeated("--quantity", some_quantities(random, lives))
    flags = one(random, [quantities, ["--common-shape", *quantities], ["--quantity", "stress-strength:L1,L0"]])
    return on_a_file("fit", frame, lives, ["--by", "lot", *flags])


def modes(random: Random) -> Request:
    lives = some_lives(random, WITH_A_SCALE)
    names = np.array(["wear", "seal", "bearing", "crack"][: random.integers(2, 5)])
    times = lives.draw(random, len(names) * row_count(random)).reshape(-1, len(names))
    frame = observed(random, times.min(axis=1), one(random, RIGHT_CENSORED))
    frame["cause"] = np.where(frame.pop("status"), names[times.argmin(axis=1)], "none")
    quantities = some(random, ["quantile:0.1", f"reliability:{lives.quantile(0.1)}"], 0, 2)
    return on_a_file("fit", frame, lives, ["--mode-column", "cause", *repeated("--quantity", quantities)])


def _regression(random: Random) -> Request:
    lives = some_lives(random, WITH_A_SCALE)
    rows = row_count(random, 60)
    columns = {f"x{index}": random.normal(size=rows).round(2) for index in range(1, 6)}
    columns |= {"celsius": random.choice([120, 150, 180], rows), "volts": random.choice([20, 30, 40], rows)}
    columns["maker"] = random.integers(3, size=rows)
    words = {"celsius": "arrhenius:celsius", "volts": "log:volts", "maker": "factor:maker"}
    names = some(random, list(columns), 1, one(random, [2, 7]))
    effect = sum(-0.3 * (columns[name] - columns[name].mean()) / columns[name].std() for name in names)
    frame = observed(random, lives.draw(random, rows) * np.exp(effect), one(random, CENSORING))
    flags = repeated("--covariate", [words.get(name, name) for name in names])
    if quantities := some_quantities(random, lives):
        flags += repeated("--at", [f"{name}={columns[name][0]}" for name in names]) + repeated("--quantity", quantities)
    return on_a_file("fit", frame.assign(**{name: columns[name] for name in names}), lives, flags)


def default_fit(random: Random) -> Request:
    return one(random, [_one_sample, _one_sample, _groups, modes, _regression])(random)


def ml_fit(random: Random) -> Request:
    request = default_fit(random)
    return request._replace(arguments=[*request.arguments, "--method", "maximum"])


def prediction(random: Random) -> Request:
    lives = some_lives(random, TWO_PARAMETERS)
    frame = observed(random, lives.draw(random, row_count(random)), one(random, RIGHT_CENSORED[1:]))
    asked = [
        ["--horizon", str(lives.quantile(0.2)), *one(random, [[], ["--steps", "10"]])],
        ["--future", "10", "--order", "1"],
        ["--quantity", f"conditional-reliability:{lives.quantile(0.2)},{lives.quantile(0.5)}"],
    ]
    flags = [word for words in some(random, asked, 1, 2) for word in words]
    return on_a_file("predict", frame, lives, flags)


def usual_families(random: Random) -> Request:
    frame = observed(random, some_lives(random, TWO_PARAMETERS).draw(random, row_count(random)), one(random, CENSORING))
    return Request(["fit", "data.csv", "--families", "usual"], {"data.csv": as_csv(frame)})


def many_groups(random: Random) -> Request:
    lives = some_lives(random, WITH_A_SCALE)
    censoring = one(random, RIGHT_CENSORED)
    sizes = random.integers(5, 16, 300) if random.random() < 0.5 else [10] * 300
    lots = [observed(random, lives.draw(random, n), censoring).assign(lot=f"L{i}") for i, n in enumerate(sizes)]
    flags = ["--by", "lot", *repeated("--quantity", some_quantities(random, lives)[:1])]
    return on_a_file("fit", pd.concat(lots), lives, flags)


def fit_again(random: Random) -> Request:
    """The second file has the same rows as the first, with other times."""
    request = default_fit(random)
    while {"--at", "--quantity", "--family", "burr12", "chen"} & set(request.arguments):  # which name or imply a unit
        request = default_fit(random)
    frame = pd.read_csv(io.StringIO(request.files["data.csv"]), keep_default_na=False, na_values=[""])
    for name in {"time", "entry", "lower", "upper"} & set(frame):
        frame[name] = 1.7 * frame[name] ** 1.1
    again = ["other.csv" if word == "data.csv" else word for word in request.arguments]
    return Request(again, request.files | {"other.csv": as_csv(frame)}, earlier=request.arguments)


def _design(name: str, lives: Lives, failures: int, spare: int, early: bool) -> Any:
    scheme = f"{spare},0*{failures - 1}" if early else f"0*{failures - 1},{spare}"
    units = failures + spare
    time = lives.quantile(0.8 if early else 0.6)
    stages = {"units": units, "times": [lives.quantile(x) for x in (0.2, 0.4, 0.6, 0.8)], "withdraw": 0.1 * early}
    keys = {
        "progressive": {"scheme": scheme},
        "type-i": {"units": units, "time": time},
        "hybrid": {"scheme": scheme, "time": time},
        "hybrid-ii": {"scheme": scheme, "time": time},
        "generalised-hybrid": {"scheme": scheme, "time": time, "least": failures // 2},
        "adaptive": {"scheme": scheme, "time": lives.quantile(0.4)},
        "first-failure": {"scheme": scheme, "group": 2},
        "binomial": {"units": units, "failures": failures, "probability": 0.5 if early else 0.1},
        "progressive-i": stages,
        "random": {"units": units, "censoring": f"uniform({lives.quantile(0.2)}, {2 * time})"},
    }
    return {"design": name, **keys[name]}


def designs(name: str, lives: Lives, sizes: list[tuple[int, int]]) -> list[Any]:
    """For each size, as failures and spare units, a design with late withdrawals and one with early."""
    return [_design(name, lives, *size, early) for size in sizes for early in (False, True)]


_DESIGNS = "progressive type-i hybrid hybrid-ii generalised-hybrid adaptive first-failure binomial progressive-i random"


def paper(random: Random) -> Request:
    """Four designs of 1,000 replications, with up to four quantities, three losses, two priors and two objectives."""
    of_two_groups = random.random() < 0.2
    lives = some_lives(random, WITH_A_SCALE if of_two_groups else TWO_PARAMETERS)
    design = one(random, _DESIGNS.split())
    sizes = [(int(random.choice([15, 20])), 10), (int(random.choice([25, 30, 40])), 20)]
    settings = lives.in_a_study
    settings["schemes"] = designs(design, lives, sizes)
    weak = dict.fromkeys(lives.truth, one(random, ["gamma(1, rate=0.1)", "gamma(0.001, rate=0.001)"]))
    strong = priors_near(lives.truth)
    settings["losses"] = ["squared", *some(random, LOSSES, 1, 1 if of_two_groups else 2)]
    settings["methods"] = ["maximum", "lindley", *some(random, ["tierney-kadane"], 0, 1)]
    if of_two_groups:
        settings["methods"].append("nuts")
        settings |= {"groups": ["x", "y"], "truths": [{"x": lives.truth, "y": some_lives(random, [lives]).truth}]}
        settings |= {"quantities": ["stress-strength:x,y"], "prior": strong, "level": 0.95}
    else:
        settings["methods"].append("quadrature")
        settings["truths"] = [lives.truth]
        settings["objectives"] = ["likelihood", *some(random, ["spacings"], 0, 1)]
        settings["quantities"] = [*lives.truth, *some_quantities(random, lives)[:2]]
        settings["priors"] = dict(some(random, [("weak", weak), ("strong", strong)], 1, 2))
        settings["intervals"] = [one(random, ["wald", "profile"]), one(random, ["equal-tailed", "hdi"])]
    files = {}
    if not of_two_groups and random.random() < 0.5:
        settings["data"] = "example.csv"
        files["example.csv"] = as_csv(observed(random, lives.draw(random, 30), "at a failure"))
    return Request(["study", "study.toml", "--paper", "paper"], files | {"study.toml": as_toml(settings)})

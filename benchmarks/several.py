"""Regressions and groups beside R's survreg and lifelines: python benchmarks/several.py"""

import shutil
import subprocess
from functools import partial

import numpy as np
import pandas as pd
from workload import agree, best_of, line, seconds

import jaxweibull as jw
from jaxweibull.engine.sources import samples
from jaxweibull.studies.blocks import Simulator

_R = """
suppressMessages(library(survival))
frame <- read.csv(file("stdin"))
parts <- split(frame[names(frame) != "replication"], frame$replication)
fit <- function(d) 1 / survreg(Surv(time, status) ~ . - count, d, weights = count)$scale
invisible(fit(parts[[1]]))
seconds <- system.time(shapes <- sapply(parts, fit))[["elapsed"]]
cat(format(c(seconds, shapes), digits = 15))
"""


def survreg(frame: pd.DataFrame, ours: np.ndarray, each: float) -> None:
    if not shutil.which("Rscript"):
        line("R survreg", "skipped", "needs R")
        return
    text = subprocess.check_output(["Rscript", "-e", _R], input=frame.to_csv(index=False), text=True)
    spent, *shapes = map(float, text.split())
    ratio = f"{spent / len(shapes) / each:,.1f}x our time; {agree('survreg', ours, shapes, 1e-5)}"
    line("R survreg", f"{spent / len(shapes) * 1e3:,.2f} ms", ratio)


def study() -> None:
    """A study of ML under three stresses, with 15 failures among 20 units at each: time for each replication"""
    truth, levels = {"shape": 2, "intercept": 3, "coef:x": -1}, [{"x": x} for x in (1, 2, 3)]
    settings, count = (
        jw.Study(truths=truth, levels=levels, schemes="0*14,5", methods="maximum", replications=500),
        2**18,
    )
    shapes = jw.simulate(settings).select(quantity="shape")["estimate"].to_numpy()
    each = best_of(2, {"": partial(jw.simulate, settings.replace(replications=count), keep=False)})[""] / count
    line("jaxweibull", f"{each * 1e6:.1f} us")
    batch = Simulator(settings).estimation(0).samples
    drawn = samples(batch.source, batch.stream_key, np.arange(500))
    shared = {"replication": np.indices(drawn.time.shape)[0], "time": drawn.time, "x": drawn.given.offsets[:, 0]}
    frame = pd.DataFrame({name: values.ravel() for name, values in shared.items()})
    rows = pd.concat([frame.assign(status=1 - index, count=drawn.weights[index].ravel()) for index in (0, 1)])
    survreg(rows[rows["count"] > 0], shapes, each)


def one_fit() -> None:
    """One fit with five covariates and its standard errors, from a DataFrame"""
    random, names = np.random.default_rng(0), [f"x{index}" for index in range(5)]
    for size in (1_000_000, 100_000):
        x = random.normal(size=(size, 5))
        lives = np.exp(x @ np.linspace(-0.5, 0.5, 5)) * random.weibull(1.5, size)
        frame = pd.DataFrame(x, columns=names).assign(time=lives.clip(max=2), status=1 * (lives < 2))

        def ours(frame: pd.DataFrame = frame) -> tuple[float, dict[str, float]]:
            return (fit := jw.fit(frame, covariates=names)).estimate("shape"), fit.standard_errors

        shape, each = ours()[0], best_of(2, {"": ours})[""]
        line(f"jaxweibull, {size:,} rows", f"{each:.2f} s")
    survreg(frame.assign(replication=0, count=1), np.array([shape]), each)
    try:
        from lifelines import WeibullAFTFitter
    except ImportError:
        line("lifelines", "skipped", "needs lifelines")
        return
    spent = seconds(partial((peer := WeibullAFTFitter()).fit, frame, "time", "status"))
    same = agree("lifelines", shape, np.exp(peer.params_["rho_"].iloc[0]), 1e-3)
    line("lifelines", f"{spent:.2f} s", f"{spent / each:.1f}x our time; {same}")


def groups() -> None:
    """A thousand groups of ten units"""
    frame = pd.DataFrame({"time": np.random.default_rng(0).weibull(1.5, 10_000), "lot": np.arange(10_000) // 10})
    for name, methods in {"ML with its interval": "maximum", "the default comparison": None}.items():
        first, again = (seconds(partial(jw.compare, frame, methods, by="lot")) for _ in range(2))
        line(name, f"{again:.1f} s", f"the first time, {first:.1f} s")


if __name__ == "__main__":
    for part in (study, one_fit, groups):
        print(f"\n{part.__doc__}")
        part()

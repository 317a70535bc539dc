"""Other people's fitters, each in a loop over Type-II samples. Each returns the shapes and its seconds."""

import shutil
import subprocess
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Fitter = Callable[[Array, int], tuple[Array, float]]

_R = """
suppressMessages(library(survival))
x <- as.matrix(read.table(file("stdin")))
m <- ncol(x); survivors <- {survivors}; w <- c(rep(1, m - 1), 1 + survivors)
survreg_fit <- function(t) 1 / survreg(Surv(c(t, t[m]), c(rep(1, m), 0)) ~ 1, weights = c(rep(1, m), survivors))$scale
optim_fit <- function(t) {{
  y <- log(t)
  loss <- function(p) {{ z <- exp(p[1]) * (y - p[2]); sum(w * exp(z)) - sum(z) - m * p[1] }}
  exp(optim(c(0, y[m]), loss, method = "BFGS", control = list(reltol = 1e-12))$par[1])
}}
invisible(apply(x[1:3, ], 1, {name}_fit))
seconds <- system.time(shapes <- apply(x, 1, {name}_fit))[["elapsed"]]
cat(format(c(seconds, shapes), digits = 15))
"""


def _looped(shape: Callable[[Array, Array], float]) -> Fitter:
    def run(samples: Array, survivors: int) -> tuple[Array, float]:
        shape(samples[0], np.full(survivors, samples[0, -1]))  # imports are not timed
        start = time.perf_counter()
        shapes = [shape(times, np.full(survivors, times[-1])) for times in samples]
        return np.array(shapes), time.perf_counter() - start

    return run


def _scipy(failed: Array, survived: Array) -> float:
    from scipy import stats

    return stats.weibull_min.fit(stats.CensoredData(failed, right=survived), floc=0)[0]


def _surpyval(failed: Array, survived: Array) -> float:
    import surpyval

    return surpyval.Weibull.fit(np.r_[failed, survived], np.r_[0 * failed, 1 + 0 * survived].astype(int)).beta


def _reliability(failed: Array, survived: Array) -> float:
    from reliability.Fitters import Fit_Weibull_2P

    return Fit_Weibull_2P(failed, survived, show_probability_plot=False, print_results=False).beta


def _lifelines(failed: Array, survived: Array) -> float:
    from lifelines import WeibullFitter

    return WeibullFitter().fit(np.r_[failed, survived], np.r_[1 + 0 * failed, 0 * survived]).rho_


def _in_r(name: str) -> Fitter:
    def run(samples: Array, survivors: int) -> tuple[Array, float]:
        if not shutil.which("Rscript"):
            raise ImportError(name="R with its survival package")
        rows = "\n".join(" ".join(map(repr, times)) for times in samples.tolist())
        script = _R.format(name=name, survivors=survivors)
        done = subprocess.run(["Rscript", "-e", script], input=rows, capture_output=True, text=True, check=False)
        if "no package called" in done.stderr:
            raise ImportError(name="R's survival package")
        done.check_returncode()
        seconds, *shapes = map(float, done.stdout.split())
        return np.array(shapes), seconds

    return run


# With how many samples each gets.
FITTERS: dict[str, tuple[Fitter, int]] = {
    "R optim": (_in_r("optim"), 2000),
    "R survreg": (_in_r("survreg"), 1000),
    "SciPy": (_looped(_scipy), 50),
    "surpyval": (_looped(_surpyval), 50),
    "reliability": (_looped(_reliability), 30),
    "lifelines": (_looped(_lifelines), 30),
}

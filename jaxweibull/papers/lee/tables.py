"""Tables 1-4, the simulations, and the points at which the curves of Figures 1 and 2 cross 1."""

from __future__ import annotations

from collections.abc import Callable

import pandas as pd
from scipy.optimize import brentq

import jaxweibull as jw
from jaxweibull.papers.paper import by_table, rows_of, settings
from jaxweibull.papers.simulations import StudyFile, Summariser, simulate, simulated

# The setting of both figures.
FAILURES = 80
NU = 2
MU = 3

_STUDIES = [
    StudyFile(
        str(__package__),
        f"lee-known-{file}",
        "n={n} m={m} shape=known",
        {"closed-form": f"mean {prior}", "map": f"mode {prior}"},
    )
    for file, prior in (("noninformative", "1/theta"), ("inverse-gamma", "inverse-gamma"))
] + [
    StudyFile(
        str(__package__), f"lee-shape{shape}-{prior}", "n={n} m={m} shape={shape:g}", {"quadrature": f"mean {prior}"}
    )
    for shape in (0.35, 1)
    for prior in ("inverse-gamma", "uniform")
]
_WINS_IN_PRINT = {"uniform": "above", "exponential": "below"}
_ABOUT = 0.5  # the text gives each crossover as about a whole number


def compute(cells: pd.DataFrame, replications: int) -> pd.DataFrame:
    parts = {("1", "2", "3", "4"): simulations, ("figure-1", "figure-2"): lambda own, _: crossovers(own, risk_ratio)}
    return by_table(cells, replications, parts)


def simulations(cells: pd.DataFrame, replications: int, run: Summariser = simulate) -> pd.DataFrame:
    return simulated(_STUDIES, cells, replications, run)


def risk_ratio(family: str, mean: float) -> float:
    """The Bayes risk of the inverse-gamma posterior mean over that of ML, under a true prior with this mean."""
    true_prior = f"uniform(0, {2 * float(mean)})" if family == "uniform" else f"gamma(1, scale={float(mean)})"
    bayes = jw.bayes_risk("closed-form", FAILURES, true_prior, prior=f"inverse-gamma({NU}, scale={MU})")
    return bayes / jw.bayes_risk("maximum", FAILURES, true_prior)


def crossover(ratio: Callable[[str, float], float], family: str) -> float:
    """Where a ratio of risks is 1."""
    return brentq(lambda x: ratio(family, x) - 1, 0.1, 10)


def crossovers(cells: pd.DataFrame, ratio: Callable[[str, float], float]) -> pd.DataFrame:
    """A crossover can agree only if the Bayes rule wins on the side of it that the paper says."""
    records = []
    for cell in rows_of(cells):
        family = settings(cell.design)["true-prior"]
        value = crossover(ratio, family)
        claimed = _WINS_IN_PRINT[family]
        side = "above" if ratio(family, 2 * value) < 1 else "below"
        note = f"The Bayes rule wins {side} this value. The paper has it winning {claimed} about {cell.printed:g}."
        records.append((value, _ABOUT if side == claimed else 0, note))
    return pd.DataFrame(records, cells.index, ["computed", "slack", "note"])

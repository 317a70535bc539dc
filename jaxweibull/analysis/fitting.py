"""`fit` and its result: the maximum of the likelihood or of another objective, for one data set."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from jaxweibull.analysis import goodness, rows
from jaxweibull.analysis.answers import Analysis
from jaxweibull.analysis.likelihood_ratios import log_likelihood
from jaxweibull.analysis.screen import screen
from jaxweibull.analysis.several.arrangement import Arrangement, model_the_data
from jaxweibull.data.covariates import listed_terms
from jaxweibull.display import Display, Displayed
from jaxweibull.errors import InputError, UnreliableWarning, choose, whole_number
from jaxweibull.inference.estimators import Estimator, combine
from jaxweibull.inference.methods.maxima import Maximum
from jaxweibull.model.families.family import Family
from jaxweibull.model.objectives import OBJECTIVES, require_meaning, why_no_density

_ON_BOUND = (
    "The maximum is at an end of a parameter's range, so the covariance treats that parameter as known. "
    "Use the profile interval."
)


class Fit(Displayed):
    """An objective's maximum, such as the ML fit. `fit` makes it, whether or not a maximum exists.

    Attributes:
        data: The life data.
        objective: Its name, such as `likelihood`.
        status: `ok`, `unreliable` if an edge is higher than this peak, `does-not-exist` or `not-converged`.
        note: Why there is no true maximum, and what to try.

    Examples:
        >>> import jaxweibull as jw
        >>> fitted = jw.fit(jw.datasets.load("insulating-fluid"))
        >>> fitted.status, round(fitted.parameters["shape"], 3), round(fitted.standard_errors["shape"], 3)
        ('ok', 0.974, 0.293)
        >>> round(fitted.log_likelihood, 2), round(fitted.aic, 2), round(fitted.bic, 2)
        (-25.65, 55.3, 57.19)
    """

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._model = analysis.problem.model
        self.data = analysis.data
        self.objective = analysis.problem.objective
        cause = analysis.verdict(Maximum())
        self.status = cause.status
        self.note = analysis.explain(cause, Maximum())

    @property
    def parameters(self) -> dict[str, float]:
        """Every parameter's value, the fixed ones too."""
        return {name: self.estimate(name) for name in self._analysis.modelled.parameters}

    @property
    def covariance(self) -> pd.DataFrame:
        """The free parameters' covariance matrix: the inverse of minus the objective's Hessian at its maximum."""
        reason = why_no_density(self.objective, "covariance") or self._model.why_no_curvature("covariance")
        if reason:
            raise InputError(f"{reason}. Use the default interval.")
        rows.require(self._analysis, Maximum())
        if self._analysis.is_on_bound:
            warnings.warn(_ON_BOUND, UnreliableWarning, stacklevel=2)
        names, slopes = self._analysis.modelled.reported(self._analysis.point)
        matrix = slopes @ self._analysis.covariance @ slopes.T
        return pd.DataFrame((matrix + matrix.T) / 2, index=names, columns=names)

    @property
    def standard_errors(self) -> dict[str, float]:
        """The free parameters' standard errors. With few failures, `interval` is the better guide."""
        return {str(name): math.sqrt(column[name]) for name, column in self.covariance.items()}

    @property
    def log_likelihood(self) -> float:
        """The log-likelihood at this fit, without the constant that counts the orders of failure."""
        rows.require(self._analysis, Maximum())
        return log_likelihood(self._analysis)

    @property
    def aic(self) -> float:
        """Akaike's information criterion. Among fits to the same data, smaller is better."""
        return 2 * len(self._model.free) - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, with the number of units as the sample size."""
        return math.log(self.data.row_weights.sum()) * len(self._model.free) - 2 * self.log_likelihood

    def estimate(self, quantity: Any) -> float:
        """A quantity's value at the maximum.

        Args:
            quantity: A word such as `shape`, `quantile:0.1` or `reliability:5`, or a function of the parameters.

        Returns:
            The estimate. One whose status is `unreliable` comes with an `UnreliableWarning`.

        Raises:
            NoEstimateError: There is no estimate. The message gives the cause.

        Examples:
            >>> import jaxweibull as jw
            >>> round(jw.fit(jw.datasets.load("insulating-fluid")).estimate("scale"), 3)
            9.225
        """
        return rows.number(self._analysis, self._estimator(quantity))

    def interval(self, quantity: Any, level: float = 0.95, kind: str | None = None) -> rows.Interval:
        """A confidence interval for a quantity.

        Args:
            quantity: As for `estimate`.
            level: The confidence level.
            kind: `pivotal`, `corrected`, `profile`, `wald`, `wald-plain`, `bootstrap`, `bootstrap-percentile` or
                `weibayes`. By default pivotal where that is exact, weibayes with no failures, profile with many
                failures or a free location, and corrected elsewhere.

        Returns:
            A pair `(lower, upper)`, whose attribute `kind` says which kind was used.

        Examples:
            >>> import jaxweibull as jw
            >>> lower, upper = jw.fit(jw.datasets.load("insulating-fluid")).interval("shape", kind="wald")
            >>> round(lower, 2), round(upper, 2)
            (0.54, 1.76)
        """
        return rows.interval(self._analysis, self._estimator(quantity), level, kind)

    def summary(self, quantities: Any = None, *, intervals: Any = None, level: float = 0.95) -> pd.DataFrame:
        """A table of estimates and intervals.

        Args:
            quantities: One quantity or several, as for `estimate`. By default the free parameters.
            intervals: One kind of interval or several, as for `interval`.
            level: Their confidence level.

        Returns:
            A row for each quantity and kind of interval, with the columns of `compare`.

        Examples:
            >>> import jaxweibull as jw
            >>> table = jw.fit(jw.datasets.load("insulating-fluid")).summary(intervals="wald")
            >>> table[["quantity", "estimate", "lower", "upper"]].round(2)
              quantity  estimate  lower  upper
            0    shape      0.97   0.54   1.76
            1    scale      9.23   4.17  20.40
        """
        estimators = rows.attach_intervals(self._analysis, self._estimators(quantities), intervals)
        return rows.frame({self.objective: self._analysis}, estimators, level)

    def goodness_of_fit(self, replications: int = 1999) -> pd.DataFrame:
        """The log-likelihood, AIC and BIC, and the Kolmogorov-Smirnov and Anderson-Darling tests.

        A regression has likelihood-ratio tests of its terms in place of those two.

        Args:
            replications: How many samples to refit for the p-values. They are drawn from this fit, and censored as
                the data were.

        Returns:
            A row for each `statistic`, with its `value`, its `p_value` and that p-value's Monte Carlo error `mcse`.
            A regression's also has `df`, each likelihood ratio's degrees of freedom. Where a test does not apply,
            its `p_value` is NaN and its `note` says why.

        Examples:
            >>> import jaxweibull as jw
            >>> tests = jw.fit(jw.datasets.load("insulating-fluid")).goodness_of_fit()
            >>> tests[["statistic", "value"]].round(2)
                        statistic  value
            0      log-likelihood -25.65
            1                 aic  55.30
            2                 bic  57.19
            3  kolmogorov-smirnov   0.13
            4    anderson-darling   0.18
        """
        replications = whole_number("replications", replications, 19, 1_000_000)
        criteria = {"log-likelihood": self.log_likelihood, "aic": self.aic, "bic": self.bic}
        untested = [goodness.Test(name, value) for name, value in criteria.items()]
        table = pd.DataFrame([*untested, *goodness.tests(self._analysis, self.log_likelihood, replications)])
        return table if self._analysis.modelled.terms else table.drop(columns="df")

    def _estimator(self, quantity: Any) -> Estimator:
        return self._estimators(self._analysis.modelled.only(quantity))[0]

    def _estimators(self, quantities: Any) -> list[Estimator]:
        wanted = self._analysis.modelled.quantities(quantities)
        return combine(self._model, None, self.objective, "maximum", "squared", wanted)

    def _display(self) -> Display:
        heading = self.data.heading() | {"Model": str(self._analysis.modelled)}
        if self.status == "ok":
            heading["Fit"] = f"log-likelihood {self.log_likelihood:.6g}, AIC {self.aic:.6g}, BIC {self.bic:.6g}"
        return screen(self.summary(), heading, 0.95, self._analysis.modelled.remarks)


def fit(
    data: Any,
    objective: str = "likelihood",
    *,
    model: str | Family = "weibull",
    fix: Mapping[str, float] | None = None,
    seed: int | None = None,
    design: Any = None,
    by: str | int | None = None,
    mode: str | int | None = None,
    covariates: Any = None,
    at: Any = None,
    share: str | Sequence[str] | None = None,
    step_times: float | Sequence[float] | None = None,
    step_levels: Mapping[str, Sequence[float]] | None = None,
    temperature_unit: str | None = None,
) -> Fit:
    """Fit by maximum likelihood, by maximum product of spacings, or by least squares.

    Args:
        data: `LifeData`, a DataFrame, a file's path, or a list of failure times.
        objective: `likelihood`, `spacings`, `group-spacings`, `least-squares`, `weighted-least-squares` or
            `rank-regression`.
        model: A model's name, or a `Family`.
        fix: Known values of some parameters.
        seed: For the simulated intervals and tests.
        design: The design that the test was run under. If the data list only failures, it supplies the survivors.
        by: The column of groups, each with parameters of its own, such as `shape:A`.
        mode: The column of failure modes, likewise.
        covariates: Terms: `C`, `log:C`, `inverse:C`, `arrhenius:C`, `eyring:C`, `factor:C`, `C^2`, `A*B`.
        at: The covariates' values at which a scale, a life or a reliability is given. A list gives several.
        share: The parameters that have one value for all the groups or modes. They keep their plain names.
        step_times: The times at which the stress of a step-stress test changes. From each on, a unit ages
            `acceleration:2`, `acceleration:3` times as fast as at first. Other quantities are at the first step.
        step_levels: Each step's stress, as in `{"celsius": [150, 170, 190]}`. The factors then follow `covariates`.
        temperature_unit: `C`, `K` or `F`. By default as a temperature's header says, or else Celsius.

    Returns:
        A `Fit`, which prints as a summary. If no maximum exists, its `status` and `note` say so.

    Examples:
        >>> import jaxweibull as jw
        >>> round(jw.fit(jw.datasets.load("ball-bearings")).estimate("shape"), 6)
        2.101847
    """
    covariates = listed_terms(covariates, temperature_unit)
    objective = choose("objective", objective, OBJECTIVES)
    arrangement = Arrangement.of(by, mode, covariates, at, share, step_times, step_levels, fix)
    modelled = model_the_data(data, model, fix, design, arrangement)
    require_meaning(objective, modelled.sample if arrangement.covariates else None, modelled.model.family)
    return Fit(Analysis(modelled, objective, None, seed))

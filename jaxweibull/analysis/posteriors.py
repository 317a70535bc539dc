"""`posterior` and its result: Bayes estimates by one method, for one data set."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from jaxweibull.analysis import rows
from jaxweibull.analysis.answers import Analysis
from jaxweibull.analysis.few_failures import prior_tail
from jaxweibull.analysis.screen import screen
from jaxweibull.analysis.several.arrangement import Arrangement, model_the_data
from jaxweibull.data.covariates import listed_terms
from jaxweibull.display import Display, Displayed
from jaxweibull.engine.chains import inference_data
from jaxweibull.errors import InputError, UnreliableWarning, choose
from jaxweibull.inference.estimators import Estimator, combine
from jaxweibull.inference.method import Method
from jaxweibull.inference.methods import parse_method
from jaxweibull.model.families.family import Family
from jaxweibull.model.objectives import OBJECTIVES, require_meaning
from jaxweibull.model.priors.prior import parse_prior


class Posterior(Displayed):
    """A posterior as one method sees it. `posterior` makes it, and the work is done when first needed.

    Attributes:
        data: The life data.
        objective: `likelihood` or `spacings`.
        method: The method's name.
        prior: The prior in words.

    Examples:
        >>> import jaxweibull as jw
        >>> post = jw.posterior(jw.datasets.load("insulating-fluid"))
        >>> post.method, post.objective
        ('quadrature', 'likelihood')
    """

    def __init__(self, analysis: Analysis, method: Method, prior: str) -> None:
        self._analysis = analysis
        self._model = analysis.problem.model
        self._method = method
        self.data = analysis.data
        self.objective = analysis.problem.objective
        self.method = str(method)
        self.prior = prior

    def estimate(self, quantity: Any, loss: str = "squared") -> float:
        """The Bayes estimate of a quantity under a loss.

        Args:
            quantity: A word such as `shape`, `quantile:0.1` or `reliability:5`, or a function of the parameters.
            loss: `squared` for the mean, `absolute` for the median, `linex:a`, or another of the manual's losses.

        Returns:
            The estimate. A `formal` or `unreliable` one comes with an `UnreliableWarning`. So does a mean that rests
            on the tail of a default prior which few failures widened, and any estimate that a default prior pulls
            away from the data.

        Raises:
            NoEstimateError: There is no estimate. The message gives the cause.

        Examples:
            >>> import jaxweibull as jw
            >>> round(jw.posterior(jw.datasets.load("insulating-fluid")).estimate("shape"), 2)
            0.89
        """
        analysis = self._analysis
        estimator = self._estimator(quantity, [loss])
        value = rows.number(analysis, estimator)
        prior = analysis.problem.prior
        if prior and prior.widens(analysis.problem.sample) and (note := prior_tail(analysis, estimator)):
            warnings.warn(f"{estimator.label}: {note}", UnreliableWarning, stacklevel=2)
        return value

    def interval(self, quantity: Any, level: float = 0.95, kind: str | None = None) -> rows.Interval:
        """A credible interval for a quantity.

        Args:
            quantity: As for `estimate`.
            level: The interval's posterior probability.
            kind: `equal-tailed`, the default, or `hdi` for the interval of highest density.

        Returns:
            A pair `(lower, upper)`, whose attribute `kind` says which kind was used.

        Examples:
            >>> import jaxweibull as jw
            >>> lower, upper = jw.posterior(jw.datasets.load("insulating-fluid")).interval("shape")
            >>> round(lower, 2), round(upper, 2)
            (0.43, 1.5)
        """
        if not (self._method.intervals or self._method.intervals_on_request):
            raise InputError(f"{self.method} gives no interval. Use quadrature or nuts.")
        return rows.interval(self._analysis, self._estimator(quantity, ["absolute", "squared"]), level, kind)

    def summary(
        self, quantities: Any = None, losses: Any = "squared", *, intervals: Any = None, level: float = 0.95
    ) -> pd.DataFrame:
        """A table of estimates with their statuses, errors and intervals.

        Args:
            quantities: One quantity or several, as for `estimate`. By default the free parameters.
            losses: One loss or several.
            intervals: One kind of interval or several, as for `interval`.
            level: Their posterior probability.

        Returns:
            A row for each quantity, loss and kind of interval, with the columns of `compare`.

        Examples:
            >>> import jaxweibull as jw
            >>> table = jw.posterior(jw.datasets.load("insulating-fluid")).summary("shape")
            >>> table[["quantity", "estimate", "sd", "status"]].round(2)
              quantity  estimate    sd status
            0    shape      0.89  0.28     ok
        """
        estimators = rows.attach_intervals(self._analysis, self._estimators(quantities, losses), intervals)
        return rows.frame({self.objective: self._analysis}, estimators, level)

    def to_arviz(self) -> Any:
        """The draws of the method `nuts`, for ArviZ's plots and checks.

        Returns:
            ArviZ's own container, with the free parameters in `posterior` and the divergences in `sample_stats`.

        Examples:
            >>> import jaxweibull as jw
            >>> draws = jw.posterior(jw.datasets.load("insulating-fluid"), method="nuts").to_arviz()
            >>> sorted(draws.posterior.data_vars)
            ['scale', 'shape']
        """
        if not self._method.is_random:
            raise InputError(f"{self.method} has no draws. Use method='nuts'.")
        rows.require(self._analysis, self._method)
        linked, diverging = self._analysis.state(self._analysis.best_attempt(self._method))
        is_positive = self._model.family.is_positive
        draws = {name: np.exp(linked[name]) if is_positive(name) else linked[name] for name in self._model.free}
        return inference_data(draws, diverging)

    def _estimator(self, quantity: Any, losses: list[str]) -> Estimator:
        """The quantity's estimator, under the first of these losses that the method takes."""
        return self._estimators(self._analysis.modelled.only(quantity), losses)[0]

    def _estimators(self, quantities: Any, losses: Any) -> list[Estimator]:
        wanted = self._analysis.modelled.quantities(quantities)
        return combine(self._model, self._analysis.problem.prior, self.objective, self.method, losses, wanted)

    def _display(self) -> Display:
        heading = self.data.heading() | {"Model": str(self._analysis.modelled)}
        if self._method.uses_prior:
            heading["Prior"] = self.prior
        if self._method.is_random and not self._analysis.obstacle(self._method):
            rhat, ess, divergences = self._analysis.diagnostics(self._analysis.best_attempt(self._method))
            heading["Chains"] = f"R-hat at most {rhat:.3f}, ESS at least {ess:.0f}, {divergences} divergences"
        return screen(self.summary(), heading, 0.95, self._analysis.modelled.remarks)


def posterior(
    data: Any,
    prior: Any = None,
    method: str = "quadrature",
    *,
    objective: str = "likelihood",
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
) -> Posterior:
    """The posterior of one data set, by one method.

    Args:
        data: `LifeData`, a DataFrame, a file's path, or a list of failure times.
        prior: A dict by parameter of text, NumPyro distributions or log-density functions; `jeffreys:c`; or one
            log-density function of all the parameters. What it leaves out gets a weak proper default.
        method: `quadrature`, `nuts`, `lindley`, `tierney-kadane`, `map`, or another of the manual's methods.
        objective: What stands as the likelihood: `likelihood` or `spacings`.
        model: A model's name, or a `Family`.
        fix: Known values of some parameters.
        seed: For NUTS. With none, a run is still repeatable, and the draws for different data are independent.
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
        A `Posterior`, which prints as a summary and gives estimates and intervals of any quantity.

    Examples:
        >>> import jaxweibull as jw
        >>> prior = {"shape": "gamma(1.1, rate=0.5)", "scale": "gamma(1.2, rate=0.1)"}
        >>> post = jw.posterior(jw.datasets.load("insulating-fluid"), prior, method="lindley")
        >>> round(post.estimate("shape"), 6)
        0.915362
    """
    covariates = listed_terms(covariates, temperature_unit)
    arrangement = Arrangement.of(by, mode, covariates, at, share, step_times, step_levels, fix)
    modelled = model_the_data(data, model, fix, design, arrangement)
    chosen = parse_method(method)
    if not (chosen.uses_prior or chosen.takes_loss):
        raise InputError("maximum uses no prior. Use jaxweibull.fit, or the method map.")
    objective = choose("objective", objective, OBJECTIVES)
    require_meaning(objective, modelled.sample)
    analysis = Analysis(modelled, objective, parse_prior(prior, modelled.model), seed)
    return Posterior(analysis, chosen, modelled.prior_in_words(prior))

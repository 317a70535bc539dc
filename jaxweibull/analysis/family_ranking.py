"""`rank_families`: fit several families to one data set, and rank them by AIC, BIC or a test of fit."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import pandas as pd

from jaxweibull.analysis.fitting import Fit, fit
from jaxweibull.analysis.grouped_times import remarks_on_grouping
from jaxweibull.analysis.several.arrangement import Arrangement, with_columns
from jaxweibull.data.covariates import listed_terms
from jaxweibull.display import Display, Displayed, footnotes
from jaxweibull.engine.threads import side_by_side
from jaxweibull.errors import InputError, choose
from jaxweibull.model.families.catalogue import FAMILIES, parse_family
from jaxweibull.model.families.family import Family
from jaxweibull.model.several.regression import Regression
from jaxweibull.model.words import listed
from jaxweibull.progress import doing
from jaxweibull.tables import cell

_LISTS = {
    "usual": ("weibull", "lognormal", "gamma", "exponential", "log-logistic", "inverse-weibull"),
    "all": tuple(name for name in FAMILIES if name != "weibull3:nonnegative"),
}
_TESTS = ("ks", "ks_p", "ad", "ad_p")
_CRITERIA = ("aic", "bic", "ks", "ad")


class FamilyRanking(Displayed):
    """What `rank_families` returns.

    Attributes:
        data: The life data.
        fits: Each family's `Fit` by name, best first.

    Examples:
        >>> import jaxweibull as jw
        >>> ranking = jw.rank_families(jw.datasets.load("ball-bearings"), ["weibull", "lognormal"])
        >>> round(ranking.fits["weibull"].estimate("shape"), 3)
        2.102
    """

    def __init__(self, fits: dict[str, Fit], rows: pd.DataFrame, by: str) -> None:
        self._rows = rows.sort_values(by, kind="stable", ignore_index=True)
        self._by = by
        self.fits = {name: fits[name] for name in self._rows["family"]}
        self.data = next(iter(fits.values())).data

    def summary(self) -> pd.DataFrame:
        """A row for each family, best first, and those with no maximum last.

        Returns:
            The `family`, its count of free `parameters`, `log_likelihood`, `aic`, `aic_excess` over the least, `bic`,
            `estimates`, `status` and `note`. `ks` and `ad` are the Kolmogorov-Smirnov and Anderson-Darling
            statistics, and `ks_p` and `ad_p` their p-values.

        Examples:
            >>> import jaxweibull as jw
            >>> ranking = jw.rank_families(jw.datasets.load("ball-bearings"), ["weibull", "lognormal"])
            >>> ranking.summary()[["family", "aic"]].round(1)
                  family    aic
            0  lognormal  230.3
            1    weibull  231.4
        """
        return self._rows.copy()

    def _display(self) -> Display:
        marks, notes = footnotes(list(self._rows["note"]))
        shown = self._rows.drop(columns=["parameters", "note"]).round(dict.fromkeys(_TESTS, 3))
        shown["status"] = [f"{status} {mark}".strip() for status, mark in zip(shown["status"], marks, strict=True)]
        heading = self.data.heading()
        modelled = next(iter(self.fits.values()))._analysis.modelled
        if modelled.terms:
            heading["Model"] = str(modelled.terms)
            shown = shown.drop(columns=list(_TESTS))
        heading["Ranking"] = f"ML fits by {self._by}, the best first"
        return Display(heading, shown.round({"aic_excess": 2}), [*notes, *remarks_on_grouping(self.data)])


def rank_families(
    data: Any,
    families: Any = "usual",
    *,
    by: str = "aic",
    replications: int = 999,
    seed: int | None = None,
    design: Any = None,
    covariates: Any = None,
    temperature_unit: str | None = None,
) -> FamilyRanking:
    """Fit several families by maximum likelihood, and rank them.

    Args:
        data: `LifeData`, a DataFrame, a file's path, or a list of failure times.
        families: Models' names, or families of your own. `usual` stands for six common ones, and `all` for
            every built-in one but `weibull3:nonnegative`.
        by: `aic`, `bic`, or the fit tests' statistics `ks` and `ad`.
        replications: Refitted samples for each family's p-values.
        seed: For those samples.
        design: The design that the test was run under.
        covariates: As for `fit`, to rank regressions. `all` then stands for the families whose only time is a scale.
        temperature_unit: As for `fit`.

    Returns:
        A `FamilyRanking`, with each family's fit and a table of them.

    Examples:
        >>> import jaxweibull as jw
        >>> list(jw.rank_families(jw.datasets.load("ball-bearings"), ["weibull", "lognormal"]).fits)
        ['lognormal', 'weibull']
    """
    covariates = listed_terms(covariates, temperature_unit)
    data = with_columns(data, design, Arrangement(covariates=covariates))
    by = choose("criterion", by, _CRITERIA)
    if (data.kinds or covariates) and by in ("ks", "ad"):
        held = "covariates" if covariates else f"{data.kinds[0]} rows"
        raise InputError(f"The fit tests are not defined for data with {held}. Rank by aic or bic.")
    chosen = _chosen(families, is_regression=bool(covariates))

    def fit_and_test(family: Family) -> tuple[Fit, dict[str, Any]]:
        fitted = fit(data, model=family, seed=seed, covariates=covariates)
        return fitted, _row(family, fitted, replications)

    with doing("fitting"):
        results = side_by_side(partial(fit_and_test, family) for family in chosen.values())
    fits, found = zip(*results, strict=True)
    rows = pd.DataFrame(found)
    rows.insert(4, "aic_excess", rows["aic"] - rows["aic"].min())
    return FamilyRanking(dict(zip(chosen, fits, strict=True)), rows, by)


def _chosen(families: Any, is_regression: bool) -> dict[str, Family]:
    chosen: dict[str, Family] = {}
    for entry in listed(families):
        is_list = isinstance(entry, str) and entry in _LISTS
        for family in map(parse_family, _LISTS[entry] if is_list else [entry]):
            if is_list and is_regression and not _takes_covariates(family):
                continue
            if chosen.setdefault(family.name, family) != family:
                raise InputError(f"Two different families are both called '{family.name}'. Rename one.")
    if not chosen:
        raise InputError("Give at least one family.")
    return chosen


def _takes_covariates(family: Family) -> bool:
    try:
        Regression(family, ())
    except InputError:
        return False
    return True


def _row(family: Family, fitted: Fit, replications: int) -> dict[str, Any]:
    """A family's row of the ranking. A regression has no fit tests, so its row leaves them NaN."""
    row: dict[str, Any] = {"family": family.name, "parameters": len(fitted._model.free)}
    row |= dict.fromkeys(("log_likelihood", "aic", "bic", *_TESTS), math.nan)
    row |= {"estimates": None, "status": fitted.status, "note": fitted.note}
    if fitted.status != "ok":
        return row
    row |= {"log_likelihood": fitted.log_likelihood, "aic": fitted.aic, "bic": fitted.bic}
    row["estimates"] = ", ".join(f"{name} {cell(value, 4)}" for name, value in fitted.parameters.items())
    modelled = fitted._analysis.modelled
    if modelled.terms:
        return row | {"note": " ".join(modelled.terms.doubts)}
    tests = fitted.goodness_of_fit(replications)[3:]  # after the log-likelihood, AIC and BIC
    row |= zip(_TESTS, tests[["value", "p_value"]].to_numpy().ravel(), strict=True)
    return row | {"note": tests["note"].iloc[-1]}

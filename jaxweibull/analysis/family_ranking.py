"""Several families on one data set."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import pandas as pd

from jaxweibull.analysis.censoring import under_design
from jaxweibull.analysis.fitting import Fit, fit
from jaxweibull.display import Display, Displayed, footnotes
from jaxweibull.engine.threads import side_by_side
from jaxweibull.errors import InputError, choose
from jaxweibull.model.families import FAMILIES, parse_family
from jaxweibull.model.family import Family
from jaxweibull.model.words import listed
from jaxweibull.progress import doing
from jaxweibull.tables import cell

_LISTS = {
    "usual": ("weibull", "lognormal", "gamma", "exponential", "log-logistic", "inverse-weibull"),
    "all": tuple(name for name in FAMILIES if name != "weibull3:nonnegative"),
}
_CRITERIA = ("aic", "bic", "ks", "ad")


class FamilyRanking(Displayed):
    """What `rank_families` returns.

    Attributes:
        data: The life data.
        fits: Each family's `Fit` by name, best first.
    """

    def __init__(self, fits: dict[str, Fit], rows: pd.DataFrame, by: str) -> None:
        self._rows, self._by = rows.sort_values(by, kind="stable", ignore_index=True), by
        self.fits = {name: fits[name] for name in self._rows["family"]}
        self.data = next(iter(fits.values())).data

    def summary(self) -> pd.DataFrame:
        """A row for each family, best first, and those with no maximum last.

        `ks` and `ad` are the Kolmogorov-Smirnov and Anderson-Darling statistics, and `ks_p` and `ad_p` their p-values.
        """
        return self._rows.copy()

    def _display(self) -> Display:
        marks, notes = footnotes(list(self._rows["note"]))
        shown = self._rows.drop(columns=["parameters", "note"]).round(dict.fromkeys(("ks", "ks_p", "ad", "ad_p"), 3))
        shown["status"] = [f"{status} {mark}".strip() for status, mark in zip(shown["status"], marks, strict=True)]
        heading = self.data.heading() | {"Ranking": f"ML fits by {self._by}, the best first"}
        return Display(heading, shown.round({"aic_excess": 2}), notes)


def rank_families(
    data: Any,
    families: Any = "usual",
    *,
    by: str = "aic",
    replications: int = 999,
    seed: int | None = None,
    design: Any = None,
) -> FamilyRanking:
    """Fit several families by maximum likelihood, and rank them.

    Args:
        data: `LifeData`, a DataFrame, a file's path, or a list of failure times.
        families: Models' names, or families of your own. `usual` stands for six common ones, and `all` for all.
        by: `aic`, `bic`, or the fit tests' statistics `ks` and `ad`.
        replications: Refitted samples for each family's p-values.
        seed: For those samples.
        design: The design that the test was run under.

    Examples:
        >>> import jaxweibull as jw
        >>> list(jw.rank_families(jw.datasets.load("ball-bearings"), ["weibull", "lognormal"]).fits)
        ['lognormal', 'weibull']
    """
    data, by, chosen = under_design(data, design), choose("criterion", by, _CRITERIA), dict[str, Family]()
    if data.kinds and by in ("ks", "ad"):
        raise InputError(f"The fit tests are not defined for data with {data.kinds[0]} rows. Rank by aic or bic.")
    for entry in listed(families):
        for family in map(parse_family, _LISTS.get(entry, [entry]) if isinstance(entry, str) else [entry]):
            if chosen.setdefault(family.name, family) != family:
                raise InputError(f"Two different families are both called '{family.name}'. Rename one.")
    if not chosen:
        raise InputError("Give at least one family.")

    def tested(family: Family) -> tuple[Fit, dict[str, Any]]:
        fitted = fit(data, model=family, seed=seed)
        return fitted, _row(family, fitted, replications)

    with doing("fitting"):
        fits, found = zip(*side_by_side(partial(tested, family) for family in chosen.values()), strict=True)
    rows = pd.DataFrame(found)
    rows.insert(4, "aic_excess", rows["aic"] - rows["aic"].min())
    return FamilyRanking(dict(zip(chosen, fits, strict=True)), rows, by)


def _row(family: Family, fitted: Fit, replications: int) -> dict[str, Any]:
    numbers, estimates, note = [math.nan] * 7, None, fitted.note
    if fitted.status == "ok":
        tests = fitted.goodness_of_fit(replications)
        numbers = [*tests["value"][:3], *tests[["value", "p_value"]][3:].to_numpy().ravel()]
        estimates = ", ".join(f"{name} {cell(value, 4)}" for name, value in fitted.parameters.items())
        note = tests["note"].iloc[-1]
    measured = dict(zip(("log_likelihood", "aic", "bic", "ks", "ks_p", "ad", "ad_p"), numbers, strict=True))
    words = {"estimates": estimates, "status": fitted.status, "note": note}
    return {"family": family.name, "parameters": len(family.ranges), **measured, **words}

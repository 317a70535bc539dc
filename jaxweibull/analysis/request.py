"""Turn the arguments of `compare` into estimators, and into the rows for one data set with its model."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from jaxweibull.analysis import rows
from jaxweibull.analysis.answers import Analysis, Batch
from jaxweibull.analysis.first_failures import for_objective
from jaxweibull.analysis.modelled_data import ModelledData
from jaxweibull.analysis.screen import lindley_verdict
from jaxweibull.data.lifedata import LifeData
from jaxweibull.inference.estimators import Estimator, combine
from jaxweibull.inference.methods import exact_method
from jaxweibull.model.objectives import require_meaning, why_no_spacings
from jaxweibull.model.priors.prior import Prior, parse_prior
from jaxweibull.model.quantities import Quantity

_BY_NUTS = "The exact posterior is by NUTS wherever a model has more than the three parameters that quadrature takes."


def reusable(given: Any) -> Any:
    """An argument that can be read again for each group, as a generator cannot."""
    return list(given) if isinstance(given, Iterator) else given


class Request(NamedTuple):
    """The arguments of `compare` that are the same for every group or mode, as the user gave them."""

    methods: Any
    objectives: Any
    prior: Any
    losses: Any
    quantities: Any
    intervals: Any
    level: float
    seed: int | None

    def estimators(
        self, modelled: ModelledData, prior: Prior, wanted: dict[str, Quantity] | None = None
    ) -> tuple[list[Estimator], str | None]:
        """The estimators, and a remark on what the defaults leave out or replace for these data."""
        model = modelled.model
        sample = modelled.sample
        wanted = wanted or modelled.quantities(self.quantities)
        usual = ["maximum", exact_method(model)] if model.jumps else ["maximum", "lindley", exact_method(model)]
        methods = usual if self.methods is None else self.methods
        objectives = "likelihood" if self.objectives is None else self.objectives
        estimators = combine(model, prior, objectives, methods, self.losses, wanted)
        left_out = []
        for each in estimators:
            require_meaning(each.objective, sample, model.family)
        if self.methods is None and (reason := model.why_no_curvature("expansion")):
            left_out.append(f"{reason}, so Lindley's is left out.")
        if self.methods is None and self.objectives is None and sample.given is None:
            if reason := why_no_spacings(sample):
                left_out.append(f"MPS is left out: the product of spacings {reason}.")
            else:
                mps = combine(model, None, "spacings", "maximum", self.losses, wanted)
                after_ml = len(wanted)
                estimators = [*estimators[:after_ml], *mps, *estimators[after_ml:]]
        if self.methods is None and estimators[-1].method.is_random:
            left_out.append(_BY_NUTS)
        return estimators, " ".join(left_out) or None

    def rows(self, modelled: ModelledData, wanted: dict[str, Quantity] | None = None) -> pd.DataFrame:
        prior = parse_prior(self.prior, modelled.model)
        estimators, left_out = self.estimators(modelled, prior, wanted)
        for each in estimators:
            modelled = for_objective(modelled, each.objective)
        batch = Batch([modelled], prior, self.seed)
        analyses = {each.objective: Analysis(modelled, each.objective, prior, self.seed, batch) for each in estimators}
        estimators = rows.attach_intervals(analyses[estimators[0].objective], estimators, self.intervals)
        result = rows.frame(analyses, estimators, self.level, error_bars=self.methods is not None)
        uses_prior = any(estimator.method.uses_prior for estimator in estimators)
        in_words = {"model": str(modelled), "prior": modelled.prior_in_words(self.prior) if uses_prior else None}
        result.attrs = self.attrs(modelled.data, result) | in_words | {"left_out": left_out}
        if remarks := modelled.remarks:
            result.attrs["remarks"] = remarks
        return result

    def attrs(self, data: LifeData, result: pd.DataFrame) -> dict[str, Any]:
        """What every table of `compare` holds in its `attrs`. The caller fills in the model and the prior."""
        return {
            "data": str(data),
            "units": data.units,
            "failures": data.failures,
            "model": None,
            "prior": None,
            "level": float(self.level),
            "verdict": lindley_verdict(result),
            "columns": data.columns or None,
        }

"""Which samples have a tail so heavy that an estimate may not exist, where no rule decides that."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from jaxweibull.engine.once import Once
from jaxweibull.engine.samples import Samples
from jaxweibull.engine.stages import Priors, Stages
from jaxweibull.inference.estimators import Estimator
from jaxweibull.inference.existence.probe import Probe
from jaxweibull.inference.status import Cause
from jaxweibull.model.families.catalogue import Model
from jaxweibull.model.quantities import Quantity
from jaxweibull.model.sample import Array


class TailProbes:
    """If ordinary and extreme samples of a design agree about the tails under a prior, the rest are not probed."""

    def __init__(self, model: Model, priors: Priors, samples: Samples, among: Sequence[Quantity]) -> None:
        self._model = model
        self._priors = priors
        self._samples = samples
        self._among = among
        self._once = Once()

    def heavy(self, estimators: list[Estimator], stages: Stages | None, indices: Array) -> dict[Estimator, Array]:
        """Whether each estimator's tail is heavy in each of these samples, whose `stages` may not yet exist."""
        agreed = self._once(tuple(estimators), lambda: self._agreed(estimators))
        result: dict[Estimator, Array] = {each: np.full(len(indices), is_heavy) for each, is_heavy in agreed.items()}
        if suspects := [each for each in estimators if each not in agreed]:
            stages = stages or self._samples.stages(self._model, self._priors, indices)[0]
            result |= self._probe(suspects, self._samples, stages, len(indices))
        return result

    def _agreed(self, estimators: list[Estimator]) -> dict[Estimator, bool]:
        """Whether the tail is heavy, for those estimators on which the pilot samples answer for all the others.

        If the pilots disagree about one estimator, no light tail under its prior is taken on trust.
        """
        if not estimators or (pilot := self._samples.pilot) is None:
            return {}
        samples, indices = pilot
        stages, _ = samples.stages(self._model, self._priors, indices)
        heavy = self._probe(estimators, samples, stages, len(indices))
        always = {each: True for each in estimators if heavy[each].all()}
        in_doubt = {each.prior for each in estimators if heavy[each].any() and each not in always}
        return {each: False for each in estimators if each.prior not in in_doubt} | always

    def _method(self, estimator: Estimator) -> Probe:
        prior = self._priors[estimator.prior]
        assert prior is not None
        return Probe.under(self._model, prior)

    def _probe(
        self, estimators: list[Estimator], samples: Samples, stages: Stages, count: int
    ) -> dict[Estimator, Array]:
        """Methods that estimate the same thing share one probe."""
        probes = {each: each._replace(method=self._method(each), label="") for each in estimators}
        causes: dict[Estimator, list[Array]] = {probe: [] for probe in probes.values()}
        size = min(stages.capacity_for(probe.method) for probe in causes)
        for start in range(0, count, size):
            part = samples.part(stages, np.arange(start, min(start + size, count)), is_first_attempt=True)
            for probe, found in causes.items():
                found.append(part.estimate(probe, (), self._among)["cause"])
        return {each: np.concatenate(causes[probe]) != Cause.OK for each, probe in probes.items()}

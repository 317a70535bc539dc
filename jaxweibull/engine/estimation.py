"""Estimates with their statuses, for one sample or a million: the retries, the tail probes and the verdicts."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from jaxweibull.engine import chains, verdicts
from jaxweibull.engine.samples import Many, One
from jaxweibull.engine.stages import Fields, Priors, Task
from jaxweibull.inference import tails
from jaxweibull.inference.estimators import Estimator, exact_partner
from jaxweibull.inference.problem import Problem
from jaxweibull.inference.status import Cause, has_number, is_retried, yields_to_tail
from jaxweibull.model.families import Model
from jaxweibull.model.sample import Array, Sample

Samples = TypeVar("Samples", bound=One | Many[Any])


class Group(NamedTuple):
    """Estimators that share a kernel, by position, with a task for each of their method's attempts."""

    positions: list[int]
    tasks: list[Task]


class Existence(NamedTuple):
    """What is known in advance of one estimator, for all samples or for each."""

    infinity: Array  # OK, or why its expectation is infinite
    has_variance: Array


@dataclass(frozen=True)
class Estimation(Generic[Samples]):
    """Estimators on samples. `extras` names optional fields that all of them yield.

    With `outcomes`, one of them also has the fields that describe each simulated test.
    """

    model: Model
    priors: Priors
    estimators: list[Estimator]
    samples: Samples
    level: float = 0.95
    extras: tuple[str, ...] = ()
    outcomes: bool = False

    def fields(self, indices: Array) -> list[Fields]:
        """Each estimator's fields on these samples."""
        results: dict[int, Fields] = {}
        existence = self._existence(indices)
        for group in self.groups:
            results |= zip(group.positions, self._with_retries(group, existence, indices), strict=True)
        for group in self.probes:
            probed = [results[position] for position in group.positions]
            if any(yields_to_tail(fields["cause"]).any() for fields in probed) and self._may_be_heavy:
                for fields, heavy in zip(probed, self._heavy(group, indices), strict=True):
                    cause = fields["cause"]
                    fields["cause"] = np.where(heavy & yields_to_tail(cause), np.int8(Cause.HEAVY_TAIL), cause)
        return [results[position] for position in range(len(self.estimators))]

    @cached_property
    def groups(self) -> list[Group]:
        """The approximate methods that have one attempt make one group. Each other makes one for each prior."""
        members = dict[Any, list[int]]()
        bracketed = {x.method for x in self.estimators if x.interval or (x.loss and x.loss.kind == "absolute")}
        for position, estimator in enumerate(self.estimators):
            attempts = estimator.method.attempts(self._problem(estimator), self.samples.batched)
            attempts = tuple(each for each in attempts if not (each.only_estimates and estimator.method in bracketed))
            shared = attempts == (estimator.method,) and not estimator.method.exactness
            members.setdefault(((), None) if shared else (attempts, estimator.prior), []).append(position)
        partners = {exact_partner(estimator, self.estimators) for estimator in self.estimators}
        groups: list[Group] = []
        for (attempts, _), positions in members.items():
            own = [self.estimators[position] for position in positions]
            extras = self.extras + (("spread",) if partners.intersection(positions) else ())
            if attempts:  # they lack the settings of the method that chose them
                extras += tuple(dict.fromkeys(name for each in own for name in each.method.extras))
            versions = [[each._replace(method=method) for each in own] for method in attempts] or [own]
            tasks = [Task.of(self.model, self.priors, each, self.level, extras) for each in versions]
            groups.append(Group(positions, [replace(task, outcomes=self.outcomes and not groups) for task in tasks]))
        return groups

    def _with_retries(self, group: Group, existence: list[Existence], indices: Array) -> list[Fields]:
        """Run the first attempt on every sample, and each later one on those that are still unreliable."""
        first, *later = group.tasks
        results = self._attempt(first, [existence[position] for position in group.positions], indices)
        self._record(group, first, results)
        for task in later:
            left = np.flatnonzero(np.any([is_retried(fields["cause"]) for fields in results], axis=0))
            if not len(left):
                break
            known = [Existence(*(each[left] for each in existence[position])) for position in group.positions]
            retried = self._attempt(task, known, indices[left])
            self._record(group, task, retried)
            for old, new in zip(results, retried, strict=True):
                again = is_retried(old["cause"][left])
                for name in old:
                    old[name] = np.array(old[name])
                    old[name][left[again]] = new[name][again]
        return results

    def _record(self, group: Group, task: Task, results: list[Fields]) -> None:
        for position, fields in zip(group.positions, results, strict=True):
            record = self.estimators[position].method.record(task.methods[0])
            fields |= {name: np.full(len(fields["cause"]), value, float) for name, value in record.items()}

    def _attempt(self, task: Task, existence: list[Existence], indices: Array) -> list[Fields]:
        """A task's fields, finished with what only the host knows."""
        results, mixing = self.samples.run(task, indices)
        for fields, (objective, _, method, _, loss, _), known in zip(results, task.rows, existence, strict=True):
            cause = fields["cause"]
            if "series" in fields:
                statistic = "median" if str(task.losses[loss]) == "absolute" else "mean"
                fields["mcse"] = chains.standard_errors(fields.pop("series"), statistic, self.samples.batched)
                mixed = np.array(mixing[objective], np.int8)
                cause = np.where(has_number(cause) & (mixed != Cause.OK), mixed, cause)
            fields["cause"] = verdicts.overrule(cause, known.infinity, task.methods[method])
            if "spread" in fields:
                fields["spread"] = np.where(known.has_variance, fields["spread"], np.nan)
            for end in fields.keys() & {"lower", "upper"}:
                fields[end] = np.where(verdicts.is_improper(fields["cause"]), np.nan, fields[end])
        return results

    @cached_property
    def probes(self) -> list[Group]:
        """The estimators whose tails must be tested numerically, if there are any."""
        members = dict[Any, dict[int, Estimator]]()
        for position, each in enumerate(self.estimators):
            if tails.needs_probe(each, self._problem(each)):
                members.setdefault(each.prior, {})[position] = each._replace(method=tails.Probe(), interval=None)
        return [Group(list(own), [Task.of(self.model, self.priors, list(own.values()))]) for own in members.values()]

    def _problem(self, estimator: Estimator, sample: Sample | None = None) -> Problem:
        sample = self.samples.extremes[0] if sample is None else sample
        return Problem(self.model, estimator.objective, sample, self.priors.get(estimator.prior))

    @cached_property
    def _may_be_heavy(self) -> bool:
        """If ordinary and extreme samples of a design all have light tails, the rest need not be probed."""
        pilot = self.samples.pilot
        return pilot is None or any(np.any(self._heavy(group, pilot)) for group in self.probes)

    def _heavy(self, group: Group, indices: Array) -> list[Array]:
        return [fields["cause"] != Cause.OK for fields in self.samples.probed.run(group.tasks[0], indices)[0]]

    def _existence(self, indices: Array) -> list[Existence]:
        found: list[Any] = self._existence_for_all
        if not all(found):
            drawn = self.samples.on_host(indices)
            found = [known or self._for_each(each, drawn) for known, each in zip(found, self.estimators, strict=True)]
        return [Existence(*(np.broadcast_to(each, len(indices)) for each in known)) for known in found]

    @cached_property
    def _existence_for_all(self) -> list[Existence | None]:
        """Most verdicts are the same for the most extreme samples. Then no sample need leave the device."""
        result = []
        for estimator in self.estimators:
            found = zip(*(self._decide(estimator, stack) for stack in self.samples.extremes), strict=True)
            values = [np.unique(np.hstack(each)) for each in found]
            result.append(Existence(*values) if max(map(len, values)) == 1 else None)
        return result

    def _for_each(self, estimator: Estimator, drawn: list[tuple[Array, Sample]]) -> Existence:
        size = sum(len(positions) for positions, _ in drawn)
        found = Existence(np.zeros(size, np.int8), np.zeros(size, bool))
        for positions, stack in drawn:
            found.infinity[positions], found.has_variance[positions] = self._decide(estimator, stack)
        return found

    def _decide(self, estimator: Estimator, sample: Sample) -> Existence:
        problem = self._problem(estimator, sample)
        finite = verdicts.has_variance(problem, estimator) if estimator.method.vouches else True
        return Existence(verdicts.infinity(problem, estimator), finite)

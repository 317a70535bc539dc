"""Finds estimates and intervals with their statuses, for one sample or a million.

A method may have several attempts, such as finer and finer grids. The first is made on every sample, and each later one
only where an answer is still unreliable. An estimate and an interval are separate goals, each retried on its own.
Last, a status is overruled where the expectation is known to be infinite, or a probe finds its tail too heavy.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from jaxweibull.engine import chains, kernel, verdicts
from jaxweibull.engine.existences import Existence, Existences
from jaxweibull.engine.intervals.kinds import KINDS
from jaxweibull.engine.intervals.question import Question
from jaxweibull.engine.once import Once
from jaxweibull.engine.probing import TailProbes
from jaxweibull.engine.samples import Many, Samples
from jaxweibull.engine.stages import Fields, Priors, Stages
from jaxweibull.engine.threads import side_by_side
from jaxweibull.inference.estimators import Estimator, exact_partner
from jaxweibull.inference.existence import probe
from jaxweibull.inference.method import SAMPLING, Method
from jaxweibull.inference.status import Cause, has_number, is_retried, yields_to_tail
from jaxweibull.model.families.catalogue import Model
from jaxweibull.model.quantities import Quantity
from jaxweibull.model.sample import Array

S = TypeVar("S", bound=Samples)

_MOST_IN_ONE_PROGRAM = 8  # estimators. Beyond that the program takes longer to compile than most studies take to run


class Goal(NamedTuple):
    """One thing to find: an estimator's interval if it has one, or else its estimate with `optional_fields`."""

    estimator: Estimator
    optional_fields: tuple[str, ...] = ()

    def by(self, attempt: Method | None) -> Estimator:
        """The estimator, with the attempt as its method."""
        return self.estimator if attempt is None else self.estimator._replace(method=attempt)


class RetryGroup(NamedTuple):
    """Goals that share their attempts, and so their grids or chains. The attempt None is each one's own method."""

    goals: list[Goal]
    attempts: tuple[Method | None, ...]


@dataclass
class Estimation(Generic[S]):
    """Runs some estimators on any of a set of samples, which are named by their indices.

    Attributes:
        optional_fields: The fields that all the estimators yield besides `value` and `cause`.
        outcomes: Whether the first estimator also has the fields that describe each simulated test.
        among: All the quantities of the request, which share compiled code. By default, the estimators' own.
    """

    model: Model
    priors: Priors
    estimators: list[Estimator]
    samples: S
    level: float = 0.95
    optional_fields: tuple[str, ...] = ()
    outcomes: bool = False
    among: Sequence[Quantity] = ()
    _is_compiled: bool = field(default=False, init=False)

    def __post_init__(self) -> None:
        self.among = self.among or list(dict.fromkeys(each.quantity for each in self.estimators))
        self._existences = Existences(self.model, self.priors, self.samples)
        self._tails = TailProbes(self.model, self.priors, self.samples, self.among)

    def fields(self, indices: Array) -> list[Fields]:
        """Each estimator's fields on these samples, with `lower` and `upper` if it has an interval."""
        found = self._answers(self.retry_groups, indices)
        results = []
        for estimate, estimator in zip(self._estimates, self.estimators, strict=True):
            ends = found[_interval_of(estimator)] if estimator.interval else {}
            results.append(found[estimate] | {name: ends[name] for name in ("lower", "upper") if name in ends})
        return results

    def intervals(self, indices: Array) -> list[Fields]:
        """Each estimator's interval alone: `lower` and `upper`, where it `fell_back`, and its `unfitted` resamples."""
        goals = [_interval_of(estimator) for estimator in self.estimators]
        found = self._answers(self._in_retry_groups(goals), indices)
        return [found[goal] for goal in goals]

    @cached_property
    def is_one_program(self) -> bool:
        """Whether first attempts are compiled whole. That affects the rounding, so the study's size has no say."""
        estimators = self.estimators
        alike = len({each.objective for each in estimators}) == 1 and len(self.priors) <= 1
        few = len(estimators) <= _MOST_IN_ONE_PROGRAM and not any(each.interval for each in estimators)
        if not (isinstance(self.samples, Many) and alike and few):
            return False
        return not self._existences.problem(estimators[0]).has_long_survey  # in which all lanes wait for the slowest

    @cached_property
    def retry_groups(self) -> list[RetryGroup]:
        intervals = [_interval_of(each) for each in self.estimators if each.interval]
        return self._in_retry_groups([*self._estimates, *intervals])

    @cached_property
    def _estimates(self) -> list[Goal]:
        """An exact estimate that others are compared with has its `spread`, and so do those that share its grid."""
        positions = (exact_partner(estimator, self.estimators) for estimator in self.estimators)
        partners = [self.estimators[position] for position in positions if position is not None]
        compared = {(partner.method, partner.prior) for partner in partners}
        goals = []
        for each in self.estimators:
            names = list(self.optional_fields)
            if (each.method, each.prior) in compared:
                names.append("spread")
            names.extend(each.method.optional_fields)
            goals.append(Goal(each._replace(interval=None), tuple(dict.fromkeys(names))))
        return goals

    def _in_retry_groups(self, goals: Iterable[Goal]) -> list[RetryGroup]:
        """Sort the goals into groups that are attempted together, so that each grid or chain is made once.

        Goals go together if they have the same attempts, objective and prior. The approximate methods that have
        only one attempt make one group for each objective, since they are quick and may share a mode.
        """
        goals = list(dict.fromkeys(goals))
        estimators = [goal.estimator for goal in goals]
        needs_quantiles = {
            each.method for each in estimators if each.interval or (each.loss and each.loss.kind == "absolute")
        }
        members = dict[Any, list[Goal]]()
        for goal, estimator in zip(goals, estimators, strict=True):
            method = estimator.method
            attempts = method.attempts(self._existences.problem(estimator), self.samples.in_study)
            attempts = tuple(each for each in attempts if not (each.only_estimates and method in needs_quantiles))
            if attempts == (method,) and not method.exactness:
                members.setdefault(((None,), estimator.objective), []).append(goal)
            else:
                members.setdefault((attempts, estimator.objective, estimator.prior), []).append(goal)
        return [RetryGroup(own, key[0]) for key, own in members.items()]

    def _answers(self, retry_groups: list[RetryGroup], indices: Array) -> dict[Goal, Fields]:
        """The answer to each goal. With `self.outcomes`, the first also has the fields that describe the tests."""
        stages = None
        outcomes: Fields = {}
        if not self.is_one_program:
            stages, outcomes = self.samples.stages(self.model, self.priors, indices)
        once = Once()
        probed = self._probed(retry_groups)

        def heavy() -> dict[Estimator, Array]:
            estimators = [goal.estimator for goal in probed]
            return once("tails", lambda: self._tails.heavy(estimators, stages, indices))

        jobs: list[Callable[[], Any]] = [
            partial(self._with_retries, group, stages, indices, heavy) for group in retry_groups
        ]
        if self.samples.in_study and not self._is_compiled:
            jobs.append(heavy)  # so that the probes compile beside the estimates
        results: dict[Goal, Fields] = {}
        for found in self._run_all(jobs)[: len(retry_groups)]:
            results |= found
        for goal in probed:
            cause = results[goal]["cause"]
            if yields_to_tail(cause).any():
                overruled = heavy()[goal.estimator] & yields_to_tail(cause)
                results[goal]["cause"] = np.where(overruled, np.int8(Cause.HEAVY_TAIL), cause)
        for goal, fields in results.items():
            if (loss := goal.estimator.loss) and loss.kind == "absolute" and "cause" in fields:
                fields["cause"] = verdicts.of_a_median(fields["cause"])
        if self.outcomes:
            results[retry_groups[0].goals[0]] |= outcomes
        self._is_compiled = True
        return results

    def _run_all(self, jobs: Sequence[Callable[[], Any]]) -> list[Any]:
        """The first time, when the jobs wait for the compiler, they run side by side."""
        return [job() for job in jobs] if self._is_compiled or len(jobs) < 2 else side_by_side(jobs)

    def _with_retries(
        self, group: RetryGroup, stages: Stages | None, indices: Array, heavy: Callable[[], dict[Estimator, Array]]
    ) -> dict[Goal, Fields]:
        """The answers to a group's goals. Each attempt is made only on the samples where one is still unreliable.

        No finer grid can mend a tail that the probe finds `heavy`, so such an estimate keeps its first value.
        """
        existence = self._existences.of([goal.estimator for goal in group.goals], indices)
        results = {  # every goal starts with a cause that asks for an attempt
            goal: {"cause": np.full(len(indices), Cause.QUADRATURE_ERROR, np.int8)} for goal in group.goals
        }
        probed = self._probed([group])
        for attempt in group.attempts:
            wanted = {goal: is_retried(fields["cause"]) for goal, fields in results.items()}
            for goal in probed:
                if "value" in results[goal] and wanted[goal].any() and attempt and not attempt.is_random:
                    wanted[goal] &= ~(heavy()[goal.estimator] & np.isfinite(results[goal]["value"]))
            if not any(where.any() for where in wanted.values()):
                break
            if attempt and stages and attempt is not group.attempts[0]:  # a retry skips samples where it is futile
                own = group.goals[0].estimator
                is_futile = is_retried(stages.doubt(own.objective, attempt, own.prior))
                wanted = {goal: where & ~is_futile for goal, where in wanted.items()}
            pending = np.flatnonzero(np.any(list(wanted.values()), axis=0))
            if not len(pending):
                continue
            for positions, found in self._attempt(group, attempt, wanted, pending, stages, indices):
                for goal, fields in found.items():
                    known = Existence(*(each[positions] for each in existence[goal.estimator]))
                    fields = self._judged(goal, attempt, fields, known)
                    _fill_in(results[goal], fields, positions, wanted[goal])
        return results

    def _attempt(
        self,
        group: RetryGroup,
        attempt: Method | None,
        wanted: dict[Goal, Array],
        pending: Array,
        stages: Stages | None,
        indices: Array,
    ) -> Iterable[tuple[Array, dict[Goal, Fields]]]:
        """One attempt on the samples at the positions `pending`, in parts small enough to hold their grids."""
        is_first = attempt is group.attempts[0]
        if stages is None and is_first:
            yield pending, self._in_one_program(group, attempt, indices)
            return
        within = pending  # their positions among the samples of `stages`
        if stages is None:
            stages, _ = self.samples.stages(self.model, self.priors, indices[pending])
            within = np.arange(len(pending))
        size = len(pending) if attempt is None else stages.capacity_for(attempt)
        last = attempt is group.attempts[-1]
        for start in range(0, len(pending), size):
            positions = pending[start : start + size]
            part = self.samples.part(stages, within[start : start + size], is_first)
            goals = [goal for goal in group.goals if wanted[goal][positions].any()]
            jobs = [partial(self._find, goal, attempt, part, indices[positions], last) for goal in goals]
            yield positions, dict(zip(goals, self._run_all(jobs), strict=True))

    def _in_one_program(self, group: RetryGroup, attempt: Method | None, indices: Array) -> dict[Goal, Fields]:
        assert isinstance(self.samples, Many)
        estimators = [goal.by(attempt) for goal in group.goals]
        optional_fields = self.optional_fields
        if attempt is not None:
            optional_fields = tuple(dict.fromkeys(name for each in group.goals for name in each.optional_fields))
        prior = next(iter(self.priors.values()), None)
        with_outcomes = self.outcomes and group.goals[0] == self._estimates[0]
        task = kernel.Estimates.of(self.model, prior, estimators, optional_fields, with_outcomes)
        results, drawn = kernel.run(task, self.samples.source, self.samples.stream_key, indices)
        mixing = {} if drawn is None else {"mixing": chains.causes(drawn)}
        return {goal: fields | mixing for goal, fields in zip(group.goals, results, strict=True)}

    def _find(self, goal: Goal, attempt: Method | None, stages: Stages, indices: Array, last: bool) -> Fields:
        estimator = goal.by(attempt)
        if estimator.interval is None:
            fields = stages.estimate(estimator, goal.optional_fields, self.among)
        else:
            fields = _interval(Question(estimator, self.level, stages, self.samples, indices, self.among, last))
        if estimator.method.is_random and has_number(fields["cause"]).any():
            fields["mixing"] = self.samples.mixing(stages, estimator)
        return fields

    def _judged(self, goal: Goal, attempt: Method | None, fields: Fields, known: Existence) -> Fields:
        """The fields, with what only the host knows: Monte Carlo errors, mixing, and which expectations exist."""
        estimator = goal.by(attempt)
        cause = fields["cause"]
        if "series" in fields:
            statistic = "median" if str(estimator.loss) == "absolute" else "mean"
            fields["mcse"] = chains.standard_errors(fields.pop("series"), statistic, self.samples.in_study)
        if (mixing := fields.pop("mixing", None)) is not None:
            cause = np.where(has_number(cause) & (mixing != Cause.OK), mixing, cause)
        fields["cause"] = verdicts.overrule(cause, known.infinity, estimator.method)
        if "spread" in fields:
            fields["spread"] = np.where(known.has_variance, fields["spread"], np.nan)
        for end in fields.keys() & {"lower", "upper"}:
            fields[end] = np.where(verdicts.is_improper(fields["cause"]), np.nan, fields[end])
        record = goal.estimator.method.record(estimator.method)
        return fields | {name: np.full(len(cause), value, float) for name, value in record.items()}

    def _probed(self, retry_groups: list[RetryGroup]) -> list[Goal]:
        """The estimates whose tails must be tested numerically."""
        estimates = [goal for group in retry_groups for goal in group.goals if goal.estimator.interval is None]
        return [
            each for each in estimates if probe.needs_probe(each.estimator, self._existences.problem(each.estimator))
        ]


def _interval_of(estimator: Estimator) -> Goal:
    """An interval is the same under every loss."""
    return Goal(estimator._replace(loss=None, label=""))


def _interval(question: Question) -> Fields:
    """The ends of an interval, those of its fallback where they are not found, and a cause that asks for any retry."""
    estimator = question.estimator
    stages = question.stages
    kind = KINDS[str(estimator.interval)]
    count = len(question.indices)
    cause = stages.collected(stages.anchor(estimator).cause) if kind.needs_maximum else np.zeros(count, np.int8)
    ends = kind.ends(question)
    if kind.needs == SAMPLING:  # an infinite estimate has no standard error to set out from
        cause = np.where((cause == Cause.OK) & (ends.lower == np.inf), np.int8(Cause.INFINITE_QUANTITY), cause)
    is_reliable = ends.is_reliable & ~is_retried(stages.doubt(estimator.objective, estimator.method, estimator.prior))
    limits = estimator.quantity.limits if kind.stays_in_range else (-np.inf, np.inf)
    fields = {
        "lower": np.where(cause == Cause.OK, np.clip(ends.lower, *limits), np.nan),
        "upper": np.where(cause == Cause.OK, np.clip(ends.upper, *limits), np.nan),
        "cause": np.where(is_reliable | (cause != Cause.OK), cause, np.int8(Cause.QUADRATURE_ERROR)),
        "unfitted": np.broadcast_to(ends.unfitted, count),
        "fell_back": np.zeros(count, bool),
    }
    failed = np.flatnonzero((cause == Cause.OK) & (np.isnan(ends.lower) | np.isnan(ends.upper)))
    if kind.fallback and len(failed):
        fallback_name, _ = kind.fallback
        fallback = estimator._replace(interval=fallback_name)
        found = _interval(
            question._replace(estimator=fallback, stages=stages.part(failed), indices=question.indices[failed])
        )
        _fill_in(fields, found | {"fell_back": np.ones(len(failed), bool)}, failed, np.ones(count, bool))
    return fields


def _fill_in(fields: Fields, found: Fields, positions: Array, wanted: Array) -> None:
    """Put what was `found` for the samples at these positions among the fields of all, wherever it is `wanted`."""
    if len(positions) == len(wanted) and wanted.all():
        fields |= found
        return
    taken = wanted[positions]
    for name, values in found.items():
        if name not in fields:
            fields[name] = np.full(len(wanted), np.nan if values.dtype.kind == "f" else 0, values.dtype)
        fields[name] = np.array(fields[name])  # a copy, since it may be shared or read-only
        fields[name][positions[taken]] = values[taken]

"""Ask the engine about one data set, and put a note in plain words to each estimate and interval.

An `Analysis` is what `Fit`, `Posterior`, `compare` and the plots all work from. It belongs to a `Batch`, which calls
the engine and keeps what it found, so that nothing is computed twice.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxweibull.analysis import default_prior
from jaxweibull.analysis.first_failures import for_objective
from jaxweibull.analysis.modelled_data import ModelledData
from jaxweibull.data.schemes import Scheme
from jaxweibull.engine import chains, verdicts
from jaxweibull.engine.compiling import compiled
from jaxweibull.engine.estimation import Estimation
from jaxweibull.engine.intervals.kinds import KINDS, Setting
from jaxweibull.engine.intervals.notes import interval_note
from jaxweibull.engine.once import Once
from jaxweibull.engine.runners import ForMany
from jaxweibull.engine.samples import CHAINS, RESAMPLES, DataSet, DataSets
from jaxweibull.engine.sources import MAX_SEED, Source, stream
from jaxweibull.engine.stages import Fields, Priors
from jaxweibull.errors import whole_number
from jaxweibull.inference.estimators import Estimator
from jaxweibull.inference.method import Anchor, Method
from jaxweibull.inference.methods.maxima import parameter_covariance
from jaxweibull.inference.problem import Mode, Problem
from jaxweibull.inference.search import runaway
from jaxweibull.inference.status import Cause, has_number
from jaxweibull.model.families.weibull import Weibull
from jaxweibull.model.life_model import Point
from jaxweibull.model.objectives import why_no_spacings
from jaxweibull.model.priors.prior import Prior
from jaxweibull.model.quantities import Quantity
from jaxweibull.model.sample import Array, Sample
from jaxweibull.progress import doing

_SMALL_SHAPE = (
    Cause.IMPROPER_SMALL_SHAPE,
    Cause.INFINITE_SMALL_SHAPE,
    Cause.FORMAL_IMPROPER_SMALL_SHAPE,
    Cause.FORMAL_INFINITE_SMALL_SHAPE,
)
_NEGATIVE_LOCATION = "The location is negative, so units could fail before time 0. weibull3:nonnegative forbids that."

_point = compiled(lambda problem, x: problem.chart.point(x))
_is_on_bound = compiled(lambda problem, x: problem.chart.place(x).on_bound)
_covariance = compiled(parameter_covariance)
_moves = compiled(lambda problem, start, end: runaway.moves(problem.posterior_chart, start, end))
_moves_of_a_climb = compiled(lambda problem, end: runaway.moves_of_a_climb(problem, problem.posterior_chart, end))


class Answer(NamedTuple):
    """One estimate, with the cause of its status and its errors."""

    raw: float  # what the formula gave, even where it is no estimate
    cause: Cause
    note: str = ""
    mcse: float = math.nan  # the Monte Carlo error of NUTS
    error: float = math.nan  # the method's estimate of its own numerical error
    spread: float = math.nan  # the posterior standard deviation, by an exact method or an expansion with an error bar
    used: int | None = None  # the position in `CHOICES` of the method that `auto` took

    @property
    def fell_back_on_exact(self) -> bool:
        """Whether `auto` took an exact method, as each of its choices but the first is."""
        return bool(self.used)

    @property
    def value(self) -> float:
        return self.raw if has_number(self.cause) else math.nan


class Batch:
    """Data sets that are answered together: a question about one is answered for all, and the answers are kept.

    They have one model, one prior, one scheme and samples of one shape. `together` is the runner that maps over them,
    on so many of their `rows`. Without one, the batch holds a single data set.

    Attributes:
        among: The quantities of the latest request, which share compiled code.
    """

    def __init__(
        self,
        all_modelled: Sequence[ModelledData],
        prior: Prior | None,
        seed: int | None,
        together: ForMany | None = None,
        rows: int | None = None,
    ) -> None:
        self.seed = whole_number("The seed", 0 if seed is None else seed, 0, MAX_SEED)
        self.among: Sequence[Quantity] = ()
        self._model = all_modelled[0].model
        self._priors: Priors = {None: prior}
        self._indices = np.arange(len(all_modelled))
        self._once = Once()

        def data_set(modelled: ModelledData) -> DataSet:
            path = [] if seed is not None else [_digest(modelled.sample)]
            return DataSet(modelled.sample, stream(self.seed, CHAINS, *path), modelled.resamples)

        members = list(map(data_set, all_modelled))
        scheme = pivotal_scheme(all_modelled[0])
        self.data_sets = DataSets(self._model, self._priors, members, scheme, self.seed, together, rows)

    def estimates(self, estimator: Estimator) -> Fields:
        """The estimator's fields, with an entry for each data set."""
        optional_fields = ("error", "spread") if estimator.method.exactness else ("error",)
        return self._once(
            estimator, lambda: self._estimation(estimator, optional_fields=optional_fields).fields(self._indices)[0]
        )

    def intervals(self, estimator: Estimator, level: float) -> Fields:
        """The fields of the estimator's interval, with an entry for each data set."""
        return self._once(
            (estimator, level), lambda: self._estimation(estimator, level=level).intervals(self._indices)[0]
        )

    def modes(self, objective: str, anchor: Anchor) -> Mode:
        stages = self.data_sets.kept
        return self._once((objective, anchor), lambda: stages.collected(stages.mode(objective, anchor)))

    def _estimation(self, estimator: Estimator, **options: Any) -> Estimation[DataSets]:
        return Estimation(self._model, self._priors, [estimator], self.data_sets, among=self.among, **options)


class Analysis:
    """The estimates and intervals of one data set, under one model, objective and prior.

    Groups that are fitted together share a `batch`, in which each has its `position`.
    """

    def __init__(
        self,
        modelled: ModelledData,
        objective: str,
        prior: Prior | None,
        seed: int | None,
        batch: Batch | None = None,
        position: int = 0,
    ) -> None:
        modelled = for_objective(modelled, objective)
        self.modelled = modelled
        self.data = modelled.data
        self.problem = Problem(modelled.model, objective, modelled.sample, prior)
        self.batch = batch or Batch([modelled], prior, seed)
        self.seed = self.batch.seed
        self._position = position
        self._once = Once()

    def mode(self, anchor: Anchor) -> Mode:
        return jax.tree.map(lambda leaf: leaf[self._position], self.batch.modes(self.problem.objective, anchor))

    def state(self, attempt: Method) -> Any:
        """The grids or the chains of a data set that is alone in its batch."""
        return self.batch.data_sets.kept.state(self.problem.objective, attempt)

    def diagnostics(self, attempt: Method) -> chains.Diagnostics:
        data_sets = self.batch.data_sets
        return data_sets.diagnostics(data_sets.kept, self.problem.objective, attempt)[self._position]

    @property
    def point(self) -> Point:
        """The parameters at the objective's maximum."""
        return self._once("point", lambda: _point(self._without_prior, self.mode(Problem.maximum).peak.x))

    @property
    def covariance(self) -> Array:
        """The inverse observed information of the free parameters, at the objective's maximum."""
        return _covariance(self._without_prior, self.mode(Problem.maximum).peak.x)

    @property
    def is_on_bound(self) -> bool:
        """Whether the maximum has a parameter at an end of its range, where the curvature treats it as known."""
        problem = self._without_prior
        return problem.chart.has_bounds and bool(_is_on_bound(problem, self.mode(Problem.maximum).peak.x))

    @property
    def _without_prior(self) -> Problem:
        return Problem(self.problem.model, self.problem.objective, self.problem.sample)

    def best_attempt(self, method: Method) -> Method:
        """The attempt that predictions and plots come from: the first whose chains, if it has any, pass."""
        *early, last = method.attempts(self.problem, batched=False)
        for attempt in early:
            has_failed = attempt.is_random and self.diagnostics(attempt).cause(chains.FOR_ONE)
            if not has_failed:
                return attempt
        return last

    def answer(self, estimator: Estimator) -> Answer:
        plain = estimator._replace(interval=None, label="")  # neither changes the estimate
        return self._once(plain, lambda: self._answer(plain))

    def _answer(self, estimator: Estimator) -> Answer:
        fields = {name: values[self._position].item() for name, values in self.batch.estimates(estimator).items()}
        cause = Cause(fields["cause"])
        raw = math.nan if verdicts.is_infinite(cause) else fields["value"]  # a sum that diverges has no raw value
        mcse = fields.get("mcse", math.nan) if has_number(cause) else math.nan
        spread = fields.get("spread", math.nan)
        used = int(fields["used"]) if "used" in fields else None
        return Answer(raw, cause, self.note(cause, raw, estimator), mcse, fields["error"], spread, used)

    def note(self, cause: Cause, value: float, estimator: Estimator) -> str:
        """The note for an estimate that has this cause and this raw value."""
        if cause in _SMALL_SHAPE and (low := verdicts.sufficient_low(self.problem, estimator)):
            return f"{cause.note} Here low={low:g} is enough."
        family = estimator.quantity.family
        is_threshold = family.ranges.get(estimator.quantity.kind) == "threshold"
        if cause == Cause.OK and is_threshold and value < 0 and isinstance(family, Weibull):
            return _NEGATIVE_LOCATION
        caution = self.modelled.caution(estimator.quantity) if has_number(cause) else ""
        pull = self.pull_of_the_default_prior(estimator.method) if has_number(cause) else ""
        return " ".join(filter(None, (self.explain(cause, estimator.method), caution, pull)))

    def pull_of_the_default_prior(self, method: Method) -> str:
        """A note if a default prior holds the method's posterior away from the data. Only a conflict costs work."""
        if method.anchor is not Problem.posterior_mode:
            return ""

        def note() -> str:
            mode = self.mode(Problem.posterior_mode)
            return default_prior.note(self.problem, mode, lambda: self.mode(Problem.maximum))

        return self._once("pull", note)

    def explain(self, cause: Cause, method: Method) -> str:
        """The cause's note, with advice that suits these data, or with the parameters that ran away and their ends."""
        if self.modelled.why_no_maximum and not has_number(cause) and method.anchor is Problem.maximum:
            return self.modelled.why_no_maximum
        if cause == Cause.LOCATION_AT_FIRST_FAILURE and why_no_spacings(self.problem.sample):
            return cause.note.partition("Use ")[0] + "Use quadrature, or two parameters."
        model = self.problem.model
        if cause == Cause.NO_FAILURES and isinstance(model.family, Weibull) and "shape" in model.free:
            return f"{cause.note} Or fix the shape, for a one-sided bound."
        if cause not in (Cause.NO_MODE, Cause.HIGHER_AT_EDGE):
            return cause.note
        # Only `map` has these causes from a search that uses the prior. Other methods have them from the maximum.
        is_map = method.anchor is Problem.prior_weighted_maximum
        problem = self.problem if is_map else self._without_prior
        peak, _, survey, _ = self.mode(method.anchor if is_map else Problem.maximum)
        if survey and has_number(cause):
            moves = _moves(problem, peak.x, tuple(survey.other.x))
        else:
            moves = _moves_of_a_climb(problem, peak)
        moved = {name: float(move) for name, move in moves.items()}
        return runaway.note(problem, moved, from_peak=has_number(cause)) or cause.note

    def verdict(self, method: Method) -> Cause:
        """The method's `obstacle`, or else any doubt that the search for other peaks casts on it."""
        doubt = self.batch.data_sets.kept.doubt
        return self.obstacle(method) or Cause(int(doubt(self.problem.objective, method)[self._position]))

    def obstacle(self, method: Method) -> Cause:
        """Why the method has no maximum or no posterior to work from, or OK."""
        improper = self._improper if method.stands_for_exact else Cause.OK
        return Cause(int(improper or self.batch.modes(self.problem.objective, method.anchor).cause[self._position]))

    @cached_property
    def _improper(self) -> Cause:
        return Cause(int(verdicts.divergence(self.problem)))

    def spread(self, estimator: Estimator) -> float:
        """An exact method's posterior standard deviation, or NaN if there is none."""
        return math.nan if self.obstacle(estimator.method) else self.answer(estimator).spread

    def interval(self, estimator: Estimator, level: float) -> tuple[float, float, str]:
        """The two ends, NaN if there are none, and a note if they need one."""
        kind = KINDS.get(str(estimator.interval))
        if kind is None or (kind.needs_maximum and self.obstacle(estimator.method)):
            return math.nan, math.nan, ""
        with doing(f"{kind.name} intervals"):
            found = self.batch.intervals(estimator._replace(loss=None, label=""), level)
        fields = {name: values[self._position].item() for name, values in found.items()}
        fields["on_bound"] = kind.needs_interior and self.is_on_bound
        return fields["lower"], fields["upper"], interval_note(self.problem.model, estimator, level, fields)

    @property
    def pivotal_scheme(self) -> Scheme | None:
        return pivotal_scheme(self.modelled)

    def resamples(self, count: int) -> tuple[Array, Iterator[tuple[Source, Array]]]:
        """A stream key, and `count` samples from the fitted model that are censored as the data were."""
        stream_key = stream(self.seed, RESAMPLES)
        return stream_key, self.modelled.resamples(self.point, stream_key, count)


def pivotal_scheme(modelled: ModelledData) -> Scheme | None:
    """The progressive scheme under which pivots can be simulated.

    Several samples have none, and nor has a design that lets the failure times decide the withdrawals.
    """
    design = modelled.data.design
    is_one_sample = modelled.sample.given is None
    return modelled.data.scheme if is_one_sample and (design is None or design.has_pivots) else None


def setting_of(modelled: ModelledData) -> Setting:
    """What decides which intervals these data have."""
    return Setting(modelled.model, float(modelled.sample.failures), progressive=bool(pivotal_scheme(modelled)))


def _digest(sample: Sample) -> int:
    """A number that differs between data sets, so that their draws are independent where no seed is given."""
    leaves = jax.tree.leaves((sample.time, sample.weights, sample.extras))
    values = np.concatenate([np.ravel(leaf) for leaf in leaves], dtype="<f8")
    return int.from_bytes(hashlib.sha256(values.tobytes()).digest()[:8])

"""One data set's answers: the engine's fields with their notes, and intervals on request."""

from __future__ import annotations

import hashlib
import math
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxweibull.analysis.subject import Subject
from jaxweibull.data.schemes import Scheme
from jaxweibull.engine import chains, intervals, stages, verdicts
from jaxweibull.engine.compiling import compiled
from jaxweibull.engine.estimation import Estimation
from jaxweibull.engine.once import Once
from jaxweibull.engine.samples import One
from jaxweibull.engine.sources import MAX_SEED, stream
from jaxweibull.errors import whole_number
from jaxweibull.inference import runaway
from jaxweibull.inference.estimators import Estimator
from jaxweibull.inference.method import Anchor, Method, View
from jaxweibull.inference.problem import Mode, Problem
from jaxweibull.inference.status import Cause, has_number
from jaxweibull.model.designs.catalogue import parse_design
from jaxweibull.model.family import Point
from jaxweibull.model.objectives import why_no_spacings
from jaxweibull.model.priors import Prior
from jaxweibull.model.quantities import Quantity
from jaxweibull.model.sample import Sample
from jaxweibull.model.weibull import Weibull
from jaxweibull.progress import doing

_CHAINS, _PIVOTS, _RESAMPLES = range(3)  # the streams of random numbers under one seed
_SMALL_SHAPE = (
    Cause.IMPROPER_SMALL_SHAPE,
    Cause.INFINITE_SMALL_SHAPE,
    Cause.FORMAL_IMPROPER_SMALL_SHAPE,
    Cause.FORMAL_INFINITE_SMALL_SHAPE,
)
_SPECIAL_INTERVALS = ("pivotal", "corrected", "weibayes")  # which only some data have
_NEGATIVE_LOCATION = "The location is negative, so units could fail before time 0. weibull3:nonnegative forbids that."

_point = compiled(lambda problem, x: problem.chart.point(x))
_moves = compiled(lambda problem, x: runaway.moves(problem, problem.posterior_chart, x))


class Answer(NamedTuple):
    """A raw value with its verdict. `error` is quadrature's estimate of its own, and `mcse` that of NUTS."""

    raw: float
    cause: Cause
    note: str = ""
    mcse: float = math.nan
    error: float = math.nan
    spread: float = math.nan  # by an expansion that has an error bar
    used: int | None = None  # which of its choices `auto` took

    @property
    def value(self) -> float:
        return self.raw if has_number(self.cause) else math.nan


class Solver:
    """One data set, model, objective and prior."""

    def __init__(self, subject: Subject, objective: str, prior: Prior | None, seed: int | None) -> None:
        self.subject, self.data, model = subject, subject.data, subject.model
        self.seed = whole_number("The seed", 0 if seed is None else seed, 0, MAX_SEED)
        self.problem, self._once = Problem(model, objective, subject.sample, prior), Once()
        path = [_CHAINS, *([] if seed is not None else [_digest(self.problem.sample)])]
        self._one = One(model, prior, self.problem.sample, stream(self.seed, *path))

    def mode(self, anchor: Anchor) -> Mode:
        return self._one.mode(self.problem.objective, anchor)

    def state(self, attempt: Method) -> Any:
        return self._one.state(self.problem.objective, attempt)

    def view(self, attempt: Method, quantity: Quantity) -> View:
        return self._one.view(self.problem.objective, attempt, quantity)

    def diagnostics(self, attempt: Method) -> chains.Diagnostics:
        return self._one.diagnostics(self.problem.objective, attempt)

    def measure(self, attempt: Method, quantity: Quantity, name: str) -> float:
        """One of the view's measures, such as `spread`."""

        def compute() -> float:
            return float(stages.measure(self.view(attempt, quantity), name, self.mode(attempt.anchor).cause))

        return self._once((attempt, quantity, name), compute)

    @property
    def point(self) -> Point:
        """The parameters at the objective's maximum."""
        problem = self._one.problem(self.problem.objective, with_prior=False)
        return self._once("point", lambda: _point(problem, self.mode(Problem.maximum).peak.x))

    def best_attempt(self, method: Method) -> Method:
        """The attempt that intervals and plots come from: the first whose chains, if it has any, pass."""
        *early, last = method.attempts(self.problem, batched=False)
        return next(
            (each for each in early if not (each.is_random and self.diagnostics(each).cause(chains.FOR_ONE))), last
        )

    def answer(self, estimator: Estimator) -> Answer:
        plain = estimator._replace(interval=None, label="")
        return self._once(plain, lambda: self._answer(plain))

    def _answer(self, estimator: Estimator) -> Answer:
        priors: stages.Priors = {None: self.problem.prior}
        estimation = Estimation(self.problem.model, priors, [estimator], self._one, extras=("error",))
        fields = {name: values.item() for name, values in estimation.fields(np.zeros(1, int))[0].items()}
        cause = Cause(fields["cause"])
        raw = math.nan if verdicts.is_infinite(cause) else fields["value"]  # a sum that diverges has no raw value
        mcse = fields.get("mcse", math.nan) if has_number(cause) else math.nan
        spread, used = fields.get("spread", math.nan), int(fields["used"]) if "used" in fields else None
        return Answer(raw, cause, self.note(cause, raw, estimator), mcse, fields["error"], spread, used)

    def note(self, cause: Cause, value: float, estimator: Estimator) -> str:
        """What goes with an estimate that has this cause and this raw value."""
        if cause in _SMALL_SHAPE and (low := verdicts.sufficient_low(self.problem, estimator)):
            return f"{cause.note} Here low={low:g} is enough."
        threshold = estimator.quantity.family.ranges.get(estimator.quantity.kind) == "threshold"
        if cause == Cause.OK and threshold and value < 0:
            return _NEGATIVE_LOCATION
        caution = self.subject.caution(estimator.quantity) if has_number(cause) else ""
        return f"{self.explain(cause, estimator.method)} {caution}".strip()

    def explain(self, cause: Cause, method: Method) -> str:
        """The cause's note, with advice that suits these data, or with the parameters that ran away and their ends."""
        if self.subject.why_no_maximum and not has_number(cause) and method.anchor is Problem.maximum:
            return self.subject.why_no_maximum
        if cause == Cause.LOCATION_AT_FIRST_FAILURE and why_no_spacings(self.problem.sample):
            return cause.note.partition("Use ")[0] + "Use quadrature, or two parameters."
        model = self.problem.model
        if cause == Cause.NO_FAILURES and isinstance(model.family, Weibull) and "shape" in model.free:
            return f"{cause.note} Or fix the shape, for a one-sided bound."
        if cause != Cause.NO_MODE:
            return cause.note
        problem = self._one.problem(self.problem.objective, with_prior=method.anchor is not Problem.maximum)
        moved = _moves(problem, self.mode(method.anchor).peak.x)
        return runaway.note(problem, {name: float(move) for name, move in moved.items()}) or cause.note

    def obstacle(self, method: Method) -> Cause:
        """Why the method has no maximum or no posterior to work from, or OK."""
        improper = verdicts.divergence(self.problem) if method.vouches else Cause.OK
        return Cause(int(improper or self.mode(method.anchor).cause))

    def spread(self, estimator: Estimator) -> float:
        """An exact method's posterior standard deviation, or NaN if there is none."""
        if self.obstacle(estimator.method) or not verdicts.has_variance(self.problem, estimator):
            return math.nan
        return self.measure(self.best_attempt(estimator.method), estimator.quantity, "spread")

    def interval(self, estimator: Estimator, level: float) -> tuple[float, float, str]:
        """The two ends, NaN if there are none, and a note if they need one."""
        method, quantity, kind = estimator.method, estimator.quantity, estimator.interval
        if kind == "weibayes":
            lower, upper = map(float, intervals.weibayes(self.problem, quantity, level))
            return lower, upper, f"The interval is the one-sided {100 * level:g}% Weibayes bound for the known shape."
        if kind is None or self.obstacle(method):
            return math.nan, math.nan, ""
        with doing(f"{kind} intervals"):
            return self._once((method, quantity, kind, level), lambda: self._ends(method, quantity, kind, level))

    def _ends(self, method: Method, quantity: Quantity, kind: str, level: float) -> tuple[float, float, str]:
        model, objective, note = self.problem.model, self.problem.objective, ""
        if kind == "pivotal":
            ends = self._pivots.interval({name: self.point.log[name] for name in model.free}, quantity, level)
        elif kind == "bootstrap":
            fit = self.measure(method, quantity, "linked"), self.measure(method, quantity, "spread")
            words, resampled = self.resamples(intervals.BOOTSTRAPS)
            ends, unfitted = intervals.bootstrap(model, objective, quantity, fit, resampled, words, level)
            if unfitted:
                note = f"The interval leaves out {unfitted} of {intervals.BOOTSTRAPS} resamples, which had no maximum."
        else:
            ends = stages.interval(self.view(self.best_attempt(method), quantity), kind, level, np.int8(Cause.OK))
        lower, upper = map(float, ends)
        if kind == "corrected" and (math.isnan(lower) or math.isnan(upper)):
            lower, upper, note = self._ends(method, quantity, "profile", level)
            return lower, upper, f"The correction fails here, so this is the profile interval. {note}".strip()
        return lower, upper, interval_note(method, quantity, kind, lower, upper) or note

    @property
    def pivotal_scheme(self) -> Scheme | None:
        """The data's scheme, unless their design let the times decide it."""
        design, several = self.data.design, self.problem.sample.given is not None
        return self.data.scheme if not several and (design is None or design.has_pivots) else None

    @property
    def _pivots(self) -> intervals.Pivots:
        model, objective, words = self.problem.model, self.problem.objective, stream(self.seed, _PIVOTS)
        return self._once("pivots", lambda: intervals.Pivots(model, objective, parse_design(self.data.scheme), words))

    def resamples(self, count: int) -> tuple[Any, Any]:
        """A stream's name, and `count` samples from the fitted model that are censored as the data were."""
        words = stream(self.seed, _RESAMPLES)
        return words, self.subject.resamples(self.point, words, count)


def interval_note(method: Method, quantity: Quantity, kind: str, lower: float, upper: float) -> str:
    """A sentence if an end was not found, or is at the end of the quantity's range."""
    if math.isnan(lower) or math.isnan(upper):
        if kind in method.intervals_on_request:
            return f"{method} is too far off to give an interval here. Use quadrature."
        others = " or ".join(other for other in method.intervals if other not in (kind, *_SPECIAL_INTERVALS))
        return f"An end of the {kind} interval could not be found. Try the interval {others}."
    if math.isinf(lower) or math.isinf(upper) or (kind in ("profile", "corrected") and lower == quantity.link.low):
        return f"These data do not bound the {kind} interval."
    return ""


def _digest(sample: Sample) -> int:
    """A number that differs between data sets, so that their draws are independent where no seed is given."""
    leaves = jax.tree.leaves((sample.time, sample.weights, sample.extras))
    values = np.concatenate([np.ravel(leaf) for leaf in leaves], dtype="<f8")
    return int.from_bytes(hashlib.sha256(values.tobytes()).digest()[:8])

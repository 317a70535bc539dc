"""Finds an estimate in three stages: its mode, its method's state, and its view of the quantity.

Each stage is found once, and shared by all the estimators that need it. The runner decides how: as small programs for
one data set or for many samples, or under a trace as part of one large program.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxweibull.engine.chains import while_importing_arviz
from jaxweibull.engine.once import Once
from jaxweibull.engine.runners import ForMany, ForOne, HostRunner
from jaxweibull.engine.sources import replication_key
from jaxweibull.inference.estimators import Estimator
from jaxweibull.inference.method import Anchor, Method, View, without_objective
from jaxweibull.inference.methods.maxima import AtMaximum, Maximum
from jaxweibull.inference.problem import Mode, Problem
from jaxweibull.inference.runner import Runner
from jaxweibull.inference.search.survey import Terrain
from jaxweibull.inference.status import Cause, first_cause
from jaxweibull.model.families.catalogue import Model
from jaxweibull.model.losses import Loss, Target
from jaxweibull.model.numerics.tracing import Integer, Scalar
from jaxweibull.model.priors.prior import Prior
from jaxweibull.model.quantities import FAILURE_TIME, Quantity
from jaxweibull.model.sample import Array, Sample
from jaxweibull.progress import doing

Fields = dict[str, Any]  # what is known of one estimator: value, cause, and whatever else was asked for

Priors = Mapping[str | None, Prior | None]  # by the names that estimators know them by


class Stages:
    """The stages on the samples that `run` takes. `stream_key` and `index` name each sample's random numbers."""

    def __init__(
        self, run: Runner, model: Model, priors: Priors, sample: Sample, stream_key: Array, index: Integer
    ) -> None:
        self.run = run
        self.model = model
        self.priors = priors
        self.sample = sample
        self.once = Once()
        self._stream = stream_key, index
        self._parent: tuple[Stages, Array] | None = None  # for a `part`: what it is a part of, and at which positions

    def part(self, positions: Array) -> Stages:
        """The stages on some of the samples. Their modes are not sought again."""
        run = self.run
        if not isinstance(run, ForMany) or len(positions) == run.count:
            return self
        taken = self._taken((self.sample, *self._stream), positions)
        part = Stages(replace(run, count=len(positions)), self.model, self.priors, *taken)
        part._parent = self, positions
        return part

    def _taken(self, arrays: Any, positions: Array) -> Any:
        return jax.tree.map(lambda leaf: leaf[positions], self.collected(arrays))

    def collected(self, results: Any) -> Any:
        """Results on the host, with a first axis of samples. Under a trace they stay as they are."""
        return self.run.collected(results) if isinstance(self.run, HostRunner) else results

    def as_given(self, collected: Any) -> Any:
        """Collected arrays, as a step takes them."""
        return self.run.as_given(collected) if isinstance(self.run, HostRunner) else collected

    def runner_for(self, method: Method) -> Runner:
        """The runner for the steps that follow a method's mode."""
        run = self.run.holding(method.footprint(self.model, self.sample.time.shape[-1]))
        return run.optimising if method.role == "exact" and isinstance(run, ForMany) else run

    def capacity_for(self, method: Method) -> int:
        """How many samples the method's state should be held for at a time."""
        run = self.runner_for(method)
        return run.capacity if isinstance(run, ForMany) else 1

    def problem(self, objective: str, prior: str | None = None, with_prior: bool = True) -> Problem:
        """Without its prior, a problem shares compiled code between priors."""
        return Problem(self.model, objective, self.sample, self.priors[prior] if with_prior else None)

    def mode(self, objective: str, anchor: Anchor, prior: str | None = None) -> Mode:
        with_prior = anchor is not Problem.maximum

        def find() -> Mode:
            if self._parent is not None:
                parent, positions = self._parent
                return parent._taken(parent.mode(objective, anchor, prior), positions)
            problem = self.problem(objective, prior, with_prior)
            if anchor is Problem.posterior_mode and isinstance(self.run, ForOne) and problem.may_skip_survey:
                nearest, is_enough = self.run(Problem.nearest_posterior_mode, problem)
                if is_enough:
                    return nearest
            run = self.run if problem.objective_has_one_peak else self.run.surveying
            return run(anchor, problem)

        return self.once((objective, anchor, prior if with_prior else None), find)

    def anchor(self, estimator: Estimator) -> Mode:
        """The mode that the estimator's method starts from."""
        return self.mode(estimator.objective, estimator.method.anchor, estimator.prior)

    def doubt(self, objective: str, method: Method, prior: str | None = None) -> Array:
        """For each sample, OK or why the method is doubtful given what lies beyond its anchor, such as another peak."""
        survey = self.mode(objective, method.anchor, prior).survey
        if survey is None:
            return self.collected(np.int8(Cause.OK))
        causes = np.array([method.doubts.get(terrain, Cause.OK) for terrain in Terrain], np.int8)
        return jnp.asarray(causes)[survey.terrain] if self.run.is_traced else causes[self.collected(survey.terrain)]

    def is_arbitrary(self, estimator: Estimator, among: Sequence[Quantity]) -> Array:
        """For each sample, whether other values of the quantity fit as well as that at the objective's maximum."""
        if not self.problem(estimator.objective, with_prior=False).chart.has_bounds:
            return np.array(False)
        method = estimator.method if isinstance(estimator.method, Maximum) else Maximum()
        view = self.view(estimator._replace(method=method), among)
        assert isinstance(view, AtMaximum)
        return self.collected(view.is_arbitrary(self.run, self.mode(estimator.objective, method.anchor).peak))

    def state(self, objective: str, method: Method, prior: str | None = None) -> Any:
        """The method's work that all quantities share, such as its grid or its chains."""

        def prepare() -> Any:
            run = self.runner_for(method)
            problem = self.problem(objective, prior, method.uses_prior)
            mode = self.mode(objective, method.anchor, prior)
            with doing(f"running {method.name}"):
                if not method.is_random:
                    return method.state(run, problem, mode)
                run = run.sampling(rows=self.sample.time.shape[-1])
                sample = partial(run, _chains, method, problem, mode, *self._stream)
                return while_importing_arviz(sample) if isinstance(run, ForOne) else sample()

        return self.once((objective, prior, _key(method)), prepare)

    def view(self, estimator: Estimator, among: Sequence[Quantity]) -> View:
        """The method's view of one quantity. `among` holds the other quantities, which may share its compiled code."""
        objective = estimator.objective
        method = estimator.method
        quantity = estimator.quantity

        def see() -> View:
            problem = self.problem(objective, estimator.prior, method.uses_prior)
            state = self.state(objective, method, estimator.prior)
            return method.view_by(self.runner_for(method), problem, state, quantity, among)

        # A data set outlives its questions, and an exact view is large. A failure's mean time is asked for only once.
        is_worth_keeping = not method.exactness or (quantity.is_costly and quantity.kind != FAILURE_TIME)
        if isinstance(self.run, ForOne) and not is_worth_keeping:
            return see()
        return self.once((objective, estimator.prior, _key((method, quantity))), see)

    def parameters(self, objective: str) -> dict[str, Array]:
        """The free parameters at the objective's maximum, as logs if they are positive. NaN where there is none."""
        problem = without_objective(self.problem(objective, with_prior=False))

        def find() -> dict[str, Array]:
            return self.collected(self.run(parameters_at_the_maximum, problem, self.mode(objective, Problem.maximum)))

        return self.once((objective, "parameters"), find)

    def estimate(self, estimator: Estimator, optional_fields: Sequence[str], among: Sequence[Quantity] = ()) -> Fields:
        """The estimate's `value` and `cause`, and any `optional_fields`: `error`, or a measure such as `spread`.

        A random method adds `series`, each draw's effect on the estimate, and a balanced loss adds its `target`.
        """
        method = estimator.method
        loss = estimator.loss
        run = self.runner_for(method)
        anchor_cause = self.anchor(estimator).cause
        names = dict.fromkeys((*optional_fields, *method.optional_fields))
        if isinstance(run, ForOne) and anchor_cause != Cause.OK:  # then nothing need be compiled
            return self.collected(dict.fromkeys(("value", *names), np.nan) | {"cause": anchor_cause})

        view = self.view(estimator, among)
        fields: Fields = {}
        missing_cause = anchor_cause
        if loss is not None and loss.balanced:
            problem = without_objective(self.problem(estimator.objective, with_prior=False))
            maximum = self.mode(estimator.objective, Problem.maximum)
            target, missing_cause = self.run(_target_of_a_loss, problem, maximum, estimator.quantity, anchor_cause)
            loss = replace(loss, target=target)
            fields["target"] = target.value
        value, cause, error = run(_estimate_under_a_loss, view.for_loss(run, estimator.loss), loss, missing_cause)
        fields = {"value": value, "cause": cause} | fields
        if method.is_random:
            fields["series"] = run(_effects_of_the_draws, view, loss, value)
        for name in names:
            fields[name] = error if name == "error" else self._measure(estimator, view, name)
        fields = self.collected(fields)
        doubts = [self.doubt(estimator.objective, method, estimator.prior)]
        if "target" in fields:
            doubts.append(self.doubt(estimator.objective, Maximum()))
        if "target" in fields or not method.uses_prior:  # the estimate rests on the quantity's value at the maximum
            doubts.append(self.is_arbitrary(estimator, among) * np.int8(Cause.ARBITRARY))
        for doubt in doubts:
            cause = fields["cause"]
            fields["cause"] = self._where(cause == Cause.OK, doubt, cause)
        return fields

    def _where(self, condition: Array, chosen: Array, otherwise: Array | float) -> Array:
        return (jnp if self.run.is_traced else np).where(condition, chosen, otherwise)

    def _measure(self, estimator: Estimator, view: View, name: str) -> Array:
        def measure() -> Array:
            value = view.measure(self.runner_for(estimator.method), name)
            value, anchor_cause = self.collected((value, self.anchor(estimator).cause))
            return self.as_given(self._where(anchor_cause == Cause.OK, value, np.nan))

        key = _key((estimator.method, estimator.quantity))
        return self.once((estimator.objective, estimator.prior, key, name), measure)


def _key(tree: Any) -> tuple[Any, ...]:
    """A hashable stand-in for a tree, whose leaves may be traced."""
    leaves, structure = jax.tree.flatten(tree)
    return structure, *(id(leaf) if isinstance(leaf, jax.core.Tracer) else leaf for leaf in leaves)


def _chains(method: Method, problem: Problem, mode: Mode, stream_key: jax.Array, index: Integer) -> Any:
    return method.prepare(problem, mode, replication_key(stream_key, index))


def parameters_at_the_maximum(problem: Problem, maximum: Mode) -> dict[str, Scalar]:
    """`Stages.parameters` for one sample."""
    point = problem.chart.point(maximum.peak.x)
    linked = {name: Quantity(problem.model.family, name).linked(point) for name in problem.model.free}
    return {name: jnp.where(maximum.cause == Cause.OK, value, jnp.nan) for name, value in linked.items()}


def _estimate_under_a_loss(view: View, loss: Loss | None, anchor_cause: Integer) -> tuple[Scalar, Scalar, Scalar]:
    value, cause, error = view.estimate(loss)
    if loss is not None and loss.target is not None and loss.kind == "absolute":
        assert loss.weight is not None
        # The median, once the target has its share of the mass: the target, held between two posterior quantiles.
        ends = view.interval(jnp.minimum(loss.weight / (1 - loss.weight), 1 - 1e-9))
        value = jnp.where(loss.weight < 0.5, jnp.clip(loss.target.value, *ends), loss.target.value)
    found = anchor_cause == Cause.OK
    return jnp.where(found, value, jnp.nan), first_cause((~found, anchor_cause), (True, cause)), error


def _effects_of_the_draws(view: View, loss: Loss, value: Scalar) -> Array:
    """Each draw's effect on the estimate. A balanced loss's target is the same in every draw."""
    series = view.series(loss, value)
    if loss.target is None or loss.kind not in ("squared", "absolute"):
        return series
    if loss.kind == "squared":
        assert loss.weight is not None
        return (1 - loss.weight) * series
    # The estimate is the target or a quantile. A draw that lies below a quantile moves it by one over the density.
    below = series <= value
    shares = jnp.clip(below.mean() + jnp.array([-0.5, 0.5]) * series.size ** (-1 / 3), 0, 1)
    sparsity = jnp.diff(jnp.quantile(series, shares))[0] / jnp.diff(shares)[0]
    return jnp.where(value == loss.target.value, 0.0, below * sparsity)


def _target_of_a_loss(
    problem: Problem, maximum: Mode, quantity: Quantity, anchor_cause: Integer
) -> tuple[Target, Scalar]:
    """What a balanced loss pulls towards, and the cause if either that or the method's own anchor is missing."""
    linked = jnp.where(maximum.cause == Cause.OK, quantity.linked(problem.chart.point(maximum.peak.x)), jnp.nan)
    cause = first_cause((maximum.cause != Cause.OK, maximum.cause), (True, anchor_cause))
    return Target(quantity.link.value(linked), linked), cause

"""Estimators on one sample, in stages that they share.

Called from the host, each stage is a small kernel of its own, which any later question reuses. Called under a trace,
the same stages join the caller's kernel, which is how `kernel` runs them on many samples.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxweibull.engine.compiling import compiled
from jaxweibull.engine.once import Once
from jaxweibull.engine.sources import replication_key
from jaxweibull.inference.estimators import Estimator
from jaxweibull.inference.method import Anchor, Method, View
from jaxweibull.inference.problem import Mode, Problem
from jaxweibull.inference.status import Cause, first_cause
from jaxweibull.model.families import Model
from jaxweibull.model.losses import Loss, Target
from jaxweibull.model.priors import Prior
from jaxweibull.model.quantities import Quantity
from jaxweibull.model.sample import Array, Sample
from jaxweibull.model.tracing import Scalar, pytree, static
from jaxweibull.progress import doing

Fields = dict[str, Any]  # what is known of one estimator: value, cause, and whatever else was asked for

Priors = Mapping[str | None, Prior | None]  # by the names that estimators know them by

SIMULATED_INTERVALS = ("pivotal", "bootstrap")  # the host makes these from further samples

_anchor = compiled(lambda anchor, problem: anchor(problem), (0,))


def _state(method: Method, problem: Problem, mode: Mode, words: Array, index: Scalar) -> Any:
    return method.prepare(problem, mode, replication_key(words, index))


def _seen(method: Method, problem: Problem, state: Any, quantity: Quantity) -> View:
    return method.view(problem, state, quantity)


def _measured(view: View, name: str, anchored: Scalar) -> Scalar:
    return jnp.where(anchored == Cause.OK, getattr(view, name)(), jnp.nan)


def _interval(view: View, kind: str, level: Scalar, anchored: Scalar) -> list[Scalar]:
    return [jnp.where(anchored == Cause.OK, end, jnp.nan) for end in view.interval(kind, level)]


@compiled
def _estimate(view: View, loss: Loss | None, anchored: Scalar) -> tuple[Scalar, Scalar, Scalar]:
    value, cause, error = view.estimate(loss)
    if loss is not None and loss.target is not None and loss.kind == "absolute":
        # The median, once the target has its share of the mass: the target, held between two posterior quantiles.
        ends = view.interval("equal-tailed", jnp.minimum(loss.weight / (1 - loss.weight), 1 - 1e-9))
        value = jnp.where(loss.weight < 0.5, jnp.clip(loss.target.value, *ends), loss.target.value)
    found = anchored == Cause.OK
    return jnp.where(found, value, jnp.nan), first_cause((~found, anchored), (True, cause)), error


@compiled
def _series(view: View, loss: Loss, value: Scalar) -> Array:
    """Each draw's effect on the estimate. A balanced loss's target is the same in every draw."""
    series = view.series(loss, value)
    if loss.target is None or loss.kind not in ("squared", "absolute"):
        return series
    if loss.kind == "squared":
        return (1 - loss.weight) * series
    # The estimate is the target, or a quantile, which a draw moves by its side over the density there.
    below = series <= value
    shares = jnp.clip(below.mean() + jnp.array([-0.5, 0.5]) * series.size ** (-1 / 3), 0, 1)
    sparsity = jnp.diff(jnp.quantile(series, shares))[0] / jnp.diff(shares)[0]
    return jnp.where(value == loss.target.value, 0.0, below * sparsity)


@compiled
def _target(problem: Problem, maximum: Mode, quantity: Quantity, anchored: Scalar) -> tuple[Target, Scalar]:
    """What a balanced loss pulls towards, and the cause if either that or the method's own anchor is missing."""
    linked = jnp.where(maximum.cause == Cause.OK, quantity.linked(problem.chart.point(maximum.peak.x)), jnp.nan)
    cause = first_cause((maximum.cause != Cause.OK, maximum.cause), (True, anchored))
    return Target(quantity.link.value(linked), linked), cause


_prepare, _draw = compiled(_state), compiled(_state, heavy=True)
_view, _solved_view = compiled(_seen), compiled(_seen, heavy=True)
measure, interval = compiled(_measured, (1,)), compiled(_interval, (1,))


class Stages:
    """A sample's modes and its methods' states, each found once. `words` and `index` name its random numbers."""

    def __init__(self, model: Model, prior: Prior | None, sample: Sample, words: Array, index: Scalar = 0) -> None:
        self.model, self.prior, self.sample, self._stream = model, prior, sample, (words, index)
        self._once = self._without_prior = Once()

    def under(self, prior: Prior | None) -> Stages:
        """The same sample under another prior. They share the objectives' maxima."""
        other = copy(self)
        other.prior, other._once = prior, Once()
        return other

    def problem(self, objective: str, with_prior: bool = True) -> Problem:
        """Without its prior, a problem shares compiled code between priors."""
        return Problem(self.model, objective, self.sample, self.prior if with_prior else None)

    def mode(self, objective: str, anchor: Anchor) -> Mode:
        with_prior = anchor is not Problem.maximum
        once = self._once if with_prior else self._without_prior
        return once((objective, anchor), lambda: _anchor(anchor, self.problem(objective, with_prior)))

    def state(self, objective: str, method: Method) -> Any:
        def prepare() -> Any:
            problem, mode = self.problem(objective, method.uses_prior), self.mode(objective, method.anchor)
            with doing(f"running {method.name}"):
                return (_draw if method.is_random else _prepare)(method, problem, mode, *self._stream)

        return self._once((objective, _key(method)), prepare)

    def view(self, objective: str, method: Method, quantity: Quantity) -> View:
        arguments = method, self.problem(objective, method.uses_prior), self.state(objective, method), quantity
        if method.exactness and quantity.family.solves_for(quantity.kind):  # at every node or draw, so it is kept
            return self._once((objective, _key((method, quantity))), lambda: _solved_view(*arguments))
        return _view(*arguments)


def _key(tree: Any) -> tuple[Any, ...]:
    leaves, structure = jax.tree.flatten(tree)
    return structure, *(id(leaf) if isinstance(leaf, jax.core.Tracer) else leaf for leaf in leaves)


@pytree
class Task:
    """Estimators in traceable form. Each row holds an objective, indices into the tuples, and an interval kind.

    `extras` names optional fields: the estimate's `error`, or a measure of the view's such as `spread`. With
    `outcomes`, the first row of a batch also has each test's `observed_failures` and `duration`.
    """

    model: Model
    priors: tuple[Prior | None, ...]
    level: Scalar
    methods: tuple[Method, ...]
    quantities: tuple[Quantity, ...]
    losses: tuple[Loss | None, ...]
    rows: tuple[tuple[str, int, int, int, int, str | None], ...] = static()
    extras: tuple[str, ...] = static(default=())
    outcomes: bool = static(default=False)

    @classmethod
    def of(
        cls,
        model: Model,
        priors: Priors,
        estimators: Sequence[Estimator],
        level: float = 0.95,
        extras: tuple[str, ...] = (),
    ) -> Task:
        methods, quantities, losses = (
            tuple(dict.fromkeys(getattr(each, field) for each in estimators))
            for field in ("method", "quantity", "loss")
        )
        names = list(dict.fromkeys(each.prior for each in estimators if each.method.uses_prior))
        rows = tuple(
            (
                each.objective,
                names.index(each.prior) if each.method.uses_prior else 0,
                methods.index(each.method),
                quantities.index(each.quantity),
                losses.index(each.loss),
                None if each.interval in SIMULATED_INTERVALS else each.interval,
            )
            for each in estimators
        )
        return cls(
            model, tuple(priors[name] for name in names) or (None,), level, methods, quantities, losses, rows, extras
        )

    def on(self, first: Stages) -> tuple[list[Fields], dict[str, Any]]:
        """Each row's fields, and a random method's chains by objective. `first` is under the first prior."""
        by_prior = [first, *map(first.under, self.priors[1:])]

        @cache
        def view(objective: str, prior: int, method: int, quantity: int) -> View:
            return by_prior[prior].view(objective, self.methods[method], self.quantities[quantity])

        def anchor_cause(objective: str, prior: int, method: int) -> Scalar:
            return by_prior[prior].mode(objective, self.methods[method].anchor).cause

        @cache
        def ends(objective: str, prior: int, method: int, quantity: int, kind: str) -> list[Scalar]:
            seen = view(objective, prior, method, quantity)
            return interval(seen, kind, self.level, anchor_cause(objective, prior, method))

        results, chains = [], {}
        for objective, p, m, q, index, kind in self.rows:
            stages, method, loss = by_prior[p], self.methods[m], self.losses[index]
            anchored = anchor_cause(objective, p, m)
            extras = dict.fromkeys(self.extras + method.extras)
            if not isinstance(anchored, jax.core.Tracer) and anchored != Cause.OK:  # then nothing need be compiled
                names = ("value", *extras, *(("lower", "upper") if kind else ()))
                results.append(dict.fromkeys(names, np.array(np.nan)) | {"cause": anchored})
                continue
            seen, fields, obstacle = view(objective, p, m, q), {}, anchored
            if loss is not None and loss.balanced:
                problem, maximum = stages.problem(objective, False), stages.mode(objective, Problem.maximum)
                target, obstacle = _target(problem, maximum, self.quantities[q], anchored)
                loss, fields = replace(loss, target=target), {"target": target.value}
            value, cause, error = _estimate(seen, loss, obstacle)
            fields = {"value": value, "cause": cause} | fields
            if kind:
                fields["lower"], fields["upper"] = ends(objective, p, m, q, kind)
            for name in extras:
                fields[name] = error if name == "error" else measure(seen, name, anchored)
            if method.is_random:
                fields["series"], chains[objective] = _series(seen, loss, value), stages.state(objective, method)
            results.append(fields)
        return results, chains

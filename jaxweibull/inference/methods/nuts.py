"""`nuts`: NumPyro's No-U-Turn sampler, in coordinates whitened at the posterior mode."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp
from jax import lax

from jaxweibull.errors import InputError, whole_number
from jaxweibull.inference.grids.expectations import Weighted
from jaxweibull.inference.grids.grid import RULES, log_shares, posterior_grids
from jaxweibull.inference.method import DENSITY, QUANTILES, Method, View, infinite_in_part, plain_estimate
from jaxweibull.inference.problem import Mode, Problem
from jaxweibull.inference.runner import TRACED, Runner, at_nodes
from jaxweibull.inference.search.survey import Terrain
from jaxweibull.inference.status import Cause, Estimate
from jaxweibull.model.families.catalogue import Model
from jaxweibull.model.losses import Loss
from jaxweibull.model.numerics.tracing import Scalar, pytree, static, vmap_scalars
from jaxweibull.model.quantities import Link, Quantity
from jaxweibull.model.sample import Array
from jaxweibull.model.words import bind

_LIMITS = {"draws": (20, 1_000_000), "warmup": (20, 100_000), "chains": (2, 64)}
_FOR_ONE = {"draws": 2500, "warmup": 500, "chains": 4}
_FOR_MANY = {"draws": 400, "warmup": 100, "chains": 2}
# A quantity that is an integral or a root is found for a few draws at a time, whose nodes fit in the processor's cache.
_INTEGRALS_AT_ONCE = 32
_NODES_OF_AN_INTEGRAL = 200
_FEWEST_EFFECTIVE = 25  # draws, by Kish's measure, that an exponentially weighted average may rest on


class Chains(NamedTuple):
    """Arrays of (chain, draw): each free parameter, or its log if positive, and whether the draw diverged."""

    parameters: dict[str, Array]
    diverging: Array


@pytree
class Drawn(View):
    """A quantity's draws."""

    link: Link = static()
    linked: Array

    def _weighted(self) -> Weighted:
        return Weighted(self.link, jnp.full(self.linked.size, -jnp.log(self.linked.size)), self.linked.ravel())

    def estimate(self, loss: Loss | None) -> Estimate:
        assert loss is not None
        return infinite_in_part(self._estimate(loss), self.linked, loss)

    def _estimate(self, loss: Loss) -> Estimate:
        if loss.kind == "absolute":
            return plain_estimate(self.link.value(jnp.median(self.linked)))
        value = loss.bayes_rule(self._weighted())
        if loss.kind == "squared":
            return plain_estimate(value)
        _, weight = self._slopes(loss, value)
        effective = jnp.sum(weight) ** 2 / jnp.sum(weight**2)
        are_enough = effective >= min(_FEWEST_EFFECTIVE, weight.size / 4)
        return plain_estimate(value, (~are_enough, Cause.FEW_DRAWS_COUNT))

    def _slopes(self, loss: Loss, value: Scalar) -> tuple[Array, Array]:
        """The first two derivatives, in the estimate, of the loss against each draw."""
        return jax.jvp(
            lambda estimate: jnp.vectorize(jax.grad(loss))(estimate, self.link.value(self.linked)),
            (value,),
            (1.0,),
        )

    def series(self, loss: Loss, value: Scalar) -> Array:
        """Each draw's effect on the estimate. The standard error of their mean, or median, is the estimate's."""
        if loss.kind in ("squared", "absolute"):
            return self.link.value(self.linked)
        slope, bend = self._slopes(loss, value)
        return slope / bend.mean()

    def interval(self, level: Scalar, shortest: bool = False) -> tuple[Scalar, Scalar]:
        if shortest:
            ordered = jnp.sort(self.link.value(self.linked.ravel()))
            span = jnp.floor(level * ordered.size).astype(int)
            fits = jnp.arange(ordered.size) + span < ordered.size
            first = jnp.argmin(jnp.where(fits, jnp.roll(ordered, -span) - ordered, jnp.inf))
            return ordered[first], ordered[first + span]
        lower, upper = self.link.value(jnp.quantile(self.linked, jnp.array([1 - level, 1 + level]) / 2))
        return lower, upper

    def spread(self) -> Scalar:
        return self._weighted().deviation()


@pytree
class Nuts(Method):
    """The sampler's settings. One left at 0 takes its default, which is smaller in a study than for one data set."""

    name = "nuts"
    role = "exact"
    exactness = 1
    is_random = True
    takes_jumps = True
    anchor = staticmethod(Problem.posterior_mode)
    intervals = (QUANTILES, DENSITY)

    draws: int = static(default=0)
    warmup: int = static(default=0)
    chains: int = static(default=0)
    acceptance: float = static(default=0.0)
    depth: int = static(default=0)

    def __str__(self) -> str:
        given = ", ".join(f"{key}={getattr(self, key)}" for key in _LIMITS if getattr(self, key))
        return f"nuts({given})" if given else "nuts"

    @classmethod
    def configured(cls, text: str, bare: list[float], keywords: dict[str, float]) -> Method:
        given = bind(text, bare, keywords, (), list(_LIMITS))
        return cls(**{key: whole_number(key, value, *_LIMITS[key]) for key, value in given.items()})

    @property
    def doubts(self) -> Mapping[Terrain, Cause]:
        """A near peak casts no doubt, since a chain crosses to it."""
        return {terrain: cause for terrain, cause in super().doubts.items() if terrain != Terrain.NEAR_PEAK}

    def attempts(self, problem: Problem, batched: bool) -> tuple[Method, ...]:
        defaults = _FOR_MANY if batched else _FOR_ONE
        settings: dict[str, Any] = {key: getattr(self, key) or default for key, default in defaults.items()}
        # Smaller steps are the remedy for divergences. In a batch every chain waits for the deepest tree, and a
        # whitened posterior seldom needs a deep one.
        efforts = ((0.85, 3), (0.98, 8)) if batched else ((0.95, 8), (0.995, 8))
        return tuple(replace(self, **settings, acceptance=target, depth=depth) for target, depth in efforts)

    def footprint(self, model: Model, rows: int) -> int:
        return self.chains * max((self.warmup + self.draws) // 4, rows)  # the draws are written once, and not reread

    def work(self, model: Model, rows: int, plain: int) -> int:
        return 1024 * max(rows, 32)

    def prepare(self, problem: Problem, mode: Mode, key: Array | None) -> Chains:
        assert key is not None
        if len(problem.pieces) == 1:
            return self._sample(problem, mode, key)
        # No chain crosses a gap in the prior. So each piece has its own chains, and each draw is taken from a piece
        # chosen by its posterior probability.
        if len(problem.model.free) > 3:
            raise InputError("nuts takes a prior whose density jumps with at most 3 free parameters.")
        choice_key, *piece_keys = jax.random.split(key, 1 + len(problem.pieces))
        pieces = zip(problem.with_modes(mode), piece_keys, strict=True)
        runs = [self._sample(piece, piece_mode, piece_key) for (piece, piece_mode), piece_key in pieces]
        shares = log_shares(posterior_grids(TRACED, problem, mode, RULES[65]))
        chosen = jax.random.categorical(choice_key, shares, shape=(self.chains, self.draws))
        return jax.tree.map(lambda *draws: jnp.choose(chosen, draws, mode="clip"), *runs)

    def _sample(self, problem: Problem, mode: Mode, key: Array) -> Chains:
        from numpyro.infer.hmc import hmc

        # A seed's draws follow the order in which the family names its parameters, whichever order suits a grid.
        ranges = problem.model.family.ranges
        thresholds_first = sorted(problem.model.free, key=lambda name: ranges[name] != "threshold")
        order = [problem.chart.names.index(name) for name in thresholds_first]
        centre = jnp.array([mode.peak.x[i] for i in order])
        factor = jnp.linalg.cholesky(jnp.array([[mode.peak.covariance[i][j] for j in order] for i in order]))
        usable = mode.cause == Cause.OK

        def coordinates(white: Array) -> tuple[Scalar, ...]:
            x = tuple(centre + (factor * white).sum(axis=1))
            return tuple(x[order.index(i)] for i in range(len(x)))

        def potential(white: Array) -> Scalar:
            # A sample with no mode gets an easy target, so that it does not hold up the rest of its block.
            return jnp.where(usable, mode.peak.height - problem.log_posterior(coordinates(white)), white @ white / 2)

        start, step = hmc(jax.jit(potential), algo="NUTS")

        def chain(key: Array) -> tuple[Array, Array]:
            start_key, key = jax.random.split(key)
            state = start(
                jax.random.uniform(start_key, centre.shape, minval=-1.0, maxval=1.0),
                self.warmup,
                step_size=0.5,
                adapt_mass_matrix=self.warmup >= 300,
                dense_mass=self.warmup >= 300,
                target_accept_prob=self.acceptance,
                max_tree_depth=self.depth,
                rng_key=key,
            )

            def advance(state: Any, _: None) -> tuple[Any, tuple[Array, Array]]:
                state = step(state)
                return state, (state.z, state.diverging)

            _, (white, diverging) = lax.scan(advance, state, length=self.warmup + self.draws)
            return white[self.warmup :], diverging[self.warmup :]

        white, diverging = jax.vmap(chain)(jax.random.split(key, self.chains))
        points = jax.vmap(jax.vmap(lambda draw: problem.posterior_chart.point(coordinates(draw))))(white)
        linked = points.value | points.log  # the log of each parameter that has one
        return Chains({name: cast(Array, linked[name]) for name in problem.model.free}, diverging)

    def view(self, problem: Problem, state: Chains, quantity: Quantity) -> View:
        def linked(parameters: Mapping[str, Scalar]) -> Scalar:
            return quantity.linked(problem.model.family.linked_point(problem.model.fixed, parameters))

        if not quantity.is_costly:
            return Drawn(quantity.link, jax.vmap(vmap_scalars(linked))(state.parameters))
        in_one_row = jax.tree.map(jnp.ravel, state.parameters)
        values = at_nodes(linked, in_one_row, rows=1, at_once=_INTEGRALS_AT_ONCE)
        return Drawn(quantity.link, values.reshape(state.diverging.shape))

    def view_by(
        self, run: Runner, problem: Problem, state: Chains, quantity: Quantity, among: Sequence[Quantity]
    ) -> View:
        if quantity.is_costly:
            run = run.holding(_INTEGRALS_AT_ONCE * _NODES_OF_AN_INTEGRAL)
        return super().view_by(run, problem, state, quantity, among)

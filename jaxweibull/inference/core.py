"""The engine as pure JAX functions, for your own `jit`, `vmap` and `grad`.

Call them inside `with jax.enable_x64():`. Parameters are dicts by name, and `model` is a name or a `Family`.
Nothing here raises on account of the data: an estimate comes with a status, an index into `STATUSES`.

Examples:
    >>> import jax
    >>> from jaxweibull import core
    >>> def replicate(key):
    ...     return core.maximum(core.draw(key, {"shape": 1.5, "scale": 1.0}, "0*9,10"))
    >>> with jax.enable_x64():
    ...     fits, status = jax.jit(jax.vmap(replicate))(jax.random.split(jax.random.key(0), 100))
    >>> fits["shape"].shape, core.STATUSES[status.max()]
    ((100,), 'ok')
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jax.flatten_util import ravel_pytree

from jaxweibull.data.reading import as_life_data
from jaxweibull.data.schemes import SchemeLike, parse_scheme
from jaxweibull.errors import InputError, choose, whole_number
from jaxweibull.inference.expansions.series import Series
from jaxweibull.inference.methods.lindley import Expansion
from jaxweibull.inference.problem import Problem
from jaxweibull.inference.search.newton import maximise
from jaxweibull.inference.search.summits import is_arbitrary
from jaxweibull.inference.search.survey import Summit, Terrain
from jaxweibull.inference.status import STATUSES, Cause, has_number, status_of
from jaxweibull.model import objectives
from jaxweibull.model.designs import progressive
from jaxweibull.model.families.catalogue import check_names, parse_model
from jaxweibull.model.families.family import Family
from jaxweibull.model.life_model import LifeModel, Point
from jaxweibull.model.numerics.tracing import Scalar, Vector, require_float64
from jaxweibull.model.sample import Array, Sample, Weights

__all__ = [
    "STATUSES",
    "draw",
    "lindley",
    "lindley_posterior",
    "log_likelihood",
    "log_spacings",
    "maximum",
    "mode",
    "sample",
]


def sample(data: Any) -> Sample:
    """Life data as a pytree of arrays, the form that the other functions take. Call it outside `jit`.

    Args:
        data: `LifeData`, a DataFrame, a file's path, or a list of failure times.

    Returns:
        The distinct times, with how many units failed and were censored at each. Rows of no weight pad it to one of
        a few sizes, so that data sets share compiled code.

    Examples:
        >>> float(sample([1.0, 2.0, 2.0]).failures)
        3.0
    """
    return Sample.of_data(as_life_data(data))


def draw(key: Array, parameters: Mapping[str, Scalar], scheme: SchemeLike, model: str | Family = "weibull") -> Sample:
    """Simulate one progressively Type-II censored sample.

    Args:
        key: A JAX random key.
        parameters: The value of each of the family's parameters.
        scheme: How many units are withdrawn at each failure, as a list or as text like "0*4,5". It is not traced.
        model: The family.

    Returns:
        A sample whose `time` holds the failure times.

    Examples:
        >>> with jax.enable_x64():
        ...     draw(jax.random.key(0), {"shape": 1.5, "scale": 1.0}, "0*4,5").time.shape
        (5,)
    """
    weights = Weights.of_scheme(parse_scheme(scheme))
    family, point = _family_and_point(model, parameters)
    uniforms = jax.random.uniform(key, weights.failed.shape, minval=2.0**-53)
    return progressive.draw(family, point, weights, uniforms)


def log_likelihood(parameters: Mapping[str, Scalar], sample: Sample, model: str | Family = "weibull") -> Scalar:
    """The log-likelihood, without the constant that counts the orders of failure.

    Args:
        parameters: The value of each of the family's parameters.
        sample: From `sample` or `draw`.
        model: The family.

    Returns:
        A scalar, which can be differentiated in the parameters.

    Examples:
        >>> with jax.enable_x64():  # a unit exponential: minus the total time
        ...     round(float(log_likelihood({"shape": 1.0, "scale": 1.0}, sample([1.0, 2.0]))), 4)
        -3.0
    """
    return objectives.log_likelihood(*_family_and_point(model, parameters), sample)


def log_spacings(parameters: Mapping[str, Scalar], sample: Sample, model: str | Family = "weibull") -> Scalar:
    """The log of the product of the spacings and of the survival probability of each unit withdrawn.

    Args:
        parameters: The value of each of the family's parameters.
        sample: From `sample` or `draw`.
        model: The family.

    Returns:
        A scalar, which can be differentiated in the parameters.

    Examples:
        >>> with jax.enable_x64():  # the log of F(1) (F(2) - F(1)) (1 - F(2))
        ...     round(float(log_spacings({"shape": 1.0, "scale": 1.0}, sample([1.0, 2.0]))), 3)
        -3.917
    """
    return objectives.log_spacings(*_family_and_point(model, parameters), sample)


def maximum(
    sample: Sample, objective: str = "likelihood", model: str | Family = "weibull"
) -> tuple[dict[str, jax.Array], jax.Array]:
    """Estimate the parameters by maximum likelihood (ML) or maximum product of spacings (MPS).

    The estimates can be differentiated in the sample's times, as `mode` can in whatever its function reads.

    Args:
        sample: From `sample` or `draw`.
        objective: What to maximise, such as "likelihood" or "spacings".
        model: The family.

    Returns:
        The estimates by name, and their status. They are NaN unless it is `ok` or `unreliable`.

    Examples:
        >>> from jaxweibull import datasets
        >>> with jax.enable_x64():
        ...     estimates, status = jax.jit(maximum)(sample(datasets.load("insulating-fluid")))
        >>> round(float(estimates["shape"]), 3), STATUSES[status]
        (0.974, 'ok')
    """
    require_float64()
    problem = Problem(parse_model(model), choose("objective", objective, objectives.OBJECTIVES), sample)

    def search() -> tuple[Vector, Scalar]:
        peak, cause, survey, _ = problem.maximum()
        if survey is not None:
            edge_is_higher = survey.terrain == Terrain.HIGHER_EDGE
            cause = jnp.where((cause == Cause.OK) & edge_is_higher, Cause.HIGHER_AT_EDGE, cause)
        if problem.chart.has_bounds:
            any_is_arbitrary = is_arbitrary(problem.chart, Summit.of(peak), slope=jnp.ones(len(peak.x)))
            cause = jnp.where((cause == Cause.OK) & any_is_arbitrary, Cause.ARBITRARY, cause)
        return peak.x, cause

    x, cause = _with_derivatives(problem.log_objective, len(problem.model.free), search)
    point = problem.chart.point(x)
    values = {name: jnp.where(has_number(cause), point.value[name], jnp.nan) for name in problem.model.free}
    return values, status_of(cause)


def mode(log_density: Callable[[Any], Scalar], start: Any) -> tuple[Any, Scalar]:
    """The local maximum of any smooth function of a few numbers, by Newton's method, and its status.

    The maximum can be differentiated, to any order, in whatever `log_density` reads from outside itself.

    Args:
        log_density: A function of something in the structure of `start`.
        start: A number, an array or a dict of them. Steps are at most 2 long, so use coordinates of order one.

    Returns:
        The maximum, in the structure of `start`, and its status.

    Examples:
        >>> def log_rate(hours):  # of 8 exponential failures: log(8 / hours)
        ...     return mode(lambda x: 8 * x - hours * jnp.exp(x), 0.0)[0]
        >>> with jax.enable_x64():
        ...     round(float(jax.grad(log_rate)(50.0)), 9)
        -0.02
    """
    first, rebuild = _flattened(start)

    def function(x: Vector) -> Scalar:
        return log_density(rebuild(x))

    def search() -> tuple[Vector, Scalar]:
        peak = maximise(function, first)
        return peak.x, jnp.where(peak.converged, Cause.OK, Cause.NOT_CONVERGED)

    x, cause = _with_derivatives(function, len(first), search)
    return rebuild(x), status_of(cause)


def _with_derivatives(
    function: Callable[[Vector], Scalar], size: int, search: Callable[[], tuple[Vector, Scalar]]
) -> tuple[Vector, Scalar]:
    """The maximum that `search` finds, and its cause. Its derivatives are those that keep the gradient at zero."""

    def solve(*_: Any) -> tuple[Array, Scalar]:
        x, cause = search()
        return jnp.stack(x), jnp.asarray(cause, float)  # JAX cannot give a whole number a derivative of zero here

    def solve_linear(linear: Callable[[Array], Array], target: Array) -> Array:
        return jnp.linalg.solve(jax.jacfwd(linear)(jnp.zeros(size)), target)

    gradient = jax.jacfwd(lambda x: jnp.asarray(function(tuple(x)), float))
    x, cause = lax.custom_root(gradient, jnp.zeros(size), solve, solve_linear, has_aux=True)
    return tuple(x), cause.astype(jnp.int8)


def lindley(
    function: Callable[[Any], Scalar],
    log_likelihood: Callable[[Any], Scalar],
    log_prior: Callable[[Any], Scalar],
    at: Any,
    *,
    order: int = 1,
) -> Scalar:
    """Lindley's approximation to the posterior mean of `function`, for any model with a few parameters.

    Args:
        function: A function of the parameters, which it takes in the structure of `at`.
        log_likelihood: A function of the same parameters.
        log_prior: The log density of those same parameters, up to a constant.
        at: The maximum of `log_likelihood`: a number, an array or a dict of them.
        order: 1 or 2. The difference between the two estimates the error of the first.

    Returns:
        The approximate mean, with no check that the true one is finite.

    Examples:
        >>> def exponential(rate):  # 8 failures in 50 hours
        ...     return 8 * jnp.log(rate) - 50 * rate
        >>> with jax.enable_x64():  # under a flat prior the exact mean is 9 / 50
        ...     round(float(lindley(lambda rate: rate, exponential, lambda rate: 0.0, at=8 / 50)), 4)
        0.18
    """
    order = whole_number("order", order, 1, 2)
    x, rebuild = _flattened(at)

    def flat(original: Callable[[Any], Scalar]) -> Callable[[Vector], Scalar]:
        return lambda x: jnp.asarray(original(rebuild(x)), dtype=float)

    if order == 2:
        return sum(Series.about(x, flat(log_likelihood), flat(log_prior)).moments(flat(function)).mean())
    value, correction, _ = Expansion.about(x, flat(log_likelihood), flat(log_prior)).moments(flat(function))
    return value + correction


def lindley_posterior(
    function: Callable[[Any], Scalar], log_posterior: Callable[[Any], Scalar], at: Any, *, order: int = 1
) -> Scalar:
    """Lindley's approximation to the posterior mean of `function`, expanded about the posterior mode.

    The result depends on the coordinates: use the logs of positive parameters.

    Args:
        function: A function of the coordinates, which it takes in the structure of `at`.
        log_posterior: Their log density, Jacobian included, up to a constant.
        at: The maximum of `log_posterior`.
        order: 1 or 2, as for `lindley`.

    Returns:
        The approximate mean, with no check that the true one is finite.

    Examples:
        >>> def log_posterior(x):  # of the log of a rate that is Gamma(9, rate 50)
        ...     return 9 * x - 50 * jnp.exp(x)
        >>> with jax.enable_x64():
        ...     round(float(lindley_posterior(jnp.exp, log_posterior, at=jnp.log(9 / 50))), 4)
        0.18
    """
    return lindley(function, log_posterior, lambda _: 0.0, at, order=order)


def _flattened(tree: Any) -> tuple[Vector, Callable[[Vector], Any]]:
    """A pytree's numbers as a vector, and the function that puts a vector back into that structure."""
    require_float64()
    values, unravel = ravel_pytree(jax.tree.map(lambda leaf: jnp.asarray(leaf, dtype=float), tree))
    return tuple(values), lambda x: unravel(jnp.stack(x))


def _family_and_point(model: str | Family, parameters: Mapping[str, Scalar]) -> tuple[LifeModel, Point]:
    require_float64()
    family = parse_model(model).family
    check_names(family, parameters, "the parameters")
    if len(parameters) != len(family.ranges):
        raise InputError(f"Give every parameter of {family.name}: {', '.join(family.ranges)}.")
    return family, family.point({name: jnp.asarray(value, dtype=float) for name, value in parameters.items()})

"""The note for a search that found no true maximum: which parameters ran away, and to which ends of their ranges."""

import math

import jax
import jax.numpy as jnp

from jaxweibull.inference.problem import Problem
from jaxweibull.inference.search.coordinates import Chart
from jaxweibull.inference.search.newton import Peak
from jaxweibull.inference.status import Cause
from jaxweibull.model.life_model import WITH_A_UNIT
from jaxweibull.model.numerics.tracing import Scalar, Vector
from jaxweibull.model.words import spell

_FAR = 3.0  # a move, in the log of a positive parameter or in another's coordinate, that is more than settling
_SHARE = 0.4  # of the longest move, for a parameter to count as running along with it
_ENDLESS = 100.0  # a move so long that the climb may only have run out of steps
_FAR_FROM_ONE = 3.0  # in the log of the largest time
_LOOSE = 1e6  # a variance which shows that a parameter has not settled
_IN_ANOTHER_UNIT = "But first try a unit in which the times are near 1: in this one, a maximum may be out of reach."


def moves(chart: Chart, start: Vector, end: Vector) -> dict[str, Scalar]:
    """How far each free parameter went, upwards if positive."""
    first = _positions(chart, start)
    return {name: last - first[name] for name, last in _positions(chart, end).items()}


def moves_of_a_climb(problem: Problem, chart: Chart, end: Peak) -> dict[str, Scalar]:
    """`moves` from the search's start. If it ended on a level stretch, a parameter that had settled by then has none.

    A factor of H may go through hundreds of powers of ten before it settles.
    """
    slopes = jax.jacfwd(lambda x: _positions(chart, tuple(x)))(jnp.array(end.x))
    is_loose = {name: slope @ jnp.array(end.covariance) @ slope > _LOOSE for name, slope in slopes.items()}
    is_level = end.flat & jnp.any(jnp.array(list(is_loose.values())))
    moved = moves(chart, problem.start(chart), end.x)
    return {name: jnp.where(is_level & ~is_loose[name], 0, move) for name, move in moved.items()}


def _positions(chart: Chart, x: Vector) -> dict[str, Scalar]:
    """The log of each positive parameter, and the coordinate of each other."""
    family = chart.model.family
    point = chart.point(x)
    return {
        name: point.log[name] if family.is_positive(name) else coordinate
        for name, coordinate in zip(chart.names, x, strict=True)
        if family.ranges[name] != "threshold"  # which has causes of its own
    }


def note(problem: Problem, moved: dict[str, float], from_peak: bool = False) -> str | None:
    """A note that names the parameters that ran away and their ends, if any stands out."""
    opening = "There is no maximum:"
    if from_peak:
        opening = "This is the highest peak, but no true maximum: the fit is better still as"
    longest = max((abs(move) for move in moved.values() if math.isfinite(move)), default=0.0)
    least = max(_FAR, _SHARE * longest)
    ran = [name for name in problem.model.free if abs(moved.get(name, 0.0)) >= least]
    if not ran:  # the climb began on a plateau
        return f"{Cause.NO_MODE.note} {_IN_ANOTHER_UNIT}" if _needs_a_unit(problem) and not from_peak else None
    meanings = problem.model.family.runaway_notes if problem.prior is None else {}  # a prior may be what pulls it
    for name in ran:
        if meaning := meanings.get((name, moved[name] > 0)):
            return f"{opening} {name} runs to {_end(problem, name, moved[name] > 0)}. {meaning}"
    runs = " and ".join(f"{name} runs to {_end(problem, name, moved[name] > 0)}" for name in ran)
    # A parameter with a finite range may only have come to rest on its bound. To fix it there would change nothing.
    to_fix = [name for name in ran if not isinstance(problem.model.family.ranges[name], tuple)] or ran
    advice = f"Fix {' or '.join(to_fix)}, or try another family."
    if longest > _ENDLESS and _needs_a_unit(problem):
        advice += f" {_IN_ANOTHER_UNIT}"
    return f"{opening} {runs}. {advice}"


def _needs_a_unit(problem: Problem) -> bool:
    """Whether the times are far from 1, in a family that has no parameter for their unit."""
    has_unit = any(kind in WITH_A_UNIT for kind in problem.model.family.ranges.values())
    return not has_unit and abs(float(problem.sample.log_unit)) > _FAR_FROM_ONE


def _end(problem: Problem, name: str, upper: bool) -> str:
    family = problem.model.family
    low, high = (0.0, math.inf) if family.is_positive(name) else family.limits(name)
    end = high if upper else low
    return {math.inf: "infinity", -math.inf: "minus infinity"}.get(end, spell(end))

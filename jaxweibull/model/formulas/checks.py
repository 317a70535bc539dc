"""Checks that a formula is a distribution on its support, from its values on a grid. This runs in NumPy, untraced.

A formula is given here as a curve: log H against a position on the whole real line, which is the log of the time since
the support's lower end, or the logit of the share of a bounded support.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxweibull.model.sample import Array

_POSITIONS = np.sinh(np.linspace(-12, 12, 4801))  # far beyond what a time itself can hold
_TRUSTED = 70.0  # the position beyond which a formula may lose a time to underflow or overflow through no fault
_NEAR_END = np.log([1e6, 1e8])  # two positions by an end of the support, where rounding has not yet taken over
_SMALL, _LARGE = np.log(1e-6), np.log(14.0)  # the log H at which all but a millionth survive, or have failed
_NOTHING, _ENDLESS = -1e20, 60.0  # a log H beyond these stands for an H of exactly 0, or of infinity
# For messages: each function's name, a value out of its range, the way that it must not go, its start and its finish.
_PHRASES = {
    "cumulative_hazard": ("cumulative hazard", "negative", "falls", 0, "grow without bound"),
    "survival": ("survival function", "outside 0 to 1", "rises", 1, "fall to 0"),
    "cdf": ("distribution function", "outside 0 to 1", "falls", 0, "rise to 1"),
}


class FormulaCurve(NamedTuple):
    """log H and the time, each as a function of the position, and log H as a function of the time."""

    height: Callable[[Array], Array]
    time: Callable[[Array], Array]
    height_at_time: Callable[[Array], Array]
    is_bounded: bool


@np.errstate(all="ignore")
def why_no_distribution(curve: FormulaCurve, form: str) -> str | None:
    """What is wrong with the curve, in terms of the function that the user wrote."""
    function, outside, wrong_way, start, finish = _PHRASES[form]
    positions = _POSITIONS[_NEAR_END[1] > _POSITIONS] if curve.is_bounded else _POSITIONS
    heights = curve.height(positions)
    times = curve.time(positions)
    if np.isnan(heights).all():
        return f"its {function} is {outside} or undefined at every time"
    first, last = _body(positions, heights)
    body = np.arange(first, last + 1)
    trusted = np.abs(positions) < _TRUSTED
    undefined = body[np.isnan(heights[body]) & trusted[body]]
    if len(undefined):
        return f"its {function} is {outside} or undefined at t = {times[undefined[0]]:.3g}"
    falls = body[:-1][(np.diff(heights[body]) < -1e-9) & trusted[body[:-1]]]
    if len(falls):
        most_central = falls[np.abs(positions[falls]).argmin()]
        return f"its {function} {wrong_way} at t = {times[most_central]:.3g}"
    lost_below = first > 0 and np.isnan(heights[first - 1])
    if lost_below and trusted[first]:
        return f"its {function} is {outside} or undefined before t = {times[first]:.3g}"
    if heights[first] > _SMALL and not ((lost_below or first == 0) and _still_rises(curve, positions[first])):
        return f"its {function} does not start from {start} at t = {curve.time(np.array(-np.inf)):g}"
    if heights[last] >= _LARGE:
        return None
    if last + 1 < len(heights) and trusted[last]:
        if not curve.is_bounded and _explodes(curve, positions[last], positions[last + 1]):
            return None
        return f"its {function} is {outside} or undefined after t = {times[last]:.3g}"
    if curve.is_bounded:
        if np.diff(np.exp(curve.height(_NEAR_END))) > 0.01:
            return None
        return f"its {function} does not {finish} by t = {curve.time(np.array(np.inf)):g}"
    if _still_rises(curve, positions[last]):
        return None
    return f"its {function} does not {finish}, so some units would never fail"


def _body(positions: Array, heights: Array) -> tuple[int, int]:
    """The first and last index to judge. Rounding may spoil a formula once a tail is negligible."""
    known = np.flatnonzero(~np.isnan(heights))
    last = next(iter(known[heights[known] > _LARGE + 0.3]), known[-1])
    first = max(known[(heights[known] < _SMALL) & (known < last)], default=known[0])
    # A curve that comes back from a negligible tail is judged there too.
    for sign, end, level in ((1, last, _LARGE), (-1, first, _SMALL)):
        beyond = known[(sign * (known - end) > 0) & (np.abs(positions[known]) < 12)]
        returns = beyond[sign * (heights[beyond] - level) < -1]
        if len(returns):
            first = min(first, returns[0])
            last = max(last, returns[-1])
    return first, last


def _still_rises(curve: FormulaCurve, position: float) -> bool:
    """Whether log H or H is still rising at a far position, beyond which the curve is lost or not tried."""
    heights = curve.height(np.sort([0.8 * position, 0.9 * position]))
    return bool(np.diff(heights) > 0.01 or np.diff(np.exp(heights)) > 0.01)


def _explodes(curve: FormulaCurve, inside: float, outside: float) -> bool:
    """Whether H grows without bound where the formula ends, between these positions."""
    for _ in range(60):
        middle = (inside + outside) / 2
        if np.isnan(curve.height(np.array(middle))):
            outside = middle
        else:
            inside = middle
    far, near = np.exp(curve.height(inside - np.array([1e-8, 1e-13])))
    return bool(near > far + 0.01)


@np.errstate(all="ignore")
def side_ended_at(curve: FormulaCurve, time: float) -> int:
    """-1 if failures start at this time, 1 if they end there, and otherwise 0."""
    before, just_before, just_after, after = curve.height_at_time(time * np.array([0.99, 1 - 1e-9, 1 + 1e-9, 1.01]))
    if just_before < _NOTHING < after:
        return -1
    return int(before < _ENDLESS and not just_after < _ENDLESS)


@np.errstate(all="ignore")
def power_at_end(curve: FormulaCurve, side: int) -> float:
    """The p for which the probability within d of an end goes as d^p. `side` is -1 for the lower end, 1 for the upper.

    It is 1 where the density jumps: from 0 to a finite value.
    """
    heights = curve.height(side * _NEAR_END)
    return float(np.diff(np.exp(heights) if side > 0 else -heights)[0] / np.diff(_NEAR_END)[0])

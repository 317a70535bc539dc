"""Whether a formula is a distribution of positive times, from its values on a grid. For the host."""

from collections.abc import Callable

import numpy as np

from jaxweibull.model.sample import Array

_LOG_TIMES = np.sinh(np.linspace(-12, 12, 4801))  # far beyond what a time itself can hold
_SMALL, _LARGE = np.log(1e-6), np.log(14.0)  # the log H at which all but a millionth survive, or have failed
_WORDS = {  # the function, its range, the way that it must go, and its two ends
    "cumulative_hazard": ("cumulative hazard", "negative", "falls", 0, "grow without bound"),
    "survival": ("survival function", "outside 0 to 1", "rises", 1, "fall to 0"),
    "cdf": ("distribution function", "outside 0 to 1", "falls", 0, "rise to 1"),
}


def why_no_distribution(log_cumulative: Callable[[Array], Array], form: str) -> str | None:
    """What is wrong with log H as a function of log t, in terms of the function that the user wrote."""
    function, outside, wrong_way, start, finish = _WORDS[form]
    with np.errstate(all="ignore"):
        heights = log_cumulative(_LOG_TIMES)
        known = np.flatnonzero(~np.isnan(heights))
        if not len(known):
            return f"its {function} is {outside} or undefined at every time"
        # Rounding may spoil a formula once a tail is negligible, so only the part between the tails is judged.
        last = next(iter(known[heights[known] > _LARGE + 1]), known[-1])
        first = max(known[(heights[known] < _SMALL) & (known < last)], default=known[0])
        for sign, end in ((1, last), (-1, first)):  # unless it comes back from there
            beyond = known[(sign * (known - end) > 0) & (np.abs(_LOG_TIMES[known]) < 12)]
            returns = beyond[sign * (heights[beyond] - (_LARGE if sign > 0 else _SMALL)) < -1]
            if len(returns):
                first, last = min(first, returns[0]), max(last, returns[-1])
        times, body = np.exp(_LOG_TIMES[first : last + 1]), heights[first : last + 1]
        if np.isnan(body).any():
            return f"its {function} is {outside} or undefined at t = {times[np.isnan(body).argmax()]:.3g}"
        if (falls := np.diff(body) < -1e-9).any():
            shown = np.flatnonzero(falls)[np.abs(np.log(times[:-1][falls])).argmin()]
            return f"its {function} {wrong_way} at t = {times[shown]:.3g}"
        if first and _LOG_TIMES[first] > -700 and np.isnan(heights[first - 1]):
            return f"its {function} is {outside} or undefined before t = {times[0]:.3g}"
        if body[0] > _SMALL:
            return f"its {function} does not start from {start} at t = 0"
        if body[-1] < _LARGE and not (last + 1 < len(heights) and _explodes(log_cumulative, last)):
            if last + 1 < len(heights) and _LOG_TIMES[last] < 700:
                return f"its {function} is {outside} or undefined after t = {times[-1]:.3g}"
            return f"its {function} does not {finish}, so some units would never fail"
    return None


def _explodes(log_cumulative: Callable[[Array], Array], last: int) -> bool:
    """Whether H grows without bound where the formula ends, as for a distribution on (0, 1)."""
    inside, outside = _LOG_TIMES[last : last + 2]
    for _ in range(60):
        middle = (inside + outside) / 2
        inside, outside = (inside, middle) if np.isnan(log_cumulative(np.array(middle))) else (middle, outside)
    far, near = np.exp(log_cumulative(inside - np.array([1e-8, 1e-13])))
    return bool(near > far + 0.01)

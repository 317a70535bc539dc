"""Find the best progressive Type-II censoring scheme for a life test."""

from jaxweibull.errors import InputError, whole_number
from jaxweibull.planning import local
from jaxweibull.planning.exhaustive import count_schemes, search_all
from jaxweibull.planning.leaders import Leaders
from jaxweibull.planning.problem import Problem
from jaxweibull.planning.result import Plan
from jaxweibull.progress import progress_bar

_EXHAUSTIVE_BY_DEFAULT = 25_000_000
_EXHAUSTIVE_ON_REQUEST = 1_000_000_000
_MAX_TOP = 1_000


def best_scheme(
    units: int,
    failures: int,
    criterion: str = "d",
    *,
    shape: float = 1.0,
    scale: float = 1.0,
    max_duration: float | None = None,
    max_withdrawals: int | None = None,
    top: int = 5,
    exhaustive: bool | None = None,
    progress: bool | None = None,
) -> Plan:
    """The scheme that minimises a large-sample measure of the error in a Weibull fit.

    Args:
        units: The units put on test.
        failures: The failures to wait for, at most 1,000.
        criterion: `d` or `a`, the determinant or trace of the inverse of the expected information in
            (log scale, 1/shape), or `quantile:p`, the variance of the log of that quantile.
        shape: The planning value of the shape. It divides `d` by shape^4 and the others by shape^2, so it
            changes which scheme is best only through `max_duration`.
        scale: The planning value of the scale, in the unit of `max_duration`.
        max_duration: A limit on the expected time of the last failure.
        max_withdrawals: A limit on the units withdrawn at any one failure, the last included.
        top: How many of the best schemes to list.
        exhaustive: Examine every scheme (up to a billion), or search locally. By default, every scheme is
            examined if there are at most 25 million.
        progress: Show a progress bar. By default it shows in a terminal only.

    Raises:
        InputError: An argument is out of range, or no scheme meets the limits.

    Examples:
        >>> best_scheme(units=20, failures=5).scheme
        (0, 15, 0, 0, 0)
    """
    problem = Problem(units, failures, criterion, shape, scale, max_duration, max_withdrawals)
    top = whole_number("top", top, 1, _MAX_TOP)
    count = count_schemes(problem.failures, problem.spare, problem.cap)
    if exhaustive is None:
        exhaustive = count <= _EXHAUSTIVE_BY_DEFAULT
    if exhaustive and count > _EXHAUSTIVE_ON_REQUEST:
        raise InputError(
            f"There are more than {_EXHAUSTIVE_ON_REQUEST:,} schemes, too many to examine them all. "
            "Use the local search, or limit the withdrawals at each failure."
        )
    leaders = Leaders(problem, keep=max(top, local.BEAM))
    search, total = (search_all, count) if exhaustive else (local.search_locally, local.budget(problem))
    with progress_bar("Schemes", total, progress) as advance:
        search(problem, leaders, advance)
    return Plan(problem, leaders, top, proven=leaders.examined == count)

"""Find the best progressive Type-II censoring scheme for a life test."""

from collections.abc import Mapping
from typing import Any

from jaxweibull.errors import InputError, whole_number
from jaxweibull.planning import local
from jaxweibull.planning.exhaustive import count_schemes, search_all
from jaxweibull.planning.leaders import Leaders
from jaxweibull.planning.problem import PlanProblem, is_for_a_family
from jaxweibull.planning.result import Plan
from jaxweibull.progress import progress_bar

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
    model: Any = None,
    truth: Mapping[str, float] | None = None,
    fix: Any = None,
) -> Plan:
    """The scheme that minimises a large-sample measure of the error in a fit, by default of the Weibull.

    Args:
        units: The units put on test.
        failures: The failures to wait for, at most 1,000.
        criterion: `d` or `a`, the determinant or trace of the inverse of the expected information in
            (log scale, 1/shape), or `quantile:p`, the variance of the log of that quantile; or `trace`, that of the
            information itself, which is maximised.
        shape: The planning value of the shape. It only scales each criterion by a power of itself, so it
            changes which scheme is best only through `max_duration`.
        scale: The planning value of the scale, in the unit of `max_duration`.
        max_duration: A limit on the expected time of the last failure.
        max_withdrawals: A limit on the units withdrawn at any one failure, the last included.
        top: How many of the best schemes to list.
        exhaustive: Examine every scheme (up to a billion), or search locally. By default, every scheme is
            examined if there are at most 25 million.
        progress: Show a progress bar. By default it shows in a terminal only.
        model: A model's name or a `Family`, for up to 500 units. The information is then in its own free
            parameters, and fewer schemes are examined.
        truth: The model's planning values, in place of `shape` and `scale`.
        fix: Its known parameters, as for `Study`.

    Returns:
        A `Plan`, with the best `scheme`, the next best, and what a quicker test would cost in precision.

    Raises:
        InputError: An argument is out of range, or no scheme meets the limits.

    Examples:
        >>> import jaxweibull as jw
        >>> jw.best_scheme(units=20, failures=5).scheme
        (0, 15, 0, 0, 0)
    """
    request = units, failures, criterion, shape, scale, max_duration, max_withdrawals
    if is_for_a_family(model, truth, fix, shape, scale):
        from jaxweibull.planning import any_family  # only now, since it needs JAX

        problem: PlanProblem = any_family.FamilyProblem(model, truth, fix, *request)
        examine_all = any_family.search_all
    else:
        problem = PlanProblem(*request)
        examine_all = search_all
    top = whole_number("top", top, 1, _MAX_TOP)
    count = count_schemes(problem.failures, problem.spare, problem.cap)
    if exhaustive is None:
        exhaustive = count <= problem.affordable
    if exhaustive and count > problem.most_schemes:
        raise InputError(
            f"There are more than {problem.most_schemes:,} schemes, too many to examine them all. "
            "Use the local search, or limit the withdrawals at each failure."
        )
    leaders = Leaders(problem, keep=max(top, local.BEAM))
    search = examine_all if exhaustive else local.search_locally
    total = count if exhaustive else local.budget(problem)
    with progress_bar("Schemes", total, progress) as advance:
        search(problem, leaders, advance)
    return Plan(problem, leaders, top, proven=leaders.examined == count)

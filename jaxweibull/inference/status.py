"""Whether an estimate can be trusted, and if not, why."""

from enum import IntEnum
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxweibull.model.numerics.tracing import Flag, Integer, Scalar

STATUSES = ("ok", "formal", "unreliable", "out-of-range", "does-not-exist", "not-converged")
_PER_STATUS = 20


class Cause(IntEnum):
    """The reason for a status, which is `STATUSES[cause // 20]`. Stored results hold these numbers."""

    OK = 0

    FORMAL_IMPROPER = 20
    FORMAL_IMPROPER_SMALL_SHAPE = 21
    FORMAL_INFINITE = 22
    FORMAL_INFINITE_SMALL_SHAPE = 23

    QUADRATURE_ERROR = 40
    HEAVY_TAIL = 41
    DIVERGENCES = 42
    POOR_MIXING = 43
    FEW_DRAWS_COUNT = 44
    INFINITE_VARIANCE = 45
    BEYOND_TOLERANCE = 46
    HIGHER_AT_EDGE = 47
    OTHER_PEAK = 48
    SHELF = 49
    HIDDEN_PEAK = 50
    ARBITRARY = 51

    OUT_OF_RANGE = 60
    OUTSIDE_PRIOR = 61

    IMPROPER = 80
    IMPROPER_SMALL_SHAPE = 81
    INFINITE = 82
    INFINITE_SMALL_SHAPE = 83
    NO_FAILURES = 84
    FAILURES_AT_END = 85
    ONE_SPACING = 86
    LOCATION_AT_FIRST_FAILURE = 87
    LOCATION_UNBOUNDED = 88
    NO_MODE = 89
    NOT_A_NUMBER = 90
    NO_ROOM = 91
    OVERFLOW = 92
    ALL_LEFT_CENSORED = 93
    SHARED_AGE = 94
    UNDETERMINED = 95
    END_AT_DATA = 96
    FEW_FAILURE_TIMES = 97
    INFINITE_QUANTITY = 98
    INFINITE_IN_PART = 99

    NOT_CONVERGED = 100

    @property
    def status(self) -> str:
        return STATUSES[self // _PER_STATUS]

    @property
    def note(self) -> str:
        return _NOTES[self]


Reason = tuple[Flag, Cause]  # a condition, and the cause that applies if it holds

_LOW = "give the shape's prior a lower bound with low=, or raise it"
_IMPROPER = "The posterior is improper: these data cannot make up for the prior's infinite mass. Use a proper prior."
_IMPROPER_SMALL_SHAPE = (
    f"The posterior is improper: its mass is infinite at small shapes. Use a proper prior, or {_LOW}."
)
_INFINITE = (
    "The posterior expectation that this loss needs is infinite. "
    "Use the median (loss absolute), a loss constant nearer 0, or a prior bounded by low= and high=."
)
_INFINITE_SMALL_SHAPE = (
    "The posterior expectation that this loss needs is infinite, because the shape can be small. "
    f"Use the median (loss absolute), or {_LOW}."
)
_MORE_DRAWS = "Take more draws or, up to three parameters, use quadrature."
_FORMAL = "This is an expansion's value for an estimate that does not exist. "

_NOTES = {
    Cause.OK: "",
    Cause.FORMAL_IMPROPER: _FORMAL + _IMPROPER,
    Cause.FORMAL_IMPROPER_SMALL_SHAPE: _FORMAL + _IMPROPER_SMALL_SHAPE,
    Cause.FORMAL_INFINITE: _FORMAL + _INFINITE,
    Cause.FORMAL_INFINITE_SMALL_SHAPE: _FORMAL + _INFINITE_SMALL_SHAPE,
    Cause.QUADRATURE_ERROR: "Halving the quadrature grid moves the answer too far. Compare it with nuts.",
    Cause.HEAVY_TAIL: (
        "The answer depends on where the integral stops, so it may not exist. "
        "Use the median (loss absolute), or a prior that is bounded or has lighter tails."
    ),
    Cause.DIVERGENCES: (
        "NUTS diverged, so it may have missed part of the posterior. "
        "Use a more informative prior or, up to three parameters, quadrature."
    ),
    Cause.POOR_MIXING: f"The chains' R-hat is too high or their ESS too low. {_MORE_DRAWS}",
    Cause.FEW_DRAWS_COUNT: f"A few draws decide this estimate. {_MORE_DRAWS}",
    Cause.INFINITE_VARIANCE: (
        "The draws being averaged have infinite variance, so their standard error means nothing. "
        "Use the median (loss absolute) or, up to three parameters, quadrature."
    ),
    Cause.BEYOND_TOLERANCE: "The expansion cannot show that it meets the tolerance. Use quadrature or nuts.",
    Cause.HIGHER_AT_EDGE: (
        "This is the highest peak, but the objective is higher still towards an edge of the parameters' range, "
        "so there is no true maximum. Fix a parameter, or try another family."
    ),
    Cause.OTHER_PEAK: (
        "The posterior has a second peak that matters, and this method sees only the highest. "
        "Check that the prior suits the data and their unit of time. Up to three parameters, use quadrature."
    ),
    Cause.SHELF: (
        "The posterior has a long level stretch where a parameter goes to 0, whose mass this method misses. "
        "Use a prior that keeps the parameter from 0 or, up to three parameters, quadrature."
    ),
    Cause.HIDDEN_PEAK: (
        "The posterior has mass far from its highest peak, which this method cannot weigh. "
        "Check that the prior is proper and suits the data and their unit of time, or bound it with low= and high=."
    ),
    Cause.ARBITRARY: (
        "Other values fit as well as this one. The maximum is at an end of a parameter's range, where part of the "
        "family drops out, as a mixture's component does at a weight of 0. Use the simpler family that is left."
    ),
    Cause.OUT_OF_RANGE: "The expansion left the range that this estimate must lie in. Use quadrature or nuts.",
    Cause.OUTSIDE_PRIOR: (
        "The maximum, about which Lindley expands, is not inside the prior's bounds. Use quadrature or nuts."
    ),
    Cause.IMPROPER: _IMPROPER,
    Cause.IMPROPER_SMALL_SHAPE: _IMPROPER_SMALL_SHAPE,
    Cause.INFINITE: _INFINITE,
    Cause.INFINITE_SMALL_SHAPE: _INFINITE_SMALL_SHAPE,
    Cause.NO_FAILURES: (
        "No unit failed, so a longer life always fits better and there is no maximum. "
        "Use quadrature or nuts with a prior that says what you know."
    ),
    Cause.FAILURES_AT_END: (
        "No failure precedes the largest time, so a steeper distribution always fits better and there is no "
        "maximum. Fix the shape, or use quadrature or nuts with a prior that says what you know."
    ),
    Cause.ONE_SPACING: (
        "With this single failure the product of spacings grows as the shape goes to 0, and has no maximum. "
        "Use the likelihood, or fix the shape."
    ),
    Cause.LOCATION_AT_FIRST_FAILURE: (
        "There is no interior maximum: the location runs onto the first failure. "
        "Use maximum product of spacings (MPS, objective spacings), or two parameters."
    ),
    Cause.LOCATION_UNBOUNDED: (
        "There is no interior maximum: the location runs to minus infinity, as it does for left-skewed data. "
        "Use two parameters, or the model weibull3:nonnegative."
    ),
    Cause.NO_MODE: "There is no maximum: a parameter runs to the end of its range. Fix it, or try another family.",
    Cause.NOT_A_NUMBER: (
        "The quantity is infinite or undefined here, or not positive as every loss but squared, absolute and linex "
        "requires. Use the median (loss absolute) or another quantity. If a family's times end, give it a support."
    ),
    Cause.NO_ROOM: (
        "No allowed location lies below the first failure, or no allowed upper end above the last time. "
        "Move that parameter's fixed value, or its prior's bound."
    ),
    Cause.OVERFLOW: "The value is beyond what a 64-bit number can hold. Express the times in another unit.",
    Cause.ALL_LEFT_CENSORED: (
        "Every unit had failed when first inspected, so a shorter life always fits better and there is no maximum. "
        "Use quadrature or nuts with a prior that says what you know."
    ),
    Cause.SHARED_AGE: (
        "Every unit could have failed at one and the same age, so a steeper distribution always fits at least as well "
        "and there is no single maximum. Fix the shape, or use quadrature or nuts with a prior that says what you know."
    ),
    Cause.UNDETERMINED: (
        "These data do not determine every parameter: the likelihood is level in some direction, and has no single "
        "maximum. Fix a parameter, or use quadrature or nuts with a prior that says what you know."
    ),
    Cause.END_AT_DATA: (
        "There is no interior maximum: an end of the support runs onto the nearest time. "
        "Use maximum product of spacings (MPS, objective spacings), or fix that end."
    ),
    Cause.FEW_FAILURE_TIMES: (
        "A sum of squares needs as many different failure times as there are free parameters. Fix a parameter."
    ),
    Cause.INFINITE_QUANTITY: (
        "The quantity is infinite here, as a mean life is under a heavy tail. Use the median life, quantile:0.5."
    ),
    Cause.INFINITE_IN_PART: (
        "The quantity is infinite on part of the posterior, and so is the expectation that this loss needs. "
        "Use the median (loss absolute), or a prior whose low= and high= keep the quantity finite."
    ),
    Cause.NOT_CONVERGED: (
        "The optimiser found no maximum. The data may not determine every parameter, so fix one or try a simpler "
        "family. Check that any prior is in the times' unit. "
        "If the family's formula has a corner that moves with a parameter, use the objective spacings."
    ),
}


class Estimate(NamedTuple):
    """A method's raw value, its cause, and its own measure of error where it has one."""

    value: Scalar
    cause: Integer
    error: Scalar = jnp.nan


def where_infinite(estimate: Estimate, infinite: Flag, cause: Cause) -> Estimate:
    """Give this cause to an estimate that is not finite because the quantity itself is `infinite`.

    It would otherwise count as an overflow, whose note advises another unit of time.
    """
    blamed = infinite & ~jnp.isfinite(estimate.value)
    return estimate._replace(cause=first_cause((blamed, cause), (True, estimate.cause)))


def status_of(cause: Any) -> Any:
    """The index into `STATUSES`, elementwise."""
    return cause // _PER_STATUS


def has_number(cause: Any) -> Any:
    """Whether the status is `ok`, `formal` or `unreliable`, elementwise."""
    return cause < Cause.OUT_OF_RANGE


def is_retried(cause: Any) -> Any:
    """Whether a finer grid or smaller steps might mend the estimate, elementwise."""
    return ((cause >= Cause.QUADRATURE_ERROR) & (cause <= Cause.POOR_MIXING)) | (cause == Cause.BEYOND_TOLERANCE)


def yields_to_tail(cause: Any) -> Any:
    """Whether a heavy tail, if one is found, replaces this cause, elementwise."""
    return (cause == Cause.OK) | (cause == Cause.FEW_DRAWS_COUNT) | (cause == Cause.HIDDEN_PEAK) | is_retried(cause)


def first_cause(*checks: tuple[Any, Any]) -> jax.Array:
    """The cause of the first (condition, cause) whose condition holds, or OK."""
    result: jax.Array = jnp.int8(Cause.OK)
    for condition, cause in reversed(checks):
        result = jnp.where(condition, jnp.asarray(cause, jnp.int8), result)
    return result

"""What every method provides. A method works in three traceable stages, so that each can be shared or reused:

1. its `anchor`, one of the problem's modes;
2. `prepare`, all the work that does not depend on the quantity;
3. `view`, the method's knowledge of one quantity, which gives estimates and intervals.

Each stage is one step for a `Runner`. A method whose stage is long cuts it into several, in `state` or `view_by`.

Methods work with a quantity's *linked* value, which its `Link` maps onto its range: a scale's is its log, say.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import jax
import jax.numpy as jnp

from jaxweibull.errors import InputError
from jaxweibull.inference.problem import Mode, Problem
from jaxweibull.inference.runner import Runner
from jaxweibull.inference.search.survey import Terrain
from jaxweibull.inference.status import Cause, Estimate, first_cause, where_infinite
from jaxweibull.model.families.catalogue import Model
from jaxweibull.model.losses import Loss
from jaxweibull.model.numerics.tracing import Flag, Scalar
from jaxweibull.model.priors.prior import Prior
from jaxweibull.model.quantities import Link, Quantity
from jaxweibull.model.sample import Array

Anchor = Callable[[Problem], Mode]

# What a method can know of a quantity besides its estimate. Each kind of interval needs one of these.
SAMPLING = "its sampling distribution"
QUANTILES = "its posterior quantiles"
DENSITY = "its posterior density"


class View:
    """One method's knowledge of one quantity."""

    def estimate(self, loss: Loss | None) -> Estimate:
        raise NotImplementedError

    def interval(self, level: Scalar, shortest: bool = False) -> tuple[Scalar, Scalar]:
        """A credible interval with equal tails, or the `shortest` one."""
        raise NotImplementedError

    def series(self, loss: Loss, value: Scalar) -> Array:
        """For a random method, each draw's effect on the estimate."""
        raise NotImplementedError

    def spread(self) -> Scalar:
        """The posterior standard deviation."""
        return jnp.nan

    def for_loss(self, run: Runner, loss: Loss | None) -> View:
        """The view whose `estimate` is taken. Any search that this loss needs is made here, as a step of its own."""
        return self

    def measure(self, run: Runner, name: str) -> Scalar:
        """Call its function of this `name`, such as `spread`, as a step. The function takes no argument."""
        return run(_summary_of_a_quantity, self, name=name)

    def credible_interval(self, run: Runner, level: Scalar, shortest: bool, last: bool) -> tuple[Any, Flag]:
        """The two ends, and whether they are accurate enough. If not, a finer attempt follows, unless it is `last`."""
        return run(_credible_interval, self, level, shortest=shortest)


class Method:
    """A way to estimate. Subclasses are pytrees, whose fields are the method's settings."""

    name: ClassVar[str]
    role: ClassVar[str]  # "mode", "expansion", "exact" or "rule"
    anchor: ClassVar[Any]  # a static `Anchor`
    uses_prior: ClassVar[bool] = True
    intervals: ClassVar[tuple[str, ...]] = ()  # what it knows for intervals: SAMPLING, QUANTILES or DENSITY
    intervals_on_request: ClassVar[tuple[str, ...]] = ()  # likewise, for those that it gives only when they are named
    exactness: ClassVar[int] = 0  # 0 for an approximation; among the exact methods, higher is more accurate
    passes_on: ClassVar[bool] = False  # whether it leaves the samples that it cannot answer to an exact method
    takes_jumps: ClassVar[bool] = False  # whether it works with a prior whose density jumps
    needs_exact_times: ClassVar[bool] = False
    is_random: ClassVar[bool] = False  # then its state is `Chains`, and its view has a `series`

    @property
    def takes_loss(self) -> bool:
        return self.role != "mode"

    @property
    def integrates(self) -> bool:
        """Whether it stands for a posterior expectation, which may be infinite and has an exact value."""
        return self.role in ("expansion", "exact")

    @property
    def stands_for_exact(self) -> bool:
        """Whether it answers for the exact posterior, and so gives nothing where that has nothing to give."""
        return bool(self.exactness or self.passes_on)

    @property
    def only_estimates(self) -> bool:
        """Whether this attempt is too rough for an interval or a median, and is skipped where one is wanted."""
        return False

    @property
    def doubts(self) -> Mapping[Terrain, Cause]:
        """The cause that an estimate gets for each thing that may lie beyond the anchor.

        By default a method sees the anchor's peak alone, so all else that matters casts doubt on it.
        """
        return {
            Terrain.NEAR_PEAK: Cause.OTHER_PEAK,
            Terrain.FAR_PEAK: Cause.OTHER_PEAK,
            Terrain.SHELF: Cause.SHELF,
            Terrain.HIDDEN_PEAK: Cause.HIDDEN_PEAK,
            Terrain.HIGHER_EDGE: Cause.HIGHER_AT_EDGE,
        }

    @property
    def optional_fields(self) -> tuple[str, ...]:
        """The output fields, beyond the usual ones, that its settings ask for."""
        return ()

    def with_error_bar(self, if_free: bool = False) -> Method:
        """The same method, estimating its own error if that is optional. `if_free`: only if it adds no work."""
        return self

    def with_interval(self) -> Method:
        """The same method, ready to give one of its `intervals_on_request`."""
        return self

    def record(self, attempt: Method) -> dict[str, float]:
        """Fields that say which attempt gave an estimate, if results should show that."""
        return {}

    def __str__(self) -> str:
        return self.name

    @classmethod
    def configured(cls, text: str, bare: list[float], keywords: dict[str, float]) -> Method:
        """The method with the settings given in `name(key=value)`."""
        if bare or keywords:
            raise InputError(f"The method {cls.name} takes no settings, so {text} should be just {cls.name}.")
        return cls()

    def objection(
        self, model: Model, prior: Prior | None, objective: str, quantity: Quantity, loss: Loss | None
    ) -> str | None:
        """Why this combination has no meaning, if it has none."""
        if self.role == "expansion" and loss is not None and loss.kind == "absolute":
            return f"{self.name} expands expectations, so it has no median (loss absolute). Use quadrature or nuts"
        return None

    def attempts(self, problem: Problem, batched: bool) -> tuple[Method, ...]:
        """The settings to try in turn while an estimate stays `unreliable`."""
        return (self,)

    def footprint(self, model: Model, rows: int) -> int:
        """Roughly the most values that one sample needs in an array."""
        return rows

    def work(self, model: Model, rows: int, plain: int) -> int:
        """Roughly what one sample costs, if it costs `plain` with a method that only finds a mode."""
        return plain

    def prepare(self, problem: Problem, mode: Mode, key: Array | None) -> Any:
        """The work that all quantities share. Only a random method is given a `key`."""
        return mode.peak

    def view(self, problem: Problem, state: Any, quantity: Quantity) -> View:
        """Its knowledge of a quantity. This must not use the objective, so that all objectives share compiled code."""
        raise NotImplementedError

    def state(self, run: Runner, problem: Problem, mode: Mode) -> Any:
        """`prepare`, in steps."""
        if type(self).prepare is Method.prepare:  # there is nothing to compute
            return mode.peak
        return run(_expansion, self, problem, mode)

    def view_by(self, run: Runner, problem: Problem, state: Any, quantity: Quantity, among: Sequence[Quantity]) -> View:
        """`view`, in steps. The quantities `among` will be asked for too."""
        if self.exactness and quantity.is_costly:  # a root or an integral at every draw
            run = run.optimising
        return run(_view_of_a_quantity, self, without_objective(problem), state, quantity)


def without_objective(problem: Problem) -> Problem:
    """The problem for a step that needs only its coordinates and its prior."""
    return replace(problem, objective="likelihood")


def _expansion(method: Method, problem: Problem, mode: Mode) -> Any:
    return method.prepare(problem, mode, None)


def _view_of_a_quantity(method: Method, problem: Problem, state: Any, quantity: Quantity) -> View:
    return method.view(problem, state, quantity)


def _summary_of_a_quantity(view: View, *, name: str) -> Scalar:
    return getattr(view, name)()


def _credible_interval(view: View, level: Scalar, *, shortest: bool) -> tuple[Any, Flag]:
    return view.interval(level, shortest), True


def unlinked(linked: Any, *, link: Link) -> Any:
    """The step from linked values back to the quantity's own scale."""
    return jax.tree.map(link.value, linked)


def within_range(value: Scalar, link: Link) -> Flag:
    """Whether a value is one that a quantity with this link can take."""
    return jnp.isfinite(value) & (value >= link.low) & (value <= link.high)


def infinite_in_part(estimate: Estimate, linked: Array, loss: Loss) -> Estimate:
    """The estimate, with the true cause if it is infinite because some of the quantity's `linked` values are."""
    cause = Cause.INFINITE_QUANTITY if loss.kind == "absolute" else Cause.INFINITE_IN_PART
    return where_infinite(estimate, jnp.any(linked == jnp.inf), cause)


def plain_estimate(value: Scalar, *checks: tuple[Flag, Cause]) -> Estimate:
    """An estimate that is in range by construction, unless it has overflowed or is undefined."""
    return Estimate(
        value,
        first_cause((jnp.isnan(value), Cause.NOT_A_NUMBER), (jnp.isinf(value), Cause.OVERFLOW), *checks),
    )

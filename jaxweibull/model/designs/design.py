"""A design says how a life test is run. `Design` describes it, and its `Procedure` is what compiled code runs."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from jaxweibull.data.limits import MAX_SCHEME_LENGTH
from jaxweibull.data.schemes import Scheme
from jaxweibull.errors import InputError, whole_number
from jaxweibull.model.designs.frozen import FrozenRule
from jaxweibull.model.designs.lives import Life, Population
from jaxweibull.model.designs.outcomes import Outcome, observed
from jaxweibull.model.numerics.tracing import pytree, static
from jaxweibull.model.sample import Array
from jaxweibull.model.words import spell


@pytree
class Procedure:
    """A rule, how many random numbers it takes, and its constants, which are traced."""

    rule: Callable[..., Any] = static()
    draws: int = static()
    constants: dict[str, Any]

    def run(self, life: Life, uniform: Array) -> Outcome:
        result = self.rule(life, uniform, **self.constants)
        return result if isinstance(result, Outcome) else observed(*result)


class Design:
    """A way to run a life test that the package does not ship. It goes wherever a design's table does.

    Args:
        name: What summaries call it.
        rule: `f(life, uniform, **constants)`, in `jax.numpy`. `uniform` holds random numbers between 0 and 1, and
            `life.lifetimes(uniform)` turns one for each unit into the units' lifetimes. It returns three arrays of one
            fixed length, in any order of time: each row's time, the units that failed then, and the units that were
            censored then. A fourth item is the test's duration, which is otherwise the last of those times.
        units: How many are put on test.
        draws: How many random numbers the rule takes. By default one for each unit.
        **constants: Numbers, or lists of them. Designs that differ only in these share compiled code.

    Examples:
        >>> import jax.numpy as jnp
        >>> def stopped(life, uniform, time):
        ...     lives = life.lifetimes(uniform)
        ...     return jnp.minimum(lives, time), lives <= time, lives > time
        >>> Design("stopped", stopped, units=20, time=1.5)
        Design(stopped units=20 time=1.5)
    """

    rows: int  # about how many its sample has, or its longest if it has several
    scheme: Scheme | None = None  # the planned withdrawals
    spelling: str | None = None  # the scheme as the user wrote it
    failures: int | None = None  # how many are planned, if the design says
    has_pivots = False  # whether the withdrawals ignore the times, which makes the Weibull's pivots exact
    has_exact_times = True
    is_built_in = False
    _is_live = False  # whether it holds a user's rule, which may read variables that change
    follows_failures = False  # whether the failure times alone say what was censored

    def __init__(
        self, name: str, rule: Callable[..., Any], *, units: int, draws: int | None = None, **constants: Any
    ) -> None:
        self.name = str(name)
        self.units = whole_number("units", units, 1, MAX_SCHEME_LENGTH)
        self.rows = self.units
        draws = self.units if draws is None else whole_number("draws", draws, 1, 4 * MAX_SCHEME_LENGTH)
        self.procedure = Procedure(rule, draws, {key: _numbers(key, value) for key, value in constants.items()})
        self.settings: dict[str, Any] = {"units": self.units}
        self.settings |= {key: value.tolist() for key, value in self.procedure.constants.items()}
        self._is_live = True
        self._check_rule()

    def _snapshot(self) -> Design:
        """A copy whose rule is frozen as it is now, if the rule is a user's."""
        if not self._is_live:
            return self
        procedure = self.procedure
        rule = FrozenRule(procedure.rule, self.units, procedure.draws, procedure.constants)
        frozen = copy(self)
        frozen._is_live = False
        frozen.procedure = replace(procedure, rule=rule)
        return frozen

    def _check_rule(self) -> None:
        """Run the rule once, on lifetimes of very different sizes, and check that it accounts for every unit."""
        life = Population(np.geomspace(1e-6, 1e6, self.units))
        try:
            with jax.enable_x64():
                uniform = np.random.default_rng(0).random(self.procedure.draws)
                outcome = jax.jit(Procedure.run)(self._snapshot().procedure, life, uniform)
                counted = float(outcome.sample.units.sum())
        except (TypeError, ValueError, AttributeError, IndexError) as error:
            raise InputError(
                f"The rule of the design '{self.name}' must take (life, uniform) and its constants, use jax.numpy, and "
                f"return times, failures and censored units. It raised: {str(error).splitlines()[0]}"
            ) from error
        if counted != self.units:
            raise InputError(
                f"The rule of the design '{self.name}' accounts for {counted:g} of its {self.units} units. "
                "Each must fail or be censored, once."
            )

    @property
    def group(self) -> int:
        """How many units leave the test together, at the first failure among them."""
        return self.settings.get("group", 1) if self.is_built_in else 1

    @property
    def constants(self) -> str:
        """Its settings in words, but for the scheme and the sizes."""
        left_out = ("scheme", "units", "failures")
        return _in_words({key: value for key, value in self.settings.items() if key not in left_out})

    def __str__(self) -> str:
        return f"{self.name} {_in_words(self.settings)}"

    def __repr__(self) -> str:
        return f"Design({self})"


def _in_words(settings: dict[str, Any]) -> str:
    def spelt(value: Any) -> str:
        return value if isinstance(value, str) else ",".join(map(spell, np.ravel(value)))

    return " ".join(f"{key}={spelt(value)}" for key, value in settings.items())


def _numbers(key: str, value: Any) -> Array:
    array = np.asarray(value)
    if array.dtype.kind not in "biuf" or np.isnan(array).any():
        raise InputError(f"The design's constant {key} must be a number or a list of numbers.")
    return array

"""The quantities that can be estimated, such as a reliability or a quantile. Each is a function of the parameters."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp

from jaxweibull.errors import InputError
from jaxweibull.model.families.catalogue import Model
from jaxweibull.model.formulas.braces import advising_braces
from jaxweibull.model.formulas.parsing import PASTED
from jaxweibull.model.formulas.quantity import BRACES, Formula
from jaxweibull.model.life_model import LifeModel, Point
from jaxweibull.model.numerics.tracing import Elementwise, Scalar, pytree, static
from jaxweibull.model.sample import Spans
from jaxweibull.model.user_functions import UserFunction, name_of
from jaxweibull.model.words import listed, number, spell, tagged


class Link(NamedTuple):
    """An increasing map from the real line onto a quantity's range, which runs from `low` to `high`.

    Methods work on the line, with the quantity's *linked* value. `value` maps that back, and `log_value` to the log.
    """

    value: Elementwise
    log_value: Elementwise
    low: float
    high: float


IDENTITY = Link(lambda y: y, jnp.log, -math.inf, math.inf)
LOG = Link(jnp.exp, lambda y: y, 0.0, math.inf)
SURVIVAL = Link(lambda y: jnp.exp(-jnp.exp(-y)), lambda y: -jnp.exp(-y), 0.0, 1.0)
FRACTION = Link(lambda y: -jnp.expm1(-jnp.exp(y)), lambda y: jnp.log(-jnp.expm1(-jnp.exp(y))), 0.0, 1.0)

# The quantities other than parameters, each with an example of its argument if it takes one.
_DERIVED = {
    "reliability": "100",
    "hazard": "100",
    "quantile": "0.1",
    "mean": None,
    "sd": None,
    "gini": None,
    "shannon-entropy": None,
    "remaining-life": "900",
    "conditional-reliability": "900,1200",
}
# The mean time of a failure to come. Its argument is an age, then the log rises in H at `levels_of_a_rise`.
FAILURE_TIME = "failure-time"
_OF_A_MEMBER = re.compile(" (of|without) ")  # outside the braces, this names the member that a whole formula is about


@pytree
class Quantity:
    """A parameter, a derived quantity with its time or probability, or a user's function or formula."""

    family: LifeModel = static()
    kind: str = static()
    argument: Any = 0.0  # a Scalar, or a Vector for the kinds that take several numbers
    function: UserFunction | Formula | None = static(default=None)

    @property
    def is_parameter(self) -> bool:
        return self.kind in self.family.ranges or self.kind in self.family.aliases

    @property
    def is_costly(self) -> bool:
        """Whether each of its values takes a root or an integral."""
        inner = self.function.inner if isinstance(self.function, Formula) else ()
        is_own = self.kind == FAILURE_TIME or self.family.solves_for(self.kind)
        return is_own or any(each.is_costly for _, each in inner)

    @property
    def link(self) -> Link:
        if self.function is not None:
            return LOG if self.function.positive else IDENTITY
        if self.is_parameter:
            return LOG if self.family.is_positive(self.kind) else IDENTITY
        times = LOG if self.family.positive_times else IDENTITY
        match self.kind:
            case "reliability" | "conditional-reliability":
                return SURVIVAL
            case "hazard" | "remaining-life" | "sd":
                return LOG
            case "gini":
                return FRACTION
        return times if self.kind in ("quantile", "mean", FAILURE_TIME) else IDENTITY

    @property
    def limits(self) -> tuple[float, float]:
        """The least and greatest value that it can have. A parameter's range may be narrower than its link's."""
        return self.family.limits(self.kind) if self.is_parameter else (self.link.low, self.link.high)

    def linked(self, point: Point) -> Scalar:
        """The quantity on its link's line: its log, say, or minus the log cumulative hazard for a reliability."""
        family = self.family
        logged = self.link is LOG
        if self.function is not None:
            return self.function(point)
        if self.is_parameter:
            return (point.log if logged else point.value)[self.kind]
        if self.kind == "quantile":
            return (family.log_time if logged else family.time)(point, jnp.log(-jnp.log1p(-self.argument)))
        if self.kind == "mean":
            return (family.log_mean if logged else family.mean)(point)
        if self.kind == "sd":
            return family.log_sd(point)
        if self.kind == "shannon-entropy":
            return family.entropy(point)
        if self.kind == "gini":
            return jnp.log(-jnp.log1p(-jnp.minimum(family.gini(point), 1 - 2.0**-53)))
        if self.kind == "conditional-reliability":
            age, time = (jnp.reshape(each, 1).astype(float) for each in self.argument)
            return -family.log_rise(point, Spans(age, time, age))[0]
        if self.kind == "remaining-life":
            return family.log_remaining_life(point, self.argument)
        if self.kind == FAILURE_TIME:
            age, *log_rises = self.argument
            mean = family.mean_failure_time(point, age, jnp.array(log_rises))
            return jnp.log(mean) if logged else mean
        if self.kind == "hazard":
            return family.log_hazard(point, self.argument)
        if self.kind == "reliability":
            return -family.log_cumulative(point, jnp.reshape(self.argument, 1))[0]
        raise ValueError(f"'{self.kind}' is no parameter of {family.name}, and no kind of quantity.")

    def value(self, point: Point) -> Scalar:
        return self.link.value(self.linked(point))


def parse_quantity(quantity: Any, family: LifeModel) -> tuple[str, Quantity]:
    """A quantity's label and meaning, from its word, or from a formula or a function of the parameters."""
    if callable(quantity):
        return name_of(quantity), Quantity(family, "", function=UserFunction.checked(quantity, family, "quantity"))
    if isinstance(quantity, str) and _is_formula(quantity, family):
        return _formula(quantity, family, lambda word: parse_quantity(word, family))
    word, _, numbers = str(quantity).partition(":")
    if word.strip().lower() == "conditional-reliability" and numbers:
        return _conditional(quantity, numbers, family)
    kind, argument = tagged("quantity", quantity, dict.fromkeys([*family.ranges, *family.aliases]) | _DERIVED)
    if argument is None:
        return kind, Quantity(family, kind)
    if kind == "quantile" and not 0 < argument < 1:
        raise InputError(f"{quantity} needs a probability between 0 and 1: quantile:0.1 is the B10 life.")
    if argument <= 0:
        raise InputError(f"{quantity} needs a positive time.")
    return f"{kind}:{spell(argument)}", Quantity(family, kind, argument)


def _formula(text: str, family: LifeModel, parse: Callable[[str], tuple[str, Quantity]]) -> tuple[str, Quantity]:
    formula = Formula.parse(text, family, lambda word: parse(word)[1])
    if formula.term.operation == "name" and formula.inner:  # alone in its braces, it keeps its own rules
        return text.strip(), dict(formula.inner)[formula.term.value]
    return text.strip(), Quantity(family, "", function=formula)


def _is_formula(text: str, family: LifeModel) -> bool:
    """Whether it has braces or an operator. A hyphen is one only after a number or a parameter's name."""
    text = text.translate(PASTED)
    if "{" in text:
        return True
    before = text.partition("-")[0].strip()
    subtracts = "-" in text and (before in (*family.ranges, *family.aliases) or not before.isalpha())
    return ":" not in text and (subtracts or bool(re.search(r"[+*/^()\[⁰¹²³⁴-⁹]", text)))


def members_named(word: object, labels: Iterable[str]) -> tuple[str, ...]:
    """The groups or failure modes that a formula's braces name, as `{scale:a}` and `{mean of b}` do."""
    inner = [each.strip() for each in BRACES.findall(word)] if isinstance(word, str) else []

    def mentions(text: str, label: str) -> bool:
        head, _, rest = text.partition(":")
        by_colon = head not in _DERIVED and label in (rest, *map(str.strip, rest.split(",")))
        return by_colon or text.endswith((f" of {label}", f" without {label}"))

    return tuple(label for label in labels if any(mentions(text, label) for text in inner))


def _conditional(text: str, numbers: str, family: LifeModel) -> tuple[str, Quantity]:
    kind = "conditional-reliability"
    ages = tuple(number(f"Each number in {text}", each) for each in numbers.split(","))
    if len(ages) != 2 or not 0 < ages[0] < ages[1]:
        raise InputError(f"{text} needs a unit's age, and then the later age that it is to reach: {kind}:900,1200.")
    return f"{kind}:{spell(ages[0])},{spell(ages[1])}", Quantity(family, kind, ages)


def parse_quantities(quantities: Any, model: Model) -> dict[str, Quantity]:
    """Quantities by label. By default the free parameters, and theta too when the shape is known.

    A dict gives labels of the user's choice.
    """
    if quantities is None:
        quantities = list(model.free)
        if "theta" in model.family.aliases and "shape" in model.fixed and "scale" in model.free:
            quantities.append("theta")
    return labelled(quantities, lambda quantity: parse_quantity(quantity, model.family))


def labelled(quantities: Any, parse: Callable[[Any], tuple[str, Quantity]]) -> dict[str, Quantity]:
    """Quantities by label. `parse` reads a word, alone or in a formula's braces."""

    def read(word: Any) -> tuple[str, Quantity]:
        inner = BRACES.search(word) if isinstance(word, str) else None
        if inner is None or _OF_A_MEMBER.search(BRACES.sub("", word)):
            with advising_braces(word):
                return parse(word)
        _, first = parse(inner[1].strip())
        return _formula(word, first.family, parse)

    if isinstance(quantities, Mapping):
        return {str(label): read(quantity)[1] for label, quantity in quantities.items()}
    result: dict[str, Quantity] = {}
    for label, quantity in map(read, listed(quantities)):
        if result.setdefault(label, quantity) != quantity:
            raise InputError(f"Two quantities are both called '{label}'. Name them in a dict: {{'a': f, 'b': g}}.")
    return result

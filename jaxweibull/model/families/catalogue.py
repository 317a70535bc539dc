"""The built-in families, and `Model`: a family with any of its parameters held at known values."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import Any

from jaxweibull.errors import InputError, choose, shorten, unknown
from jaxweibull.model.families import classical
from jaxweibull.model.families.family import Family
from jaxweibull.model.families.weibull import Weibull, Weibull3
from jaxweibull.model.formulas.family import FormulaFamily
from jaxweibull.model.life_model import POSITIVE, LifeModel, Point
from jaxweibull.model.numerics.tracing import Scalar, pytree, static
from jaxweibull.model.sample import Extras, Sample
from jaxweibull.model.words import number, spell

# `Family(...)` makes this subclass when it is given text, but cannot import it. `jaxweibull.Family` is imported from
# here, so that this line has always run.
Family._for_text = FormulaFamily

_SHAPE = {"shape": "positive"}
_SCALE = {"scale": "scale"}
_FORMULAS = (
    FormulaFamily("exponential", _SCALE, "t / scale"),
    FormulaFamily("rayleigh", _SCALE, "(t / scale)^2 / 2"),
    FormulaFamily("inverse-weibull", _SHAPE | _SCALE, cdf="exp(-(scale / t)^shape)"),
    FormulaFamily("log-logistic", _SHAPE | _SCALE, "log(1 + (t / scale)^shape)"),
    FormulaFamily("burr12", {"c": "positive", "k": "positive"}, "k * log(1 + t^c)"),
    FormulaFamily("lomax", _SHAPE | _SCALE, "shape * log(1 + t / scale)"),
    FormulaFamily("gompertz", {"alpha": "rate", "theta": "rate"}, "theta * (exp(alpha * t) - 1) / alpha"),
    FormulaFamily("chen", {"beta": "positive", "lam": "positive"}, "lam * (exp(t^beta) - 1)"),
    FormulaFamily(
        "exponentiated-weibull", _SHAPE | _SCALE | {"power": "positive"}, cdf="(1 - exp(-(t / scale)^shape))^power"
    ),
    FormulaFamily(
        "modified-weibull", {"alpha": "positive", "beta": "positive", "lam": "rate"}, "alpha * t^beta * exp(lam * t)"
    ),
)

FAMILIES = {
    family.name: family
    for family in (
        Weibull(),
        Weibull3("weibull3", -math.inf),
        Weibull3("weibull3:nonnegative", 0.0),
        classical.LOGNORMAL,
        classical.GAMMA,
        classical.NORMAL,
        classical.GENERALISED_EXPONENTIAL,
        *_FORMULAS,
    )
}

# What a family becomes as a parameter runs away, upwards or not, and what to use in its place.
FAMILIES["burr12"].runaway_notes = {
    ("k", False): "The family is then a Pareto that starts at the time 1. It has no scale, so give the times in a unit "
    "in which they are near 1."
}
FAMILIES["lomax"].runaway_notes = {
    ("shape", True): "These data ask for a hazard that rises or is level, and a Lomax hazard can only fall. "
    "Use weibull or exponential."
}
FAMILIES["gompertz"].runaway_notes = {
    ("alpha", False): "These data ask for a hazard that falls or is level, and a Gompertz hazard can only rise: with a "
    "negative alpha some units would never fail. Use weibull, lomax or exponential."
}
FAMILIES["exponentiated-weibull"].runaway_notes = dict.fromkeys(
    [("scale", False), ("power", True)], "The family is then an inverse Weibull. Use inverse-weibull."
)
FAMILIES["modified-weibull"].runaway_notes = {("lam", False): "The family is then a Weibull. Use weibull."}

# A family in one of these two lists is spared the survey for other peaks, so list it only if that is proved.
# Their log-likelihoods are concave in some coordinates, since log time has a location, a scale and a log-concave law.
_LOG_CONCAVE = [FAMILIES[name] for name in ("exponential", "rayleigh", "inverse-weibull", "log-logistic")]
# These have one peak at most, but may level off towards an edge. The first two are concave in their log hazards' terms.
_SINGLE_PEAKED = [FAMILIES[name] for name in ("gompertz", "modified-weibull", "burr12", "chen")]
# A hazard that falls as 1 / t makes the likelihood of late entrants level off towards a Pareto's, away from its peak.
_DOUBTED_UNDER_ENTRY = [FAMILIES[name] for name in ("inverse-weibull", "log-logistic", "burr12")]


def falls_away(family: Family) -> bool:
    """Whether it is known that the likelihood has one peak, and falls without end on every side of it."""
    return isinstance(family, Weibull | classical.Classical) or family in _LOG_CONCAVE


def has_one_peak(family: Family) -> bool:
    """Whether it is known that a peak of the likelihood is its highest point."""
    return falls_away(family) or family in _SINGLE_PEAKED


def may_gain_a_peak(family: Family, sample: Sample) -> bool:
    """Whether this sample's truncation can spoil what `falls_away` and `has_one_peak` say."""
    _, exposure, windows = sample.extras or Extras()
    under_entry = exposure is not None and family in _DOUBTED_UNDER_ENTRY
    return under_entry or (windows is not None and family in _SINGLE_PEAKED)


@pytree
class Model:
    """A family or a structure of families, and the known values of some of its parameters.

    `start` is where a search begins, if not where the family would choose.
    """

    family: LifeModel = static()
    fixed: dict[str, Scalar]
    start: Point | None = None

    @classmethod
    def of(cls, family: LifeModel, fix: Mapping[str, Any] | None) -> Model:
        """With the known values that a user gave, which are checked."""
        model = cls(family, dict(parameter_values(family, {} if fix is None else fix, "fix")))
        if not model.free:
            raise InputError("Every parameter is fixed, so there is nothing to estimate.")
        return model

    @property
    def free(self) -> tuple[str, ...]:
        """The parameters to estimate."""
        known = {self.family.aliases.get(name, name) for name in self.fixed}
        return tuple(name for name in self.family.ranges if name not in known)

    @property
    def thresholds(self) -> tuple[str, ...]:
        """The free parameters that are ends of the support, as the three-parameter Weibull's location is."""
        return tuple(name for name in self.free if self.family.ranges[name] == "threshold")

    @property
    def jumps(self) -> tuple[str, ...]:
        """The free parameters that are ends of the support, where the density jumps, as a Pareto's lower end is.

        The likelihood then has a cliff and no rounded peak, so nothing that rests on its curvature holds.
        """
        return tuple(name for name in self.free if name in self.family.jumps)

    def why_no_curvature(self, lacking: str) -> str | None:
        """The sentence that refuses something which needs a rounded peak, if the model has `jumps`."""
        if not self.jumps:
            return None
        return (
            f"The density jumps at {self.jumps[0]}, an end of the support, so the likelihood has a cliff there "
            f"and no rounded peak. There is no {lacking}"
        )

    def __str__(self) -> str:
        known = ", ".join(f"{name} = {spell(value)}" for name, value in self.fixed.items())
        return self.family.name + (f" with {known}" if known else "")


def parse_family(model: object) -> Family:
    """The family named by a word, defined by a table, or given. A user's functions are taken as they are now."""
    if isinstance(model, Family):
        return model._snapshot()
    if isinstance(model, Mapping):
        return FormulaFamily.of_table(model)
    word = str(model).lower().replace("_", "-").replace("generalized", "generalised")
    return FAMILIES[choose("model", word, FAMILIES)]


def parse_model(model: object, fix: Mapping[str, Any] | None = None) -> Model:
    """A family with its known values."""
    return Model.of(parse_family(model), fix)


def check_names(family: LifeModel, names: Collection[str], where: str) -> None:
    """Refuse a name that is not a parameter, and a parameter that is given along with its alias."""
    for name in names:
        if name not in family.ranges and name not in family.aliases:
            raise unknown(f"parameter of {family.name} in {where}:", name, [*family.ranges, *family.aliases])
        for other in names:
            if name in family.aliases and other != name and family.aliases.get(other, other) == family.aliases[name]:
                raise InputError(f"Give {other} or {name} in {where}, not both.")


def parameter_values(family: LifeModel, values: object, where: str) -> dict[str, float]:
    """Numbers for some of a family's parameters, each checked against its range."""
    if not isinstance(values, Mapping):
        raise InputError(f"Expected names with values in {where}, such as shape = 2, not {shorten(values)}.")
    values = family.shared(values)
    check_names(family, values, where)
    result = {name: number(f"The {name} in {where}", value) for name, value in values.items()}
    for name, value in result.items():
        low, high = family.limits(name)
        positive = family.declared_range(family.aliases.get(name, name)) in POSITIVE
        if not low <= value <= high or (value == 0 and positive):
            allowed = "positive" if positive else f"from {low:g} to {high:g}"
            raise InputError(f"The {name} in {where} must be {allowed}, not {value:g}.")
    return result

"""Groups or failure modes, each with a family and parameters of its own, such as `shape:seal`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial, reduce
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.special import logsumexp

from jaxweibull.errors import InputError, shorten, unknown
from jaxweibull.model.families import parse_family
from jaxweibull.model.family import Family, Hazards, Objective, Point
from jaxweibull.model.objectives import log_likelihood
from jaxweibull.model.quantities import SURVIVAL, Quantity, labelled, parse_quantity
from jaxweibull.model.sample import Array, Sample, Spans
from jaxweibull.model.several.structure import Derived, Structure
from jaxweibull.model.special import log_failing
from jaxweibull.model.tracing import Scalar

# A double-exponential rule for a mean over one life, on the scale of its log cumulative hazard.
_STEPS = np.arange(-3.6, 4.5, 0.08)
_NODES = _STEPS - np.exp(-_STEPS)
_LOG_WEIGHTS = np.log(0.08 * (1 + np.exp(-_STEPS))) + _NODES - np.exp(_NODES)


class Separate(Structure):
    """A sample's `given` holds a sample for each member. As a plain family, it is the first of their failures.

    Members are failure modes if they are `in_series`, and otherwise groups.
    """

    def __init__(self, members: tuple[tuple[str, Family], ...], in_series: bool) -> None:
        self.arguments, self.members, self.in_series = (members, in_series), dict(members), in_series
        self.name = ", ".join(dict.fromkeys(family.name for _, family in members))
        self._owners = {f"{x}:{label}": (x, label) for label, own in members for x in (*own.ranges, *own.aliases)}
        self.ranges = {f"{name}:{label}": kind for label, own in members for name, kind in own.ranges.items()}
        self.aliases = {f"{x}:{label}": f"{y}:{label}" for label, own in members for x, y in own.aliases.items()}
        self.positive_times = all(family.positive_times for _, family in members)
        if "threshold" in self.ranges.values():
            raise InputError(
                "A family with a threshold, such as weibull3, cannot be joined with other groups or modes."
            )
        self._check_size(f"Use fewer {'modes' if in_series else 'groups'}.")

    def shared(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """A name without a member stands for that parameter of each, and a member's name for a table of its own."""
        result = {whole: given[name] for whole, (name, _) in self._owners.items() if name in given}
        for key, value in given.items():
            if key in self.members and isinstance(value, Mapping):
                result |= {f"{name}:{key}": each for name, each in value.items()}
            elif all(key != name for name, _ in self._owners.values()):
                result[key] = value
        return result

    def own(self, label: str, values: Mapping[str, Any]) -> dict[str, Any]:
        """A member's entries, under its family's names."""
        return {name: values[whole] for whole, (name, x) in self._owners.items() if x == label and whole in values}

    def point_of(self, label: str, point: Point) -> Point:
        return Point(self.own(label, point.value), self.own(label, point.log))

    def _each(self, point: Point) -> list[tuple[Family, Point]]:
        return [(family, self.point_of(label, point)) for label, family in self.members.items()]

    def _joined(self, points: Iterable[Point], into: Point) -> Point:
        labelled = list(zip(self.members, points, strict=True))
        own = ({f"{name}:{label}": x for label, point in labelled for name, x in point[i].items()} for i in (0, 1))
        return Point(*(old | new for old, new in zip(into, own, strict=True)))

    def complete(self, point: Point) -> Point:
        return self._joined((family.complete(own) for family, own in self._each(point)), point)

    def components(self, fixed: Mapping[str, Scalar], sample: Sample) -> list[tuple[Family, dict[str, Scalar], Sample]]:
        return [
            (x, self.own(label, fixed), own) for (label, x), own in zip(self.members.items(), sample.given, strict=True)
        ]

    def objective(self, function: Objective, point: Point, sample: Sample) -> Scalar:
        return sum(function(*member, own) for member, own in zip(self._each(point), sample.given, strict=True))

    def sample_of(self, name: str, sample: Sample) -> Sample:
        return sample if sample.given is None else sample.given[list(self.members).index(self._owners[name][1])]

    def frame(self, name: str, earlier: Point, sample: Sample) -> tuple[Scalar, Scalar]:
        own, label = self._owners[name]
        return self.members[label].frame(own, self.point_of(label, earlier), self.sample_of(name, sample))

    def start(self, sample: Sample, fixed: Mapping[str, Scalar], objective: Callable[[Point], Scalar]) -> Point:
        parts = self.components(fixed, sample)
        starts = (x.start(own, known, partial(log_likelihood, x, sample=own)) for x, known, own in parts)
        return self._joined(starts, Point({}, {}))

    def check(self, values: Mapping[str, float] | None = None) -> None:
        for label, family in self.members.items():
            family.check(values and self.own(label, values))

    def _log_cumulative(self, point: Point, time: Array) -> Array:
        times = jnp.atleast_1d(time)
        return reduce(jnp.logaddexp, (_log_cumulative(*x, times) for x in self._each(point))).reshape(jnp.shape(time))

    def log_hazards(self, point: Point, times: Array) -> Array:
        """By member and time."""

        def at(time: Scalar) -> Array:
            return jnp.stack([Quantity(family, "hazard", time).linked(own) for family, own in self._each(point)])

        return jnp.vectorize(at, signature="()->(n)")(times).T

    def hazards(self, point: Point, sample: Sample) -> Hazards:
        def sum_log_hazard(weight: Array) -> Scalar:
            return logsumexp(self.log_hazards(point, sample.time), axis=0) @ weight

        return Hazards(0.0, self._log_cumulative(point, sample.time), sum_log_hazard)

    def log_rise(self, point: Point, spans: Spans) -> Array:
        return reduce(jnp.logaddexp, (family.log_rise(own, spans) for family, own in self._each(point)))

    def time(self, point: Point, log_cumulative: Array) -> Array:
        (family, own), *others = self._each(point)
        return jnp.exp(self._root(point, log_cumulative)) if others else family.time(own, log_cumulative)

    def solves_for(self, quantity: str) -> bool:
        return quantity in self.NEED_QUANTILES or not quantity

    def only(self, labels: Iterable[str]) -> Separate:
        return Separate(tuple((label, self.members[label]) for label in labels), self.in_series)

    def _label(self, text: str) -> str:
        if text not in self.members:
            raise unknown("mode" if self.in_series else "group", text, self.members)
        return text

    def quantities(self, words: Any) -> dict[str, Quantity]:
        return labelled(words, self._quantity)

    def _quantity(self, word: Any) -> tuple[str, Quantity]:
        """A label and its quantity: a member's, that of modes in series, or one that compares members."""
        if not isinstance(word, str):
            return parse_quantity(word, self)
        if word in self._owners:
            return word, Quantity(self, word)
        head, _, rest = word.partition(":")
        if head == "stress-strength" and not self.in_series:
            return word, self._outlasts(*([label] for label in pair_of(word, self.members)))
        if head == "share" and self.in_series:
            return word, self._outlasts([each for each in self.members if each != self._label(rest)], [rest])
        text, joint, label = min((word.partition(x) for x in (" of ", " without ")), key=lambda parts: len(parts[0]))
        if joint == " of ":
            name, inner = parse_quantity(text, self.members[self._label(label)])
            return f"{name} of {label}", Derived(self, "", rule=_of_member, inner=inner, members=(self.only([label]),))
        if not self.in_series:
            raise InputError(f"Say which group {shorten(word)} is for: '{text} of {next(iter(self.members))}'.")
        kept = self.only(each for each in self.members if not joint or each != self._label(label))
        name, inner = parse_quantity(text, kept)
        return name + joint + label, Derived(self, "", rule=_of_some, inner=inner)

    def _outlasts(self, first: list[str], second: list[str]) -> Quantity:
        return Derived(self, "", rule=_outlasting, own_link=SURVIVAL, members=(self.only(first), self.only(second)))


def families_of(model: Any, labels: list[str]) -> dict[str, Family]:
    """One family for all, or a dict by label in which those left out are Weibull."""
    if not isinstance(model, Mapping) or "parameters" in model:
        return dict.fromkeys(labels, parse_family(model))
    given = {str(label): parse_family(each) for label, each in model.items()}
    for label in given.keys() - set(labels):
        raise unknown("group or mode in the model:", label, labels[:30])
    return {label: given.get(label) or parse_family("weibull") for label in labels}


def pair_of(word: str, labels: Iterable[str]) -> tuple[str, str]:
    """The two groups in `stress-strength:A,B`, whose names may hold commas too."""
    text, labels = word.partition(":")[2], list(labels)
    for place in (index for index, character in enumerate(text) if character == ","):
        first, second = text[:place].strip(), text[place + 1 :].strip()
        if first in labels and second in labels and first != second:
            return first, second
    some = ", ".join(map(shorten, labels[:12])) + ", ..." * (len(labels) > 12)
    raise InputError(f"{shorten(word)} must name two groups, the strength and then the stress. The groups are {some}.")


def _of_member(quantity: Derived, point: Point) -> Scalar:
    member = quantity.members[0]
    assert isinstance(member, Separate) and quantity.inner is not None
    return quantity.inner.linked(member.point_of(next(iter(member.members)), point))


def _of_some(quantity: Derived, point: Point) -> Scalar:
    assert quantity.inner is not None
    return quantity.inner.linked(point)


def _log_cumulative(family: Family, point: Point, times: Array) -> Array:
    """At any times: nothing of a positive life has passed by time 0."""
    born = (times > 0) | (not family.positive_times)
    return jnp.where(born, family.log_cumulative(point, jnp.where(born, times, 1)), -700)


def _outlasting(quantity: Derived, point: Point) -> Scalar:
    """-log(-log P(X > Y)), as a mean over whichever life is the narrower: the other's survival is smooth across it."""

    def over(own: Family, other: Family) -> tuple[Scalar, Scalar, Scalar]:
        heights = jnp.clip(other._log_cumulative(point, own.time(point, _NODES)), -700, 7)
        steepness = jnp.max(jnp.diff(jnp.exp(lax.stop_gradient(log_failing(heights)))))
        return logsumexp(_LOG_WEIGHTS - jnp.exp(heights)), logsumexp(_LOG_WEIGHTS + log_failing(heights)), steepness

    first, second = quantity.members
    (wins, loses, steep), (lost, won, other_steep) = over(second, first), over(first, second)
    wins, loses = jnp.where(steep <= other_steep, jnp.stack([wins, loses]), jnp.stack([won, lost]))
    likely = wins > loses
    return -jnp.log(-jnp.where(likely, jnp.log1p(-jnp.exp(jnp.where(likely, loses, -1))), wins))

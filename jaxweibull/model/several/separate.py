"""One model of several groups or failure modes, each with its own family and parameters, such as `shape:seal`."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Mapping
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jax.scipy.special import logsumexp

from jaxweibull.errors import InputError, shorten, unknown
from jaxweibull.model.life_model import Component, Hazards, LifeModel, ObjectiveFunction, Point
from jaxweibull.model.numerics.special import LOG_ZERO
from jaxweibull.model.numerics.tracing import Scalar, vmap_scalars
from jaxweibull.model.objectives import log_likelihood
from jaxweibull.model.quantities import SURVIVAL, Quantity, labelled, parse_quantity
from jaxweibull.model.sample import Array, Sample, Spans
from jaxweibull.model.several import shares
from jaxweibull.model.several.outlasting import STRESS_STRENGTH, Outlasting, pair_of
from jaxweibull.model.several.structure import Derived, Structure, needing_a_failure


class Separate(Structure):
    """A model whose *members* are failure modes if they are `in_series`, and otherwise groups.

    A sample's `given` holds a sample for each member. Used as one distribution, the model is the time of the first
    failure among the members. A point from `among` leaves some modes out, so that the system's life with and without
    each mode is one piece of compiled code.

    A parameter that is `common` has one value for all the members, and keeps its plain name. One that is `tied`,
    such as `scale:b`, follows from the others. A subclass's `complete` adds it to any point that holds those. A point
    may hold only some of the parameters, so it must look first.
    """

    def __init__(
        self,
        members: tuple[tuple[str, LifeModel], ...],
        in_series: bool,
        common: tuple[str, ...] = (),
        tied: tuple[str, ...] = (),
    ) -> None:
        self.arguments = members, in_series, common, tied
        self.tied = tied
        self.has_steps = any(family.has_steps for _, family in members)
        self.members = dict(members)
        self.in_series = in_series
        self.common = common
        self.noun = "mode" if in_series else "group"
        self.name = ", ".join(dict.fromkeys(family.name for _, family in members))
        self.positive_times = all(family.positive_times for _, family in members)
        self.ranges = {name: members[0][1].ranges[name] for name in common}
        self._names: dict[str, dict[str, str]] = {}  # by member, from its family's names to the model's
        self._owners: dict[str, tuple[str, str]] = {}  # and back to a name and a member, for those that have just one
        aliases: dict[str, str] = {}
        for label, family in members:
            own = [name for name in (*family.ranges, *family.aliases) if family.aliases.get(name, name) not in common]
            self._names[label] = {name: name for name in common} | {name: f"{name}:{label}" for name in own}
            own = [name for name in own if f"{family.aliases.get(name, name)}:{label}" not in tied]
            self._owners |= {f"{name}:{label}": (name, label) for name in own}
            self.ranges |= {f"{name}:{label}": kind for name, kind in family.ranges.items() if name in own}
            aliases |= {f"{name}:{label}": f"{meant}:{label}" for name, meant in family.aliases.items() if name in own}
        self.aliases = aliases
        if "threshold" in self.ranges.values():
            raise InputError(
                "A family with a threshold, such as weibull3, cannot be joined with other groups or modes."
            )
        self._check_size(f"Use fewer {self.noun}s.")

    @property
    def _steady(self) -> Separate:
        """The members under the first step's stress throughout."""
        members = tuple((label, family.families[0]) for label, family in self.members.items())
        return Separate(members, self.in_series, tuple(name for name in self.common if name in members[0][1].ranges))

    def shared(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Priors or values by parameter, under the model's full names.

        A name without a member stands for that parameter of each. A member's name may hold a table of its own.
        """
        result = {whole: given[name] for whole, (name, _) in self._owners.items() if name in given}
        for key, value in given.items():
            if key in self.members and isinstance(value, Mapping):
                result |= {f"{name}:{key}": each for name, each in value.items()}
            elif all(key != name for name, _ in self._owners.values()):
                result[key] = value
        for name in self.common:
            if any(f"{name}:{label}" in result for label in self.members):
                raise InputError(f"The {self.noun}s share {name}, so give it once, as {name}, for no one {self.noun}.")
        return result

    def own(self, label: str, values: Mapping[str, Any]) -> dict[str, Any]:
        """A member's entries, under its family's names."""
        return {name: values[whole] for name, whole in self._names[label].items() if whole in values}

    def is_of_a_member(self, name: str) -> bool:
        """Whether a name stands for a parameter of some member's family, and not for one that a subclass adds."""
        return any(name in names.values() for names in self._names.values())

    def point_of(self, label: str, point: Point) -> Point:
        return self.members[label].complete(Point(self.own(label, point.value), self.own(label, point.log)))

    def lives(self, point: Point, given: Any = None) -> list[tuple[LifeModel, Point]]:
        return [(family, self.point_of(label, point)) for label, family in self.members.items()]

    def _joined(self, points: Iterable[Point], into: Point) -> Point:
        """The point `into`, with each member's parameters added under the model's names."""
        values, logs = dict(into.value), dict(into.log)
        for names, point in zip(self._names.values(), points, strict=True):
            values |= {names[name]: value for name, value in point.value.items() if name in names}
            logs |= {names[name]: log for name, log in point.log.items() if name in names}
        return Point(values, logs)

    def complete(self, point: Point) -> Point:
        return self._joined((own for _, own in self.lives(point)), point)

    def shape_of(self, alias: str) -> str:
        return self._names[self._owners[alias][1]]["shape"]

    def _parts(self, fixed: Mapping[str, Scalar], sample: Sample) -> list[Component]:
        members = zip(self.members.items(), sample.given, strict=True)
        return [(family, self.own(label, fixed), own) for (label, family), own in members]

    def components(self, fixed: Mapping[str, Scalar], sample: Sample) -> list[Component]:
        parts = self._parts(fixed, sample)
        if set(self.common) <= fixed.keys() and not self.tied:
            return [each for family, known, own in parts for each in family.components(known, own)]
        found = [needing_a_failure(self, fixed, sample)]
        for label, (family, known, own) in zip(self.members, parts, strict=True):
            settled = {*self.common, *(family.aliases.get(name, name) for name in known)}
            settled |= {name for name, whole in self._names[label].items() if whole in self.tied}
            if family.ranges.keys() - settled:
                found.append(needing_a_failure(family, known, own))
        return found

    def objective(self, function: ObjectiveFunction, point: Point, sample: Sample) -> Scalar:
        return sum(function(*member, own) for member, own in zip(self.lives(point), sample.given, strict=True))

    def sample_of(self, name: str, sample: Sample) -> Sample:
        if sample.given is None or name not in self._owners:
            return sample
        return sample.given[list(self.members).index(self._owners[name][1])]

    @property
    def order(self) -> tuple[str, ...]:
        """Those of no one member, and then each member's own. A member's paces precede those whose frames read them."""
        own = (self._names[label][name] for label, family in self.members.items() for name in _order_of(family))
        return *(name for name in self.ranges if name not in self._owners), *filter(self._owners.__contains__, own)

    def frame(self, name: str, earlier: Point, sample: Sample) -> tuple[Scalar, Scalar]:
        if name not in self._owners:
            return super().frame(name, earlier, sample)
        own, label = self._owners[name]
        return self.members[label].frame(own, self.point_of(label, earlier), self.sample_of(name, sample))

    def frame_of_maximum(self, name: str, earlier: Point, sample: Sample) -> tuple[Scalar, Scalar]:
        if name not in self._owners:
            return self.frame(name, earlier, sample)
        own, label = self._owners[name]
        return self.members[label].frame_of_maximum(own, self.point_of(label, earlier), self.sample_of(name, sample))

    def start(self, sample: Sample, fixed: Mapping[str, Scalar], objective: Callable[[Point], Scalar]) -> Point:
        """Each member's own start, given the mean of the common parameters' starts, weighted by the failures."""
        known = dict(fixed)
        if unknowns := [name for name in self.common if name not in fixed]:
            apart = self._starts(fixed, sample)
            failures = jnp.array([own.failures + 1e-9 for own in sample.given])
            for name in unknowns:
                is_positive = self.is_positive(name)
                values = jnp.array([(point.log if is_positive else point.value)[name] for point in apart])
                mean = values @ failures / failures.sum()
                known[name] = jnp.exp(mean) if is_positive else mean
        own = self._joined(self._starts(known, sample), Point({}, {}))
        common = self.point({name: known[name] for name in self.common})
        return Point(own.value | common.value, own.log | common.log)

    def _starts(self, fixed: Mapping[str, Scalar], sample: Sample) -> list[Point]:
        parts = self._parts(fixed, sample)
        return [family.start(own, known, partial(log_likelihood, family, sample=own)) for family, known, own in parts]

    def check(self, values: Mapping[str, float] | None = None) -> None:
        for label, family in self.members.items():
            has_tie = any(whole in self.tied for whole in self._names[label].values())
            family.check(None if has_tie else values and self.own(label, values))

    def among(self, point: Point, present: Iterable[Scalar]) -> Point:
        """The point at which only the members whose entry is positive can fail."""
        flags = {f"present {label}": flag for label, flag in zip(self.members, present, strict=True)}
        return Point(point.value | flags, point.log)

    def _by_member(self, point: Point, function: Callable[[LifeModel, Point], Array]) -> Array:
        """Stack a function of each member, such as its hazards. Three or more of one family are traced only once."""
        families, points = zip(*self.lives(point), strict=True)
        if len(families) > 2 and len(set(families)) == 1 and len(set(map(jax.tree.structure, points))) == 1:
            stacked = jax.tree.map(lambda *leaves: jnp.array(leaves), *points)
            found = jax.vmap(partial(function, families[0]))(stacked)
        else:
            found = jnp.stack(list(map(function, families, points)))
        present = jnp.array([point.value.get(f"present {label}", 1.0) for label in self.members])
        return found if len(families) == 1 else jnp.where(present[:, None] > 0, found, LOG_ZERO)

    def _log_cumulative(self, point: Point, time: Array) -> Array:
        by_member = self._by_member(point, partial(_log_cumulative, times=jnp.ravel(time)))
        return _log_sum(by_member).reshape(jnp.shape(time))

    def log_hazards(self, point: Point, times: Array) -> Array:
        """The log hazards, by member and time."""

        def of_member(family: LifeModel, own: Point) -> Array:
            return vmap_scalars(lambda time: Quantity(family, "hazard", time).linked(own))(times)

        return self._by_member(point, of_member)

    def hazards(self, point: Point, sample: Sample) -> Hazards:
        def sum_log_hazard(weight: Array) -> Scalar:
            return _log_sum(self.log_hazards(point, sample.time)) @ weight

        return Hazards(0.0, self._log_cumulative(point, sample.time), sum_log_hazard)

    def log_rise(self, point: Point, spans: Spans) -> Array:
        return _log_sum(self._by_member(point, lambda family, own: family.log_rise(own, spans)))

    def time(self, point: Point, log_cumulative: Array) -> Array:
        (family, own), *others = self.lives(point)
        return jnp.exp(self._root(point, log_cumulative)) if others else family.time(own, log_cumulative)

    def solves_for(self, quantity: str) -> bool:
        return quantity in self.NEED_QUANTILES or not quantity

    def only(self, labels: Iterable[str]) -> Separate:
        """The model of just these members."""
        return Separate(tuple((label, self.members[label]) for label in labels), self.in_series, self.common)

    def _label(self, text: str) -> str:
        if text not in self.members:
            raise unknown(self.noun, text, self.members)
        return text

    def of_member(self, label: str, quantity: Quantity) -> Quantity:
        """A quantity of a member's family, as one of this model."""
        whole = Quantity(self, self._names[label].get(quantity.kind, ""))
        if quantity.is_parameter and whole.is_parameter:
            return whole
        return Derived(self, "", rule=_of_member, inner=quantity, members=(self.only([label]),))

    def quantities(self, words: Any) -> dict[str, Quantity]:
        return labelled(words, self._quantity)

    def _quantity(self, word: Any) -> tuple[str, Quantity]:
        """A label and its quantity: a member's, that of modes in series, or one that compares members."""
        if not isinstance(word, str):
            return parse_quantity(word, self)
        if Quantity(self, word).is_parameter:
            return word, Quantity(self, word)
        for label, names in self._names.items():
            for name in (name for name, whole in names.items() if whole == word):  # a tied parameter
                return word, self.of_member(label, Quantity(self.members[label], name))
        if self.has_steps:
            label, quantity = self._steady._quantity(word)
            return label, self.adopted(quantity)
        head, _, rest = word.partition(":")
        if head in self.common and rest in self.members:
            return word, Quantity(self, head)
        if head.startswith(STRESS_STRENGTH) and not self.in_series:
            first, second = pair_of(word, self.members)
            return word, self._outlasts([first], [second], Outlasting.parse(head))
        if head == "share" and self.in_series:
            others = [each for each in self.members if each != self._label(rest)]
            if len(others) == 1:
                return word, self._outlasts(others, [rest], Outlasting())
            return word, Derived(self, "", self._present([rest]), rule=_share, own_link=SURVIVAL)
        splits = [word.partition(" of "), word.partition(" without ")]
        text, preposition, label = min(splits, key=lambda parts: len(parts[0]))  # at whichever comes first
        if preposition == " of ":
            name, inner = parse_quantity(text, self.members[self._label(label)])
            return f"{name} of {label}", Derived(self, "", rule=_of_member, inner=inner, members=(self.only([label]),))
        if not self.in_series:
            raise InputError(f"Say which group {shorten(word)} is for: '{text} of {next(iter(self.members))}'.")
        kept = self.only(each for each in self.members if not preposition or each != self._label(label))
        name, inner = parse_quantity(text, kept)
        name += preposition + label
        if len(kept.members) == 1:
            return name, self.adopted(inner)
        whole = parse_quantity(text, self)[1]
        return name, Derived(self, "", self._present(kept.members), rule=_among, inner=whole)

    def _present(self, labels: Container[str]) -> tuple[float, ...]:
        return tuple(float(label in labels) for label in self.members)

    def _outlasts(self, first: list[str], second: list[str], rule: Outlasting) -> Quantity:
        return Derived(self, "", rule=rule, own_link=SURVIVAL, members=(self.only(first), self.only(second)))


def _order_of(family: LifeModel) -> tuple[str, ...]:
    return family.order if family.has_steps else tuple(family.ranges)


def _of_member(quantity: Derived, point: Point) -> Scalar:
    member = quantity.members[0]
    assert isinstance(member, Separate) and quantity.inner is not None
    return quantity.inner.linked(member.point_of(next(iter(member.members)), point))


def _among(quantity: Derived, point: Point) -> Scalar:
    assert isinstance(quantity.family, Separate) and quantity.inner is not None
    return quantity.inner.linked(quantity.family.among(point, quantity.argument))


def _log_sum(logs: Array) -> Array:
    """The log of the sum over the members."""
    return logs[0] if len(logs) == 1 else logsumexp(logs, axis=0)


def _log_cumulative(family: LifeModel, point: Point, times: Array) -> Array:
    """The log cumulative hazard at times of any sign. A life that is positive has next to none until after time 0."""
    born = (times > 0) | (not family.positive_times)
    return jnp.where(born, family.log_cumulative(point, jnp.where(born, times, 1)), -700)


def _share(quantity: Derived, point: Point) -> Scalar:
    """The share of the one mode whose entry in the quantity's argument is 1."""
    system = quantity.family
    assert isinstance(system, Separate)
    return shares.linked_share(
        is_own=jnp.array(quantity.argument) > 0,
        families=system.members.values(),
        quantiles=system._by_member(lax.stop_gradient(point), lambda family, own: family.time(own, shares.LEVELS)),
        log_cumulatives=lambda times: system._by_member(point, partial(_log_cumulative, times=times)),
        log_hazards=partial(system.log_hazards, point),
    )

"""Simulates life tests of several samples: a design for each, one joint scheme, or failure modes in one sample."""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxweibull.data.schemes import parse_scheme
from jaxweibull.errors import InputError, whole_number
from jaxweibull.model.designs.catalogue import PLAIN, parse_design
from jaxweibull.model.designs.design import Design, Procedure
from jaxweibull.model.designs.lives import Distribution
from jaxweibull.model.designs.outcomes import Outcome, failures_first
from jaxweibull.model.sample import Array, Extras, Sample, Spans, Weights
from jaxweibull.model.several.regression import Covariates
from jaxweibull.model.several.separate import Separate
from jaxweibull.model.several.structure import Structure
from jaxweibull.model.words import listed

_MOST_JOINT_UNITS = 2_000  # every failure looks at each of them


def _members(life: Distribution, levels: Covariates | None) -> list[Distribution]:
    """The life distribution of each group, or at each level of stress."""
    assert isinstance(life.family, Structure)
    return [Distribution(*each) for each in life.family.lives(life.point, levels)]


def _together(samples: list[Sample], levels: Covariates | None) -> Sample:
    """One sample with the rows of all these, after one of no weight that marks the first failure."""
    first = jnp.min(jnp.array([jnp.where(each.failures > 0, each.time[0], jnp.inf) for each in samples]))
    time = jnp.concatenate([each.time for each in samples])
    weights = jax.tree.map(lambda *parts: jnp.concatenate([jnp.zeros(1), *parts]), *(each.weights for each in samples))
    whole = Sample.of_times(jnp.append(jnp.minimum(first, time.max()), time), weights)
    if samples[0].intervals:
        spans = [_with_leading_row(each.intervals) for each in samples if each.intervals]
        intervals = jax.tree.map(lambda *parts: jnp.concatenate([parts[0][:1], *parts]), *spans)
        whole = whole._replace(extras=Extras(intervals))
    if levels is None:
        return whole._replace(given=tuple(samples))
    level = np.repeat(range(len(samples)), [len(each.time) for each in samples])
    return whole._replace(given=Covariates(levels.offsets[:, np.r_[0, level]], levels.spread))


def _with_leading_row(spans: Spans) -> Spans:
    """Add a row of no weight, to match the sample's own rows, which are one more than the inspections."""
    kept = (True, True, False)  # the new row copies the first row's ends, but not its weight
    return Spans(*(jnp.append(field[:1] * is_kept, field) for field, is_kept in zip(spans, kept, strict=True)))


def _each(life: Distribution, uniform: Array, procedures: tuple[Procedure, ...], levels: Covariates | None) -> Outcome:
    """Run each sample's own test, on its share of the random numbers."""
    shares = jnp.split(uniform, np.cumsum([each.draws for each in procedures])[:-1])
    samples, durations = zip(*map(Procedure.run, procedures, _members(life, levels), shares), strict=True)
    return Outcome(_together(list(samples), levels), jnp.max(jnp.array(durations)))


def _joint(life: Distribution, uniform: Array, scheme: Array, group: Array, levels: Covariates | None) -> Outcome:
    """Run one progressive scheme on the units of all the samples. `group` holds the sample of each unit.

    The units stand in a random order, and each withdrawal takes the first that are still on test.
    """
    members = _members(life, levels)
    for_lives, for_order = uniform.reshape(2, -1)
    belongs = group[jnp.argsort(for_order)] == np.arange(len(members))[:, None]  # by sample and unit
    lives = jnp.where(belongs, jnp.stack([member.lifetimes(for_lives) for member in members]), 0).sum(axis=0)

    def advance(on_test: jax.Array, withdrawn: Array) -> tuple[jax.Array, tuple[Array, ...]]:
        units = jnp.arange(len(lives))
        first = jnp.argmin(jnp.where(on_test, lives, jnp.inf))
        fails = units == first
        leaves = on_test & ~fails & (jnp.cumsum(on_test & ~fails) <= withdrawn)
        counts = ((belongs & each).sum(axis=1, dtype=float) for each in (fails, leaves, on_test))
        return on_test & ~fails & ~leaves, (lives[first], *counts)

    time, *weights = lax.scan(advance, jnp.ones(len(lives), bool), scheme)[1]
    samples = [failures_first(time, Weights(*(each[:, index] for each in weights))) for index in range(len(members))]
    return Outcome(_together(samples, levels), time[-1])


def _modes(life: Distribution, uniform: Array, procedure: Procedure) -> Outcome:
    """Run the test on the system, and draw each failure's mode in proportion to the modes' hazards at its time."""
    family = life.family
    assert isinstance(family, Separate)
    sample, duration = procedure.run(life, uniform[: procedure.draws])
    shares = jnp.cumsum(jax.nn.softmax(family.log_hazards(life.point, sample.time), axis=0), axis=0)
    mode = jnp.sum(shares[:-1] < uniform[procedure.draws :][: len(sample.time)], axis=0)
    failed = [sample.weights.failed * (mode == index) for index in range(len(family.members))]
    parts = tuple(
        failures_first(sample.time, Weights(own, sample.units - own, sample.weights.at_risk)) for own in failed
    )
    return Outcome(sample._replace(given=parts), duration)


def design_of_modes(given: Any) -> Design:
    """A design for one sample, in which each failure has a mode."""
    design = copy(parse_design(given))
    if not (design.has_exact_times and design.is_built_in):
        raise InputError(
            f"Failure modes are simulated under the designs that ship with exact times, not {design.name}."
        )
    design.procedure = Procedure(_modes, 2 * design.procedure.draws, {"procedure": design.procedure})
    design.has_pivots = False
    return design


def design_of_samples(given: Any, count: int, levels: Covariates | None = None) -> Design:
    """A design for `count` groups or levels: `joint`, `each` with one for every sample, or any other for them all."""
    name = given.get("design") if isinstance(given, Mapping) else None
    if name == "joint":
        design = _joint_design(given, count, levels)
    else:
        design = _design_for_each(given, name == "each", count, levels)
    design.has_pivots = False
    return design


def _design_for_each(given: Any, is_listed: bool, count: int, levels: Covariates | None) -> Design:
    """Independent tests, under the designs that `given` lists, or else all under the one that it is."""
    if is_listed:
        own = [parse_design(each) for each in _one_each(given, "schemes", count)]
    else:
        own = [parse_design(given)] * count
    if len({each.has_exact_times for each in own}) > 1:
        raise InputError("Either every sample has the design inspections, or none has.")
    procedures = tuple(each.procedure for each in own)
    draws = sum(each.draws for each in procedures)
    planned = [each.failures for each in own if each.failures]
    design = copy(own[0])
    design.procedure = Procedure(_each, draws, {"procedures": procedures, "levels": levels})
    design.units = sum(each.units for each in own)
    design.rows = max(each.rows for each in own)
    design.failures = sum(planned) if len(planned) == len(own) else None
    design.is_built_in = all(each.is_built_in for each in own)
    if is_listed:
        design.name = "each"
        design.spelling = " | ".join(str(each.spelling if each.name == PLAIN else each) for each in own)
        design.settings = {"scheme": design.spelling}
    return design


def _one_each(table: Mapping[str, Any], key: str, count: int, *others: str) -> list[Any]:
    """The list under `key`, with an entry for each sample. The table must hold the keys `others` too, and no more."""
    if table.keys() != {"design", key, *others} or len(listed(table[key])) != count:
        keys = "".join(f"{each} and " for each in others)
        raise InputError(
            f"The design {table['design']} takes {keys}{key}: a list with one for each of the {count} samples."
        )
    return listed(table[key])


def _joint_design(table: Mapping[str, Any], count: int, levels: Covariates | None) -> Design:
    sizes = _one_each(table, "units", count, "scheme")
    units = [whole_number("Each sample's units", size, 1, _MOST_JOINT_UNITS) for size in sizes]
    design = parse_design({"design": PLAIN, "scheme": table["scheme"]})
    if design.units != whole_number("The units of a joint test", sum(units), 1, _MOST_JOINT_UNITS):
        raise InputError(f"The joint scheme is for {design.units:,} units, but the samples have {sum(units):,}.")
    constants = {
        "scheme": np.array(parse_scheme(table["scheme"])),
        "group": np.repeat(range(count), units),
        "levels": levels,
    }
    design.name = "joint"
    design.procedure = Procedure(_joint, 2 * design.units, constants)
    design.settings |= {"samples": units}
    return design

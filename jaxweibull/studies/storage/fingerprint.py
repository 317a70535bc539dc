"""A study's fingerprint: plain values that tell whether a folder holds the same study.

Words are compared once parsed, so spelling does not matter. A prior, and a user's own family, design or quantity,
are known by their values at fixed points around the truths.
"""

from __future__ import annotations

import json
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxweibull.engine.compiling import compiled
from jaxweibull.engine.sources import outcomes, stream
from jaxweibull.errors import shorten
from jaxweibull.model.designs.catalogue import PLAIN
from jaxweibull.model.families.catalogue import FAMILIES
from jaxweibull.model.life_model import LifeModel
from jaxweibull.model.numerics.tracing import vmap_scalars
from jaxweibull.model.priors.prior import Prior, width_at
from jaxweibull.model.quantities import Quantity
from jaxweibull.model.sample import Array, Sample
from jaxweibull.studies.blocks import Simulator
from jaxweibull.studies.layout import Layout
from jaxweibull.studies.several import settings_of

Fingerprint = dict[str, dict[str, Any]]

WIDENED = "widened_prior"  # a setting only of studies in which a default prior is wider than usual
OWN_FAMILY = "the family's functions"

# The points are part of the stored format.
_POINTS = 48
_REACH = 5.0  # how far they go from a truth, on the log scale
_TOLERANCE = 1e-8  # for rounding, which differs between machines
_COLUMNS = {"objectives": "objective", "methods": "method", "losses": "loss", "quantities": "quantity"}


def fingerprint(simulator: Simulator, layout: Layout) -> Fingerprint:
    """The study's `settings`, and the values of its `functions` as text, since JSON has no infinity."""
    study = simulator.study
    setup = simulator.setup
    family = setup.model.family
    designs = [case.design for case in setup.designs[: len(study.schemes)]]
    settings = {
        "seed": study.seed,
        "common_random_numbers": study.common_random_numbers,
        "model": family.name,
        "parameters": [[name, kind if isinstance(kind, str) else list(kind)] for name, kind in family.ranges.items()],
        "truths": [truth.words for truth in setup.truths],
        "fix": [truth.model.fixed for truth in setup.truths] if setup.model.fixed else None,
        "schemes": [design.settings["scheme"] if design.name == PLAIN else str(design) for design in designs],
    }
    for key, column in (_COLUMNS | {"intervals": "interval"}).items():
        settings[key] = list(dict.fromkeys(each[column] for each in layout.estimators if each.get(column)))
    settings["level"] = setup.level if settings["intervals"] else None
    settings |= json.loads(json.dumps(settings_of(study, setup.formulation), default=float))
    if study.priors:
        settings["priors"] = list(study.priors)
    if setup.prior_width > width_at(1.0):
        settings[WIDENED] = True
    settings["estimators"] = [" ".join(filter(None, each.values())) for each in layout.estimators]

    for label, quantity in {estimator.label: estimator.quantity for estimator in setup.estimators}.items():
        is_renamed = label.partition(":")[0] != quantity.kind  # a dict may label a word anyhow
        if quantity.function is None and (is_renamed or quantity.argument):
            settings[f"the quantity {label}"] = [quantity.kind, np.array(quantity.argument).tolist()]
    return {"settings": settings, "functions": function_values(simulator)}


def function_values(simulator: Simulator) -> dict[str, str]:
    """The values of the priors, and of the user's own family, designs and quantities."""
    setup = simulator.setup
    family = setup.model.family
    schemes = len(simulator.study.schemes)
    designs = [case.design for case in setup.designs[:schemes]]
    truths = [simulator.truths(index * schemes)[0] for index in range(min(len(setup.truths), _POINTS))]
    points = _points(family, truths)
    functions = {}
    if family is not FAMILIES.get(family.name):
        functions[OWN_FAMILY] = _family_values(family, points).ravel()
    for index, design in enumerate(designs):
        if not design.is_built_in:
            source = simulator.estimation(index).samples.source
            sample, duration = outcomes(source, stream(0), np.arange(_POINTS))
            weights = sample.weights
            sums = [np.vecdot(sample.time, weights.failed), np.vecdot(sample.time, weights.censored), duration]
            functions[f"the design {design}"] = np.array(sums).ravel()
    used_priors = setup.priors if setup.prior_in_words is not None else {}
    for name, prior in used_priors.items():
        bounds = [end for density in prior.densities.values() for end in (density.low, density.high)]
        functions[f"the prior {name or ''}".strip()] = np.r_[_prior_values(prior, points), bounds]
    for label, quantity in {estimator.label: estimator.quantity for estimator in setup.estimators}.items():
        if quantity.function is not None:
            functions[f"the quantity {label}"] = _quantity_values(quantity, points)
    return {name: " ".join(f"{value:.12g}" for value in values) for name, values in functions.items()}


def differing_functions(old: dict[str, str], new: dict[str, str]) -> list[str]:
    """The names of those whose values differ by more than rounding."""
    return [name for name in old | new if not _agree(old.get(name, ""), new.get(name, ""))]


def differences(stored: Fingerprint, given: Fingerprint) -> list[str]:
    """A phrase for each thing that differs. What only follows from another difference is left out."""
    old, new = stored["settings"], given["settings"]
    keys = [key for key in old | new if old.get(key) != new.get(key)]
    primary = [key for key in keys if key not in ("estimators", "parameters") and not key.startswith("the ")]
    found = [_contrast(key, old.get(key), new.get(key)) for key in primary or keys]
    if not {"model", "parameters", "truths", "fix"}.isdisjoint(keys):  # then the points differ too
        return found
    old, new = stored["functions"], given["functions"]
    names = [name for name in differing_functions(old, new) if not found or (name in old and name in new)]
    return found + [f"the values of {name}" for name in names]


def _contrast(key: str, old: Any, new: Any) -> str:
    """A setting's two values. Of two lists of one length, the first entries that differ."""
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        old, new = next(pair for pair in zip(old, new, strict=True) if pair[0] != pair[1])
    return f"{key} ({shorten(old, 100)[1:-1]} there, {shorten(new, 100)[1:-1]} here)"


def _agree(first: str, second: str) -> bool:
    old, new = (np.array(text.split(), dtype=float) for text in (first, second))
    sizes = np.abs(old[np.isfinite(old)])
    floor = 1e-4 * _TOLERANCE * np.median(sizes) if len(sizes) else 0.0
    return len(old) == len(new) and np.allclose(old, new, rtol=_TOLERANCE, atol=floor, equal_nan=True)


def _fractions(axis: int) -> Array:
    """Numbers spread over (0, 1), in an order that differs from one axis to the next."""
    return (np.arange(1, _POINTS + 1) * np.exp(1 / (axis + 2))) % 1


def _points(family: LifeModel, truths: list[dict[str, float]]) -> dict[str, Array]:
    """Parameter values, most of them near a truth and some far off."""
    points = {}
    for axis, (name, kind) in enumerate(family.ranges.items(), start=1):
        centre = np.resize([truth[name] for truth in truths], _POINTS)
        step = _REACH * (2 * _fractions(axis) - 1) ** 3
        if isinstance(kind, tuple):
            points[name] = kind[0] + (kind[1] - kind[0]) * _fractions(axis)
        else:
            points[name] = centre * np.exp(step) if family.is_positive(name) else centre + step * (1 + abs(centre))
    return points


def _family_at(family: LifeModel, points: dict[str, Array]) -> Array:
    def one(values: dict[str, Array], log_cumulative: Array) -> Array:
        point = family.point(values)
        time = family.time(point, log_cumulative)
        at_time = [Quantity(family, kind, time).linked(point) for kind in ("reliability", "hazard")]
        return jnp.stack([time, *at_time, family.mean(point)])

    return jax.vmap(one)(points, 8 * _fractions(0) - 6)


_family_values = compiled(_family_at, (0,))


@compiled
def _prior_values(prior: Prior, points: dict[str, Array]) -> Array:
    sample = Sample.at(jnp.asarray(1.7))  # a default prior is relative to the sample's typical time
    return vmap_scalars(lambda values: prior.log_working_density(prior.family.point(values), sample))(points)


@compiled
def _quantity_values(quantity: Quantity, points: dict[str, Array]) -> Array:
    return vmap_scalars(lambda values: quantity.value(quantity.family.point(values)))(points)

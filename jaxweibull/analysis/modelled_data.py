"""A data set with its model: what `Analysis` works on."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import numpy as np
import pandas as pd

from jaxweibull.analysis.grouped_times import remarks_on_grouping
from jaxweibull.analysis.support import check_support
from jaxweibull.data.lifedata import LifeData
from jaxweibull.engine import resampling
from jaxweibull.engine.compiling import compiled
from jaxweibull.engine.sources import Source
from jaxweibull.errors import InputError
from jaxweibull.model.families.catalogue import Model
from jaxweibull.model.formulations.formulation import Formulation
from jaxweibull.model.life_model import LifeModel, Point
from jaxweibull.model.priors.prior import default_width, describe_prior
from jaxweibull.model.quantities import Quantity
from jaxweibull.model.sample import Array, Sample

if TYPE_CHECKING:
    from jaxweibull.analysis.likelihood_ratios import Ratio


@lru_cache(maxsize=64)
def _check(family: LifeModel) -> None:
    """Check a family once, however many groups have the family."""
    family.check()


@compiled
def _slopes(model: Model, quantity: Quantity, free: dict[str, Array]) -> dict[str, Array]:
    return jax.jacfwd(lambda free: quantity.value(model.family.point({**model.fixed, **free})))(free)


class Survivors(NamedTuple):
    """The survivors' ages, in order, and the units of each.

    If they have covariates, `shifts` takes the parameters' values and gives each one's log scale less the centre's.
    """

    ages: Array
    units: Array
    shifts: Callable[[Mapping[str, Array]], Array] | None = None


def survivors_of(data: LifeData) -> Survivors:
    ages, row = np.unique(data.times[~data.failed], return_inverse=True)
    return Survivors(ages, np.bincount(row, data.counts[~data.failed]).astype(np.int64))


class Part(NamedTuple):
    """One of several samples, at a `Formulation`'s place. `data` is None where nothing was tested."""

    name: str
    data: LifeData | None
    place: Any


class ModelledData:
    """One sample with its model. Subclasses in `analysis/several` hold rows that have members or covariates.

    Attributes:
        terms: The covariates of each row, if the rows have any.
        why_no_maximum: The reason, if the data show before any search that there is no maximum.
    """

    def __init__(self, data: LifeData, formulation: Formulation, fix: Any, sample: Sample | None = None) -> None:
        self.model = formulation.model(fix)
        _check(self.model.family)
        check_support(data, self.model.family)
        self.data = data
        self.formulation = formulation
        self.sample = Sample.of_data(data) if sample is None else sample
        self.terms = formulation.stated.terms
        self.conditions = formulation.conditions
        self.why_no_maximum, self._caution = formulation.doubts(data, self.model)

    def __str__(self) -> str:
        return f"{self.model}{self.formulation}"

    @property
    def remarks(self) -> list[str]:
        """Sentences to print below a table of results."""
        return [*self.formulation.remarks, *remarks_on_grouping(self.data)]

    @property
    def parameters(self) -> list[str]:
        """The parameters as results name them, the fixed ones too."""
        return [self.formulation.renamed.get(name, name) for name in self.model.family.ranges]

    def reported(self, point: Point) -> tuple[list[str], Array]:
        """The free parameters as results name them, and their Jacobian in the model's own free parameters."""
        free = self.model.free
        renamed = self.formulation.renamed
        slopes = np.eye(len(free))
        for name in renamed.keys() & set(free):
            (shown,) = self.quantities(renamed[name]).values()
            own = _slopes(self.model, shown, {each: point.value[each] for each in free})
            slopes[free.index(name)] = [own[each] for each in free]
        return [renamed.get(name, name) for name in free], slopes

    def quantities(self, words: Any) -> dict[str, Quantity]:
        return self.formulation.quantities(words, self.model)

    def only(self, word: Any) -> list[Any]:
        """A list of this one word, which must stand for one quantity."""
        if len(self.conditions) > 1 and len(self.quantities([word])) > 1:
            raise InputError(
                f"There are {len(self.conditions)} conditions, and so as many values. Name one, as in "
                f"'scale at {next(iter(self.conditions))}', or get them all from summary."
            )
        return [word]

    def tabulated(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Rows of estimates. Under several conditions, the column `at` names that of each."""
        if len(self.conditions) < 2:
            return rows
        labels, conditions = zip(*map(self._without_condition, rows["quantity"]), strict=True)
        return rows.assign(quantity=list(labels), at=pd.Series(conditions, dtype=object))

    def _without_condition(self, label: str) -> tuple[str, str | None]:
        """A label without the condition that it ends in, and that condition's name."""
        for name in self.conditions:
            if label.endswith(f" at {name}"):
                return label.removesuffix(f" at {name}"), name
        return label, None

    def caution(self, quantity: Quantity) -> str:
        """A warning to add to the note of every estimate of this quantity, if it needs one."""
        return f"{self._caution} {self.formulation.caution(quantity)}".strip()

    def samples(self) -> list[Part]:
        """The samples that a plot draws a line for."""
        return [Part(self.data.name, self.data, None)]

    @cached_property
    def alone(self) -> dict[str, ModelledData]:
        """Each group or mode with a model of its own, in which nothing is shared."""
        return {}

    def survivors(self) -> Survivors:
        return survivors_of(self.data)

    def likelihood_ratios(self, log_likelihood: float) -> list[Ratio]:
        """The tests against other models that take the place of the tests of fit, given this model's maximum."""
        return []

    def prior_in_words(self, prior: Any) -> str:
        return describe_prior(prior, self.model, float(self.sample.typical), default_width(self.sample))

    def resamples(self, point: Point, stream_key: Array, count: int) -> Iterator[tuple[Source, Array]]:
        return resampling.resamples(self.data, self.model.family, point, stream_key, count)

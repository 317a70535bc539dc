"""What a model says of the units that are to be predicted: who the survivors are, and which parameters a unit has."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from jaxweibull.analysis.grouped_times import remarks_on_grouping
from jaxweibull.analysis.modelled_data import ModelledData
from jaxweibull.analysis.prediction.counts import Fleet
from jaxweibull.analysis.prediction.parameter_sets import ParameterSets
from jaxweibull.analysis.prediction.requests import Asked, Wanted
from jaxweibull.analysis.prediction.times import Failure
from jaxweibull.model.quantities import Quantity


class Outlook:
    """All of a data set's units, or one `group` of a model that shares parameters."""

    def __init__(self, modelled: ModelledData, group: str | None = None) -> None:
        self.modelled = modelled
        self._formulation = modelled.formulation
        self._group = group
        self._own = modelled if group is None else modelled.alone[group]

    @property
    def new_units(self) -> Mapping[Any, Any]:
        """By name, the places at which a future sample is predicted."""
        return self._formulation.new_units if self._group is None else {None: self._group}

    def wanted(self, asked: Asked) -> Wanted:
        """The predictions that were asked for. Those that have no meaning here are refused."""
        self._formulation.check_prediction(asked.withdrawn, asked.future is not None, asked.quantities is not None)
        wanted = asked.of(self._own)
        whole = {name: self._formulation.quantity_at(self._group, own) for name, own in wanted.quantities.items()}
        return wanted._replace(quantities=whole)

    def remarks(self, wanted: Wanted) -> list[str]:
        of_the_model = self._formulation.prediction_remarks(has_counts=bool(wanted.horizons or wanted.periods))
        return [*of_the_model, *remarks_on_grouping(self._own.data)]

    def survivors(self) -> Fleet:
        return Fleet(*self._own.survivors())

    def own(self, sets: ParameterSets) -> ParameterSets:
        """The survivors' parameters, out of the whole model's."""
        return self.under(sets, self._group)

    def under(self, sets: ParameterSets, place: Any) -> ParameterSets:
        """The parameters of a unit at a place."""
        if place is None:
            return sets
        return sets.of_life(self._formulation.life_at(place), self._formulation.parameters_at(place))

    def mean_of(self, failure: Failure, place: Any) -> Quantity:
        """A failure's expected time, as a function of the whole model's parameters."""
        return self._formulation.quantity_at(place, failure.mean(self._formulation.life_at(place)))

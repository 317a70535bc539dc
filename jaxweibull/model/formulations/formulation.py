"""`Formulation`: a model as it was stated, which answers all that fits, predictions and studies ask on the host."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from jaxweibull.data.lifedata import LifeData
from jaxweibull.errors import InputError
from jaxweibull.model.designs.catalogue import parse_design
from jaxweibull.model.designs.design import Design
from jaxweibull.model.families.catalogue import Model, parse_family
from jaxweibull.model.families.family import Family
from jaxweibull.model.life_model import LifeModel
from jaxweibull.model.quantities import Quantity, parse_quantities
from jaxweibull.model.several.schedule import Schedule
from jaxweibull.model.several.terms import Terms

SAME_STEPS = "Survivors stay under the steps of stress, and a future sample is put through the same steps."


class Statement(NamedTuple):
    """What the arguments of `fit`, or the keys of a study, say of the model.

    Attributes:
        model: The family, as it was given. If there are `members`, it has already been read into them.
        members: The family of each group or failure mode, by its label.
        in_series: Whether the members are failure modes.
        column: The data's column that names the members. A study has none.
        share: The words of `share`, which is refused unless there are `members`.
        terms: The covariates of each row of the data, or of each of a study's levels.
        at: The conditions that quantities are under.
        schedule: The steps of stress.
    """

    model: Any = None
    members: Mapping[str, Family] = {}
    in_series: bool = False
    column: str | None = None
    share: tuple[str, ...] = ()
    terms: Terms | None = None
    at: Any = None
    schedule: Schedule | None = None


class Doubts(NamedTuple):
    """What a data set shows before any search: why it has no maximum, and a warning for every estimate."""

    why_no_maximum: str = ""
    caution: str = ""


class Formulation:
    """One family for one sample. A subclass sets another `family`, and overrides whatever else differs.

    A *place* says where a unit stands: a group's label, or a regression's offsets. None stands for any unit.

    Attributes:
        family: The model that the engine fits.
        count: How many groups, modes or levels a study's replication has. It is 0 for one sample.
        remarks: Sentences to print below a table of results.
        conditions: The covariates' values that `at` gave, under each one's name.
        renamed: For a parameter that results do not show, the word of the quantity that they show in its place.
        new_units: By name, the places at which a future sample is predicted.
    """

    count = 0
    remarks: tuple[str, ...] = ()
    conditions: Mapping[str, Mapping[str, Any]] = {}
    renamed: Mapping[str, str] = {}
    new_units: Mapping[Any, Any] = {None: None}

    @staticmethod
    def applies(stated: Statement) -> bool:
        """Whether the statement asks for this kind of model."""
        return True

    def __init__(self, stated: Statement, family: LifeModel | None = None) -> None:
        self.stated = stated
        self.family = family or parse_family(stated.model)

    def __str__(self) -> str:
        """What to add to the family's name."""
        return f", {self.stated.schedule}" if self.stated.schedule else ""

    def model(self, fix: Any) -> Model:
        """The model of a data set, with its known values."""
        return Model.of(self.family, fix)

    def quantities(self, words: Any, model: Model) -> dict[str, Quantity]:
        """The quantities that these words name, by label. With None, those that are shown by default.

        Those of a regression and of steps know only their own parameters, so a subclass that adds one overrides this.
        A parameter is `Quantity(self.family, name)`, and what follows from the parameters is a `Derived`.
        """
        return parse_quantities(words, model)

    def caution(self, quantity: Quantity) -> str:
        """A warning to add to the note of every estimate of this quantity, if it needs one."""
        return ""

    def doubts(self, data: LifeData, model: Model) -> Doubts:
        return Doubts()

    def life_at(self, place: Any) -> LifeModel:
        """The life of a unit at a place."""
        return self.family

    def quantity_at(self, place: Any, quantity: Quantity) -> Quantity:
        """A quantity of that life, as a function of the whole model's parameters."""
        return quantity

    def parameters_at(self, place: Any) -> dict[str, Quantity]:
        """Each parameter of that life, likewise."""
        life = self.life_at(place)
        return {name: self.quantity_at(place, Quantity(life, name)) for name in life.ranges}

    def check_prediction(self, withdrawn: bool, future: bool, quantities: bool) -> None:
        """Refuse predictions that have no meaning here. Each argument says whether that kind is asked for."""

    def prediction_remarks(self, has_counts: bool) -> list[str]:
        """Sentences to print below predictions, among which may be counts of failures."""
        return [*self.remarks, SAME_STEPS] if self.family.has_steps else list(self.remarks)

    def design(self, entry: Any) -> Design:
        """One entry of a study's `schemes`."""
        if isinstance(entry, Mapping) and entry.get("design") in ("joint", "each"):
            raise InputError(f"The design {entry['design']} is for a study with groups or levels.")
        return parse_design(entry)

    def truth(self, given: Mapping[str, Any]) -> Mapping[str, Any]:
        """One entry of a study's `truths`, under the names of the model's parameters."""
        return self.family.shared(given)

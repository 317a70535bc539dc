"""Chooses a data set's model from the columns that name its groups, failure modes or covariates."""

from __future__ import annotations

from functools import cached_property, partial
from typing import Any, NamedTuple, cast

import numpy as np

from jaxweibull.analysis.censoring import under_design
from jaxweibull.analysis.modelled_data import ModelledData, Part
from jaxweibull.analysis.several.regressed import Regressed
from jaxweibull.analysis.several.resampled import SeveralSamples
from jaxweibull.analysis.support import check_support
from jaxweibull.data.covariates import columns_of, refuse_values
from jaxweibull.data.lifedata import LifeData
from jaxweibull.data.reading import as_life_data
from jaxweibull.data.records import Records
from jaxweibull.errors import InputError, shorten
from jaxweibull.inference.methods import exact_method
from jaxweibull.model.formulations.catalogue import formulate
from jaxweibull.model.formulations.formulation import Statement
from jaxweibull.model.formulations.members import families_of
from jaxweibull.model.priors.prior import default_width, describe_prior
from jaxweibull.model.sample import Array, Sample
from jaxweibull.model.several.schedule import Schedule, schedule_of
from jaxweibull.model.several.separate import Separate
from jaxweibull.model.several.terms import sorted_labels
from jaxweibull.model.words import listed

MAX_GROUPS = 100_000


class Arrangement(NamedTuple):
    """How a data set's rows make several samples. Each field is one of `fit`'s arguments, but for the `schedule`.

    A schedule takes over the covariates and the conditions, which are then of its steps.
    """

    by: Any = None
    mode: Any = None
    covariates: Any = None
    at: Any = None
    share: tuple[str, ...] = ()
    schedule: Schedule | None = None

    @classmethod
    def of(
        cls, by: Any, mode: Any, covariates: Any, at: Any, share: Any, step_times: Any, step_levels: Any, fix: Any
    ) -> Arrangement:
        """From `fit`'s arguments. Those that do not go together are refused."""
        refuse_values("by", by)
        refuse_values("mode", mode)
        share = tuple(listed(() if share is None else share))
        if share and by is None and mode is None:
            raise InputError(
                "share (--share) is for groups or failure modes. Name their column: --by or --mode-column."
            )
        if schedule := schedule_of(step_times, step_levels, covariates, at, fix):
            return cls(by, mode, None, None, share, schedule)
        if at is not None and not covariates:
            raise InputError(
                "at (--at) gives the values of covariates, and there are none. Name them with --covariate."
            )
        if share and covariates:
            instead = "" if by is None else f" For one shape and one slope, give factor:{by} as a covariate."
            raise InputError(f"Shared parameters do not go with covariates.{instead}")
        return cls(by, mode, covariates, at, share)


def with_columns(data: Any, design: Any, arrangement: Arrangement) -> LifeData:
    """Life data that keep the columns which the arrangement names."""
    mode = arrangement.mode
    groups = [] if arrangement.by is None else [arrangement.by]
    modes = [] if mode is None else [mode]
    terms = listed(arrangement.covariates or ())
    keep = [*groups, *terms]
    if not keep and mode is None:
        return under_design(data, design)
    if design is None:
        data = as_life_data(data, keep=keep, mode=mode)
    if design is not None or data.design is not None:
        raise InputError("A named design is for one sample, not for groups, modes or covariates. Leave it out.")
    used = columns_of(terms, data._records.kept if data._records else ())
    for name in map(str, [*groups, *used, *modes]):
        if data._records is None or name not in data._records.kept:
            keyword = "mode" if name == str(mode) else "keep"
            raise InputError(
                f"These data have no column {shorten(name)}. Pass the DataFrame, or read(..., {keyword}={name!r})."
            )
    return data


def model_the_data(data: Any, model: Any, fix: Any, design: Any, arrangement: Arrangement) -> ModelledData:
    """One model for the whole data set."""
    data = with_columns(data, design, arrangement)
    columns = (arrangement.by is not None) + (arrangement.mode is not None)
    if columns + bool(arrangement.covariates) > 1:
        raise InputError("One model has groups, modes or covariates, not two. compare fits each group or mode in turn.")
    return Separated(data, model, fix, arrangement) if columns else undivided(data, model, fix, arrangement)


def undivided(data: LifeData, model: Any, fix: Any, arrangement: Arrangement) -> ModelledData:
    """The model of data that are one group or one mode, or that have neither."""
    if arrangement.covariates:
        return Regressed(data, model, fix, arrangement.covariates, arrangement.at)
    return ModelledData(data, formulate(Statement(model, schedule=arrangement.schedule)), fix)


def groups_of(records: Records, column: Any) -> dict[str, np.ndarray]:
    """The positions of each group's records."""
    texts = records.kept[str(column)].texts()
    labels = sorted_labels(texts)
    if len(labels) > MAX_GROUPS:
        raise InputError(f"{column} has {len(labels):,} groups, and the limit is {MAX_GROUPS:,}.")
    places = {label: place for place, label in enumerate(labels)}
    codes = np.array([places[text] for text in texts])
    ends = np.cumsum(np.bincount(codes))
    positions = np.split(np.argsort(codes, kind="stable"), ends[:-1])
    return dict(zip(labels, positions, strict=True))


def modes_of(records: Records, column: Any) -> dict[str, Records]:
    """For each mode, all the records with the other modes' failures as survivors."""
    texts = records.kept[str(column)].texts(records.failed)
    labels = sorted_labels(texts[records.failed])
    if not 0 < len(labels) <= 100:
        raise InputError(f"{column} names {len(labels):,} failure modes. It needs from 1 to 100.")
    if len(labels) > 1 and (records.until is not None and np.isfinite(records.until).any()):
        raise InputError("Failure modes cannot be told apart under right truncation, which ties them together.")
    if len(labels) > 1 and (records.failed & (records.lower < records.upper)).any():
        raise InputError(
            "Failure modes need exact times: within an interval, the other modes are censored at an unknown age. "
            "Leave the modes out, to fit all failures together."
        )
    return {label: records.censoring(texts != label) for label in labels}


class Separated(SeveralSamples):
    """A data set with one model of all its groups or failure modes, or of the groups that `only` names.

    Attributes:
        places: The positions of each member's records. A failure mode has them all.
        parts: Each member's records.
        member_data: The same, as `LifeData`.
    """

    def __init__(self, data: LifeData, model: Any, fix: Any, arrangement: Arrangement, only: Any = None) -> None:
        self.records = records = data._records
        self.arrangement = arrangement
        in_series = arrangement.mode is not None
        self.column = str(arrangement.mode if in_series else arrangement.by)
        if in_series:
            self.strata = [np.arange(len(records.units))]
            self.parts = modes_of(records, self.column)
            self.places = dict.fromkeys(self.parts, self.strata[0])
        else:
            self.places = groups_of(records, self.column)
        self._families = families_of(model, list(self.places))
        self.places = {label: self.places[label] for label in only or self.places}
        members = {label: self._families[label] for label in self.places}
        stated = Statement(model, members, in_series, self.column, arrangement.share, schedule=arrangement.schedule)
        formulation = formulate(stated)
        self.family = cast(Separate, formulation.family)
        if not in_series:
            self.strata = list(self.places.values())
            self.parts = {label: records.take(own) for label, own in self.places.items()}
        self.member_data = {label: own.life_data(label) for label, own in self.parts.items()}
        for label, own in self.member_data.items():
            check_support(own, members[label])
        given = tuple(map(Sample.of_data, self.member_data.values()))
        super().__init__(data, formulation, fix, Sample.of_data(data)._replace(given=given))
        if unfailed := [label for label, own in self.member_data.items() if not own.failures]:
            exact = exact_method(self.model)
            self.why_no_maximum = (
                f"No unit of the group {unfailed[0]} failed, so there is no maximum. Use {exact} with a prior."
            )
        elif arrangement.schedule:
            reasons = (f"For {label}: {own.why_no_maximum}" for label, own in self.alone.items() if own.why_no_maximum)
            self.why_no_maximum = next(reasons, "")

    @cached_property
    def alone(self) -> dict[str, ModelledData]:
        return {
            label: undivided(own, self._families[label], self.family.own(label, self.model.fixed), self.arrangement)
            for label, own in self.member_data.items()
        }

    def samples(self) -> list[Part]:
        return [Part(label, own, label) for label, own in self.member_data.items()]

    def prior_in_words(self, prior: Any) -> str:
        return describe_prior(prior, self.model, width=max(map(default_width, self.sample.given)))

    def rebuilt(self, weight: Array, rows: int | None = None) -> Sample:
        weights = (np.bincount(self._merged[label], weight[own]) for label, own in self.places.items())
        given = tuple(map(partial(Sample.reweighted, rows=rows), self.member_data.values(), weights))
        return self.sample._replace(given=given)

    @cached_property
    def _merged(self) -> dict[str, Array]:
        """For each member, the row of its life data into which each of its records was merged."""
        return {label: own.rows_in(self.member_data[label]) for label, own in self.parts.items()}

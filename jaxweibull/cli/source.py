"""The options that say where life data come from, for every command that reads some."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jaxweibull.cli.options import assignments, conditions, option, refuse_beside
from jaxweibull.errors import InputError

if TYPE_CHECKING:
    from jaxweibull.data.lifedata import LifeData

_DATASETS = "insulating-fluid, gdp-growth, generator-fans, ball-bearings or lockhart-stephens"
# `--help` lists this many fields of `DataSource` before a command's own options. The rest are arguments of `read`.
LEADING = 13


class _Crossed(tuple[str, ...]):
    """Several columns of groups, under the name by which results call them."""

    def __str__(self) -> str:
        return "/".join(self)


@dataclass(frozen=True)
class DataSource:
    """A file and how to read it, or a bundled data set."""

    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="Life data: CSV, TSV, text or xlsx.", show_default=False)
    ] = None
    dataset: Annotated[str | None, option("NAME", f"In place of a file: {_DATASETS}.")] = None
    scheme: Annotated[str | None, option("S", "The units withdrawn at each failure: 0*4,15 is 0,0,0,0,15.")] = None
    group_size: Annotated[int | None, option("K", "The data are first failures in groups of K units.")] = None
    design: Annotated[str | None, option("D", 'The design of the test: "hybrid scheme=0*9,10 time=1.2", say.')] = None
    by: Annotated[list[str] | None, option("C", "Fit each group in this column. Repeat it to cross columns.")] = None
    mode_column: Annotated[str | None, option("C", "Fit each failure mode in this column.")] = None
    covariate: Annotated[
        list[str] | None,
        option(
            "C",
            "Regress the log of the scale on column C, or on log:C, inverse:C, arrhenius:C, eyring:C, factor:C, C^2 "
            "or A*B.",
        ),
    ] = None
    at: Annotated[
        list[str] | None,
        option("C=X", "Give lives at this value of a covariate. Repeat it for more values or covariates."),
    ] = None
    temperature_unit: Annotated[str | None, option("U", "C, K or F. By default the header's, or else Celsius.")] = None
    share: Annotated[list[str] | None, option("P", "A parameter with one value for all the groups or modes.")] = None
    step_times: Annotated[str | None, option("T,T", "When the stress of a step-stress test changes: 5,8.")] = None
    step_levels: Annotated[
        list[str] | None, option("C=X,X", "Each step's stress, for --covariate: celsius=150,170,190.")
    ] = None
    time_column: Annotated[str | None, option("C", "The times: a column's name, or its position from 1.")] = None
    status_column: Annotated[str | None, option("C", "The column in which 1 means failed, or none.")] = None
    censored_column: Annotated[str | None, option("C", "The column in which 1 means survived, or none.")] = None
    failure_codes: Annotated[str | None, option("CODES", "The statuses that mean failed: 2, or seal,bearing.")] = None
    count_column: Annotated[str | None, option("C", "The units that each row stands for, or none.")] = None
    removed_column: Annotated[str | None, option("C", "The units withdrawn at each failure, or none.")] = None
    lower_column: Annotated[str | None, option("C", "The age when last seen working (blank: never), or none.")] = None
    upper_column: Annotated[str | None, option("C", "The age when found failed (blank: survived), or none.")] = None
    entry_column: Annotated[str | None, option("C", "The age from which each unit was observed, or none.")] = None
    until_column: Annotated[str | None, option("C", "The age by which a unit had to fail to be seen, or none.")] = None
    weight_column: Annotated[str | None, option("C", "Each row's weight, which need not be whole, or none.")] = None
    left_censored_column: Annotated[
        str | None, option("C", "The column in which 1 means failed before that time, or none.")
    ] = None
    survivors_column: Annotated[
        str | None, option("C", "The survivors' times, if they have a column of their own, or none.")
    ] = None
    start_column: Annotated[str | None, option("C", "When service began: a date, or a number such as a year.")] = None
    end_column: Annotated[str | None, option("C", "When service ended (blank: still in service).")] = None
    as_of: Annotated[str | None, option("DATE", "When observation ended, for the units with a blank end.")] = None
    day_first: Annotated[bool, typer.Option("--day-first", help="04/06/2023 is the 4th of June.")] = False
    month_first: Annotated[bool, typer.Option("--month-first", help="04/06/2023 is April the 6th.")] = False
    layout: Annotated[
        str | None,
        option(
            "L",
            "The file's layout: nevada-intervals (shipments and returns by period), nevada (the same, with ages "
            "taken as exact) or current-status (units seen once).",
        ),
    ] = None
    drop_missing: Annotated[
        bool, typer.Option("--drop-missing", help="Leave out, and count, the rows that lack a covariate or a group.")
    ] = False
    sheet: Annotated[str | None, option("S", "A workbook's sheet: its name, or its position from 1.")] = None
    decimal: Annotated[str | None, option("MARK", "The decimal mark, if the file does not make it clear.")] = None
    encoding: Annotated[str | None, option("E", "The file's text encoding, such as cp1251.")] = None

    @property
    def grouping(self) -> str | tuple[str, ...] | None:
        """The column of groups, or the columns whose combinations are the groups."""
        if not self.by:
            return None
        if len(set(self.by)) < len(self.by):
            raise InputError("--by names one column twice.")
        return self.by[0] if len(self.by) == 1 else _Crossed(self.by)

    @property
    def several(self) -> dict[str, Any]:
        """The library's arguments for groups, failure modes, covariates and steps of stress."""
        from jaxweibull.data.covariates import listed_terms

        covariates = listed_terms(self.covariate or None, self.temperature_unit)
        levels = assignments("--step-levels", self.step_levels, "celsius=150,170,190") if self.step_levels else None
        return {
            "by": self.grouping,
            "mode": self.mode_column,
            "covariates": covariates,
            "at": conditions(self.at),
            "share": self.share or None,
            "step_times": self.step_times,
            "step_levels": levels,
        }

    @property
    def column_flags(self) -> dict[str, Any]:
        """The flags that name a column of groups, modes or covariates. With steps, `--covariate` names no column."""
        covariates = None if self.step_times else self.covariate
        return {"by": self.by, "mode-column": self.mode_column, "covariate": covariates}

    @property
    def several_flags(self) -> dict[str, Any]:
        """Every flag for several samples, with its value, for a command that must refuse them."""
        return self.column_flags | {
            "at": self.at,
            "temperature-unit": self.temperature_unit,
            "share": self.share,
            "step-times": self.step_times,
            "step-levels": self.step_levels,
        }

    def parsed_design(self, units: int | None) -> Any:
        """`--design` with `--scheme` as its scheme, or else the scheme alone."""
        from jaxweibull.model.designs.catalogue import parse_design

        design = parse_design(self.design or self.scheme, scheme=self.scheme, group=self.group_size, units=units)
        for flag, key, given in (("--scheme", "scheme", self.scheme), ("--group-size", "group", self.group_size)):
            is_given_twice = f"{key}=" in (self.design or "").replace(" ", "")
            if given is not None and (key not in design.settings or is_given_twice):
                raise InputError(f"{flag} has no place beside the design {design}. Leave it out.")
        return design

    def load(self) -> LifeData:
        """The data, under their scheme or design if one is given."""
        if self.design is None:
            return self._read()._in_groups(1 if self.group_size is None else self.group_size)
        refuse_beside("--design", self.column_flags)
        from jaxweibull.analysis.censoring import under_design

        data = replace(self, scheme=None)._read()
        return under_design(data, self.parsed_design(data.units if data.units > data.failures else None))

    def _read(self) -> LifeData:
        if (self.file is None) == (self.dataset is None):
            raise InputError("Give one file or one --dataset. Try: jaxweibull fit --dataset insulating-fluid")
        from jaxweibull.data import datasets
        from jaxweibull.data.lifedata import LifeData
        from jaxweibull.data.reading import read

        reading = {key: value for key, value in list(asdict(self).items())[LEADING:] if value not in (None, False)}
        if self.file is not None:
            keywords = {key.removesuffix("_column"): value for key, value in reading.items()}
            terms = self.column_flags["covariate"] or ()
            keep = [*filter(None, [self.grouping]), *terms]
            return read(self.file, scheme=self.scheme, keep=keep, mode=self.mode_column, **keywords)
        reading |= {flag: value for flag, value in self.column_flags.items() if value}
        if reading:
            raise InputError(f"--{next(iter(reading)).replace('_', '-')} applies to a file, not to a --dataset.")
        data = datasets.load(str(self.dataset))
        if self.scheme is None:
            return data
        if data.units != data.failures:
            raise InputError(f"{data.name} has its own censoring, so it takes no --scheme.")
        return LifeData.progressive(data.times.repeat(data.counts), self.scheme, name=data.name)


def with_source(command: Callable[..., None]) -> Callable[..., None]:
    """Spell out a command's first parameter, a `DataSource`, as that class's options. Typer cannot group options."""
    shared = list(inspect.signature(DataSource, eval_str=True).parameters.values())
    own = list(inspect.signature(command, eval_str=True).parameters.values())[1:]
    parameters = [*shared[:LEADING], *own, *shared[LEADING:]]

    @functools.wraps(command)
    def spelt_out(**given: Any) -> None:
        command(DataSource(**{each.name: given.pop(each.name) for each in shared}), **given)

    spelt_out.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    spelt_out.__annotations__ = {each.name: each.annotation for each in parameters}
    return spelt_out

"""Read life data from a file or a DataFrame. The package `files` holds each part of the work."""

import datetime
import os
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxweibull.data.files import cells, decoding, delimited, frames, kept, nevada, roles, statuses, workbook
from jaxweibull.data.files.current_status import CurrentStatus
from jaxweibull.data.files.grid import CellGrid, Table
from jaxweibull.data.files.names import AS_OF_OPTION, CODES_OPTION, Choices, Role, layout_option, option
from jaxweibull.data.files.observations import Observations
from jaxweibull.data.files.signs.contents import Known
from jaxweibull.data.files.table import grid_table
from jaxweibull.data.lifedata import LifeData
from jaxweibull.data.schemes import SchemeLike, parse_scheme
from jaxweibull.errors import InputError, choose, shorten

_LAYOUTS: dict[str, type[Observations]] = {**nevada.LAYOUTS, "current-status": CurrentStatus}


def read(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    time: str | int | None = None,
    status: str | int | None = None,
    censored: str | int | None = None,
    count: str | int | None = None,
    removed: str | int | None = None,
    lower: str | int | None = None,
    upper: str | int | None = None,
    entry: str | int | None = None,
    until: str | int | None = None,
    weight: str | int | None = None,
    left_censored: str | int | None = None,
    survivors: str | int | None = None,
    failure_codes: str | int | Iterable[str | int] | None = None,
    scheme: SchemeLike | None = None,
    group_size: int = 1,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    keep: str | int | Iterable[str | int | Sequence[str | int]] = (),
    mode: str | int | None = None,
    start: str | int | None = None,
    end: str | int | None = None,
    as_of: str | float | datetime.date | np.datetime64 | None = None,
    day_first: bool = False,
    month_first: bool = False,
    layout: str | None = None,
    drop_missing: bool = False,
) -> LifeData:
    """Life data from a CSV, TSV, text or .xlsx file, or from a DataFrame.

    Columns with the usual names need no options. Otherwise give a column by its header or by its position,
    counted from 1; `"none"` says that no column has the role, whatever the headers suggest. The result's
    `columns` says which column played which role, and names those left unused.

    Args:
        source: A path or a DataFrame.
        time: The column of times.
        status: The column in which 1 or true is a failure.
        censored: The column in which 1 or true is a survivor.
        count: The column of how many units each row stands for.
        removed: The column of units withdrawn at each failure.
        lower: The column of ages at which units were last seen working; blank or 0 if never.
        upper: The column of ages at which they were found failed; blank or infinite for a survivor.
        entry: The column of ages from which units were observed.
        until: The column of ages by which units had to fail to be in the data.
        weight: The column that multiplies each row's term in the log-likelihood.
        left_censored: The column in which 1 or true is a unit that failed before its time.
        survivors: The column that lists survivors' times, where `time` lists only failures.
        failure_codes: The statuses that mean failure, such as `2` or `"seal,bearing"`. The others are survivors.
        scheme: A progressive scheme for a file of failure times, as in `LifeData.progressive`.
        group_size: The rows count groups of this many units, each of which left the test at its first failure.
        sheet: A workbook's sheet, by name or position. By default the only one that holds numbers.
        decimal: The decimal mark, `"."` or `","`, where the numbers do not show it.
        encoding: The encoding of a text file that has no byte-order mark.
        keep: Columns to keep for `by=`, or the terms for `covariates=`. A list among them is crossed, for `by=` that
            same list.
        mode: The column of failure modes, to keep for `mode=`. With no status column, a row that names none survived.
        start: The column of when each unit's service began: a date, or a plain number such as a year.
        end: The column of when it ended. The age is the difference, in days for dates. Blank for a unit in service.
        as_of: When observation ended, for the units still in service; or the header of a column of such dates.
        day_first: Dates such as 04/06/2023 have the day first. Needed only if no cell settles the order.
        month_first: They have the month first.
        layout: `"nevada-intervals"` for a chart of shipments and returns, or `"nevada"` to take its ages as exact;
            `"current-status"` for units each seen once.
        drop_missing: Leave out the rows that have no value in a column of `keep`. The result's `columns` counts them.

    Returns:
        The data, labelled with the file's name.

    Raises:
        InputError: If the data cannot be read, or can be read in more than one way. The message names the
            cause, the row and the column.

    Examples:
        >>> read(pd.DataFrame({"Hours": [450, 460, 1150], "Status": ["F", "S", "F"], "Qty": [1, 3, 2]}))
        LifeData(6 units: 3 failures, 3 survivors; right-censored)
        >>> pumps = pd.DataFrame({"installed": ["2023-01-10", "2023-03-05"], "returned": [None, "2023-05-20"]})
        >>> read(pumps, as_of="2023-12-31").times.tolist()
        [76.0, 355.0]
    """
    given: dict[Role, Any] = {
        "time": time,
        "status": status,
        "censored": censored,
        "count": count,
        "removed": removed,
        "lower": lower,
        "upper": upper,
        "entry": entry,
        "until": until,
        "weight": weight,
        "left_censored": left_censored,
        "survivors": survivors,
        "start": start,
        "end": end,
    }
    choices = {role: _choice(option(role), value) for role, value in given.items() if value is not None}
    if not (decimal is None or (isinstance(decimal, str) and decimal in (".", ","))):
        raise InputError(f"{cells.DECIMAL_OPTION} must be '.' or ',', not {shorten(decimal)}.")
    sheet = None if sheet is None else _choice("sheet= (--sheet)", sheet)
    layout = None if layout is None else choose("layout", layout, _LAYOUTS)
    codes = _codes(failure_codes)
    last_day = _as_of(as_of)
    order = _order(day_first, month_first)
    content, name = _content(source, sheet, decimal, encoding)
    try:
        table = _table(content, choices, layout)
        known = Known(table, choices, codes, scheme is not None, decimal, as_of=last_day, day_first=order)
        _keep(known, keep, mode)
        if drop_missing:
            kept.drop_incomplete_rows(known)
        observations = _LAYOUTS.get(layout or "", Observations)(known)
        data = observations.life_data(name)
    except InputError:
        if layout is None and nevada.resembles_a_chart(_grid(content, rows=5)):
            raise InputError(
                f"{name or 'The DataFrame'} looks like a Nevada chart, with a row for each period's shipments and a "
                f"column for each period's returns. Give {layout_option('nevada-intervals')}. To take each return's "
                f"age as exact, as is the custom, give {layout_option('nevada')}."
            ) from None
        raise
    if scheme is not None:
        data = _with_scheme(data, observations, scheme)
    return data._in_groups(group_size)


def as_life_data(value: Any, **read_options: Any) -> LifeData:
    """`value` as life data: LifeData, a DataFrame, a path, or a list, array or Series of failure times."""
    if isinstance(value, LifeData):
        return value
    if isinstance(value, str | os.PathLike | pd.DataFrame):
        return read(value, **read_options)
    if isinstance(value, Mapping):
        raise InputError("A dictionary is not life data. Pass pandas.DataFrame(columns), or use LifeData.")
    data = LifeData(value)
    data._rows = np.array(value, float), np.arange(1, len(value) + 1)
    return data


def _choice(name: str, value: object) -> str | int:
    """The name or position that an option gives."""
    if isinstance(value, str):
        return value
    if isinstance(value, Integral) and not isinstance(value, bool):
        return int(value)
    raise InputError(f"{name} takes a name or a position counted from 1, not {shorten(value)}.")


def _keep(known: Known, keep: Any, mode: str | int | None) -> None:
    """Set aside the columns of groups, covariates and failure modes."""
    wanted: list[Any] = [keep] if isinstance(keep, str | int) else list(keep)
    for each in wanted:
        if isinstance(each, list | tuple) and len(each) > 0:
            roles.keep(known, [_choice("keep=", part) for part in each])
            known.crossed[str(each)] = list(map(str, each))
        else:
            roles.keep(known, roles.columns_for(known.table, _choice("keep=", each)))
    if mode is not None:
        roles.keep(known, [_choice("mode=", mode)])
        known.modes = known.kept[str(mode)]


def _as_of(given: object) -> str | None:
    if given is None:
        return None
    if isinstance(given, bool) or not isinstance(given, str | Real | datetime.date | np.datetime64):
        raise InputError(f"{AS_OF_OPTION} takes a date, a number or a column's header, not {shorten(given)}.")
    return str(given).strip()


def _order(day_first: bool, month_first: bool) -> bool | None:
    """Whether the day comes first; None if that is not said."""
    if day_first and month_first:
        raise InputError("Give day_first=True (--day-first) or month_first=True (--month-first), not both.")
    return bool(day_first) if day_first or month_first else None


def _table(content: CellGrid | pd.DataFrame, choices: Choices, layout: str | None) -> Table:
    if layout in nevada.LAYOUTS:  # whose header may be numbers or dates
        return nevada.chart_table(_grid(content))
    return grid_table(content, choices) if isinstance(content, CellGrid) else frames.frame_table(content)


def _grid(content: CellGrid | pd.DataFrame, rows: int | None = None) -> CellGrid:
    """The cells of a file, or of a DataFrame's first `rows`."""
    return content if isinstance(content, CellGrid) else frames.frame_grid(content.iloc[:rows])


def _content(
    source: object, sheet: str | int | None, decimal: str | None, encoding: str | None
) -> tuple[CellGrid | pd.DataFrame, str]:
    """The source's cells, and its name."""
    if isinstance(source, pd.DataFrame):
        if sheet is not None:
            raise InputError("sheet= applies to a workbook, not to a DataFrame.")
        return source, ""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Expected a path or a DataFrame, not {shorten(source)}. For arrays, use LifeData.")
    path = Path(os.fsdecode(source))
    content = decoding.load_bytes(path)
    if workbook.is_workbook(content):
        grid = workbook.sheet_grid(content, path.name, sheet)
    else:
        text = decoding.decode(content, path.name, encoding)
        if sheet is not None:
            raise InputError(f"{path.name} is a text file and has no sheets. Leave out sheet= (--sheet).")
        grid = delimited.split(text, path.name, decimal)
    return grid, path.name


def _codes(given: object) -> list[str] | None:
    """The failure codes, in the spelling under which statuses are looked up."""
    if given is None:
        return None
    parts: Sequence[object]
    if isinstance(given, str):
        parts = given.split(",")
    elif isinstance(given, Iterable):
        parts = list(given)
    else:
        parts = [given]
    if not parts or not all(isinstance(part, str | Real | np.bool_) and str(part).strip() for part in parts):
        raise InputError(f"{CODES_OPTION} takes codes such as 2 or 'seal,bearing', not {shorten(given)}.")
    return [statuses.spelling(str(part)) for part in parts]


def _with_scheme(data: LifeData, observations: Observations, scheme: SchemeLike) -> LifeData:
    """The failures under a scheme, which must agree with any censoring that the data have or state."""
    entries = parse_scheme(scheme)
    label = data.name or "the DataFrame"
    if data.kinds or "weight" in observations.roles:
        raise InputError(
            f"scheme= (--scheme) is for exact failure times, but {label} has more: "
            f"{', '.join(data.kinds) or 'weights'}. Leave the scheme out, "
            "and give the withdrawals in a column named removed."
        )
    if len(entries) != data.failures:
        raise InputError(
            f"scheme= (--scheme) has {len(entries):,} entries but {label} has {data.failures:,} failures. "
            "It needs one entry for each failure: the units withdrawn then."
        )
    # Text follows the sorted failures and a list follows the rows, so text must stay text.
    ordered = scheme if isinstance(scheme, str) else entries
    rows = observations.row_sets[0]
    times = np.repeat(rows.age, (np.isfinite(rows.upper) * rows.count).astype(np.int64))
    result = LifeData.progressive(times, ordered, name=data.name)
    result.columns = data.columns
    result._rows = data._rows
    records = data._records
    if records is not None:  # the withdrawn units have no cells, which a failure mode does not need
        result._records = records if data.units > data.failures else records.with_survivors_of(result)
    if ("removed" in observations.roles or data.units > data.failures) and result != data:
        raise InputError(
            f"scheme= (--scheme) disagrees with the censoring already in {label} ({data}). Leave one of them out."
        )
    return result

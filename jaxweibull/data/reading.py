"""Life data from a file or a DataFrame."""

import os
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxweibull.data.files import cells, decoding, delimited, frames, layout, roles, statuses, workbook
from jaxweibull.data.files.grid import Table
from jaxweibull.data.files.names import CODES_OPTION, Choices, Role, option
from jaxweibull.data.files.observations import Observations
from jaxweibull.data.files.signs.contents import Known
from jaxweibull.data.lifedata import LifeData
from jaxweibull.data.schemes import SchemeLike, parse_scheme
from jaxweibull.errors import InputError, shorten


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
    keep: str | int | Iterable[str | int] = (),
    mode: str | int | None = None,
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
        keep: Columns to keep, for `by=` and `covariates=`.
        mode: The column of failure modes, to keep for `mode=`. With no status column, a row that names none survived.

    Raises:
        InputError: If the data cannot be read, or can be read in more than one way. The message names the
            cause, the row and the column.

    Examples:
        >>> read(pd.DataFrame({"Hours": [450, 460, 1150], "Status": ["F", "S", "F"], "Qty": [1, 3, 2]}))
        LifeData(6 units: 3 failures, 3 survivors; right-censored)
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
    }
    choices = {role: _choice(option(role), value) for role, value in given.items() if value is not None}
    if not (decimal is None or (isinstance(decimal, str) and decimal in (".", ","))):
        raise InputError(f"{cells.DECIMAL_OPTION} must be '.' or ',', not {shorten(decimal)}.")
    sheet = None if sheet is None else _choice("sheet= (--sheet)", sheet)
    table, name = _table(source, choices, sheet, decimal, encoding)
    known = Known(table, choices, _codes(failure_codes), has_scheme=scheme is not None)
    wanted = [*([keep] if isinstance(keep, str | int) else keep), *[mode] * (mode is not None)]
    roles.keep(known, [_choice("keep=", each) for each in wanted])
    roles.assign(known)
    if mode is not None:
        roles.status_from_modes(known, known.kept[str(mode)])
    observations = Observations(known, decimal)
    data = observations.life_data(name)
    return (data if scheme is None else _with_scheme(data, observations, scheme))._in_groups(group_size)


def as_life_data(value: Any, **keeping: Any) -> LifeData:
    """`value` as life data: LifeData, a DataFrame, a path, or a list, array or Series of failure times."""
    if isinstance(value, LifeData):
        return value
    if isinstance(value, str | os.PathLike | pd.DataFrame):
        return read(value, **keeping)
    if isinstance(value, Mapping):
        raise InputError("A dictionary is not life data. Pass pandas.DataFrame(columns), or use LifeData.")
    return LifeData(value)


def _choice(name: str, value: Any) -> str | int:
    if isinstance(value, str):
        return value
    if isinstance(value, Integral) and not isinstance(value, bool):
        return int(value)
    raise InputError(f"{name} takes a name or a position counted from 1, not {shorten(value)}.")


def _table(
    source: Any, choices: Choices, sheet: str | int | None, decimal: str | None, encoding: str | None
) -> tuple[Table, str]:
    """The source's columns, and its name."""
    if isinstance(source, pd.DataFrame):
        if sheet is not None:
            raise InputError("sheet= applies to a workbook, not to a DataFrame.")
        return frames.frame_table(source), ""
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
    return layout.grid_table(grid, choices), path.name


def _codes(given: Any) -> list[str] | None:
    if given is None:
        return None
    parts = given.split(",") if isinstance(given, str) else list(given) if isinstance(given, Iterable) else [given]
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
    ordered = scheme if isinstance(scheme, str) else entries
    rows = observations.blocks[0]
    times = np.repeat(rows.age, (np.isfinite(rows.upper) * rows.count).astype(np.int64))
    result = LifeData.progressive(times, ordered, name=data.name)
    result.columns = data.columns
    if (records := data._records) is not None:  # the withdrawn units have no cells, which a failure mode does not need
        result._records = records if data.units > data.failures else records.withdrawing(result)
    if ("removed" in observations.roles or data.units > data.failures) and result != data:
        raise InputError(
            f"scheme= (--scheme) disagrees with the censoring already in {label} ({data}). Leave one of them out."
        )
    return result

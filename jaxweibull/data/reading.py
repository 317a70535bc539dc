"""Life data from a file or a DataFrame."""

import os
from collections.abc import Mapping
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jaxweibull.data.files import cells, decoding, delimited, layout, workbook
from jaxweibull.data.files.grid import Table
from jaxweibull.data.files.names import Choices, Role, option
from jaxweibull.data.files.roles import Roles, assign
from jaxweibull.data.lifedata import LifeData, RowError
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
    scheme: SchemeLike | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> LifeData:
    """Life data from a CSV, TSV, text or .xlsx file, or from a DataFrame.

    Columns with the usual names need no options. Otherwise give a column by its header or by its position,
    counted from 1; `"none"` says that no column has the role, whatever the headers suggest.

    Args:
        source: A path or a DataFrame.
        time: The column of times.
        status: The column in which 1 or true is a failure.
        censored: The column in which 1 or true is a survivor.
        count: The column of how many units each row stands for.
        removed: The column of units withdrawn at each failure.
        scheme: A progressive scheme for a file of failure times, as in `LifeData.progressive`.
        sheet: A workbook's sheet, by name or position. By default the only one that holds numbers.
        decimal: The decimal mark, `"."` or `","`, where the numbers do not show it.
        encoding: The encoding of a text file that has no byte-order mark.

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
    }
    choices = {role: _choice(option(role), value) for role, value in given.items() if value is not None}
    if not (decimal is None or (isinstance(decimal, str) and decimal in (".", ","))):
        raise InputError(f"{cells.DECIMAL_OPTION} must be '.' or ',', not {shorten(decimal)}.")
    sheet = None if sheet is None else _choice("sheet= (--sheet)", sheet)
    table, name = _table(source, choices, sheet, decimal, encoding)
    roles = assign(table, choices)
    times = cells.numbers(roles["time"], decimal, table.separator)
    failed = _failed(roles, choices)
    counts, withdrawn = (
        cells.numbers(roles[role], decimal, table.separator) if role in roles else None for role in ("count", "removed")
    )
    data = _life_data(roles, times, failed, counts, withdrawn, name)
    if scheme is None:
        return data
    repeats = failed if counts is None else failed * counts
    return _with_scheme(data, times, repeats.astype(np.int64), scheme, "removed" in roles)


def as_life_data(value: Any) -> LifeData:
    """`value` as life data: LifeData, a DataFrame, a path, or a list, array or Series of failure times."""
    if isinstance(value, LifeData):
        return value
    if isinstance(value, str | os.PathLike | pd.DataFrame):
        return read(value)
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
        return layout.frame_table(source), ""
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


def _failed(roles: Roles, choices: Choices) -> NDArray[np.bool_]:
    flags = [cells.failed(roles[role], role == "status") for role in ("status", "censored") if role in roles]
    if not flags:
        return np.ones(len(roles["time"].cells), dtype=bool)
    if (differ := flags[0] != flags[-1]).any():
        raise roles["censored"].error(
            int(differ.argmax()),
            f"this contradicts {roles['status']}. Choose one with {option('status')} or {option('censored')}",
        )
    if "removed" in roles and "removed" not in choices and not flags[0].all():
        raise roles["removed"].error(
            int(flags[0].argmin()),
            "this row is a survivor, so it is unclear whether the column counts further units. "
            f"Give it as {option('removed')} if it does, or give 'none' there if not",
        )
    return flags[0]


def _life_data(
    roles: Roles,
    times: NDArray[np.float64],
    failed: NDArray[np.bool_],
    counts: NDArray[np.float64] | None,
    withdrawn: NDArray[np.float64] | None,
    name: str,
) -> LifeData:
    """Withdrawals become a second block of rows. Errors are restated with the file's row and column."""
    rows = len(times)
    if withdrawn is not None:
        counts = np.r_[np.ones(rows) if counts is None else counts, withdrawn]
        times, failed = np.r_[times, times], np.r_[failed, np.zeros(rows, dtype=bool)]
    try:
        return LifeData(times, failed, counts, name=name)
    except RowError as error:
        role: Role = "time" if error.field == "time" else "count" if error.index < rows else "removed"
        raise roles[role].error(error.index % rows, error.problem) from None


def _with_scheme(
    data: LifeData, times: NDArray[np.float64], repeats: NDArray[np.int64], scheme: SchemeLike, stated: bool
) -> LifeData:
    """The failures under a scheme, which must agree with any censoring that the data have or state."""
    entries = parse_scheme(scheme)
    label = data.name or "the DataFrame"
    if len(entries) != data.failures:
        raise InputError(
            f"scheme= (--scheme) has {len(entries):,} entries but {label} has {data.failures:,} failures. "
            "It needs one entry for each failure: the units withdrawn then."
        )
    ordered = scheme if isinstance(scheme, str) else entries
    result = LifeData.progressive(np.repeat(times, repeats), ordered, name=data.name)
    if (stated or data.units > data.failures) and result != data:
        raise InputError(
            f"scheme= (--scheme) disagrees with the censoring already in {label} ({data}). Leave one of them out."
        )
    return result

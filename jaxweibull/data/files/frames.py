"""Turn a DataFrame into the table or the grid that a file would give."""

import numpy as np
import pandas as pd

from jaxweibull.data.files.cells import is_number
from jaxweibull.data.files.evidence import is_familiar
from jaxweibull.data.files.grid import CellGrid, Column, Table, as_cell, as_text, check_extent
from jaxweibull.data.files.table import is_units_row
from jaxweibull.errors import InputError, shorten


def frame_table(frame: pd.DataFrame) -> Table:
    """The columns of a DataFrame. Rows are numbered from 1, whatever the index."""
    origin = "The DataFrame"
    check_extent(origin, rows=len(frame), columns=frame.shape[1], cells=frame.size)
    unnamed = pd.api.types.is_integer_dtype(frame.columns)
    series = []  # for each column, the levels of its label, and its values
    for label, values in frame.items():
        series.append((["" if unnamed else str(part).strip() for part in _levels(label)], values))
    for level, label in enumerate(frame.index.names):
        if label is not None and label not in frame.columns and is_familiar(str(label)):
            series.append(([str(label)], pd.Series(frame.index.get_level_values(level))))
    # With one column, an empty row cannot be told from a missing time.
    keeps_empty_rows = frame.shape[1] == 1 or len(series) > frame.shape[1]
    kept = frame.notna().any(axis=1).to_numpy() | keeps_empty_rows
    if not series or not kept.any():
        raise InputError(f"{origin} is empty.")
    headers = [labels[0] for labels, _ in series]
    if len(headers) == 1 and is_number(headers[0]):
        raise InputError(
            f"{origin}'s only column is named {shorten(headers[0])}, which looks like its first time. "
            "Read it with header=None, or rename the column."
        )
    top = [as_cell(values.iloc[0]) for _, values in series]
    has_units = kept[1:].any() and is_units_row(top, headers)
    if has_units:
        kept[0] = False
    rows = np.flatnonzero(kept) + 1
    columns = []
    for index, ((header, *under), values) in enumerate(series):
        if values.dtype.kind in "iuf":
            cells = values.to_numpy(dtype=float, na_value=np.nan)
        else:
            cells = np.array([as_cell(value) for value in values.tolist()], dtype=object)
        unit = as_text(top[index]) if has_units else ""
        note = " ".join([*under, unit]).strip()
        columns.append(Column(origin, header, index + 1, rows, cells[kept], note))
    return Table(origin, columns)


def frame_grid(frame: pd.DataFrame) -> CellGrid:
    """The cells of a DataFrame under its labels, with its index as a column unless that only numbers the rows."""
    check_extent("The DataFrame", rows=len(frame), columns=frame.shape[1], cells=frame.size)
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    rows = [list(map(_last_level, frame.columns)), *frame.astype(object).to_numpy().tolist()]
    cells = ((number, list(map(as_cell, row))) for number, row in enumerate(rows))
    return CellGrid("The DataFrame", ((number, row) for number, row in cells if any(map(as_text, row))))


def _last_level(label: object) -> object:
    filled = [part for part in _levels(label) if part != ""]
    return filled[-1] if filled else ""


def _levels(label: object) -> tuple[object, ...]:
    return label if isinstance(label, tuple) and label else (label,)

"""Life data from a file or a DataFrame."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from jaxweibull.data.lifedata import LifeData
from jaxweibull.data.schemes import SchemeLike
from jaxweibull.errors import InputError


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
    """Life data from a CSV file or a DataFrame."""
    if isinstance(source, pd.DataFrame):
        frame, name = source, ""
    else:
        try:
            frame, name = pd.read_csv(source, encoding=encoding, decimal=decimal or "."), Path(source).name
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot read {source}: {error}") from None

    def column(given: str | int | None, default: str) -> Any:
        if str(given).isdigit():
            return frame.iloc[:, int(str(given)) - 1]
        return frame.get(given or default)

    times = column(time, "time")
    if scheme is not None:
        return LifeData.progressive(times, scheme, name=name)
    if column(removed, "removed") is not None:
        return LifeData.progressive(times, column(removed, "removed"), name=name)
    survived = column(censored, "censored")
    failed = column(status, "status") if survived is None else 1 - survived
    return LifeData(times, failed, column(count, "count"), name=name)


def as_life_data(value: Any) -> LifeData:
    """`value` as life data: LifeData, a DataFrame, a path, or a list of failure times."""
    if isinstance(value, LifeData):
        return value
    if isinstance(value, str | os.PathLike | pd.DataFrame):
        return read(value)
    return LifeData(value)

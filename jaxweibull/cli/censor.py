"""`jaxweibull censor`: a complete sample as a test under some design would have seen it."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated

import typer

from jaxweibull.cli.options import refuse_beside
from jaxweibull.cli.output import Format, emit, start_engine
from jaxweibull.cli.source import DataSource, with_source
from jaxweibull.errors import InputError


@with_source
def censor(
    source: DataSource,
    seed: Annotated[int, typer.Option(metavar="N", help="Seeds the random choice of the withdrawn units.")] = 0,
    format: Format = "table",
) -> None:
    """Censor a complete sample under --scheme or --design. Save it with --format csv for fit to read.

    It takes one sample: no groups, failure modes, covariates or steps of stress. For first failures in groups, give
    the groups' size in --design.

    Example: jaxweibull censor --dataset ball-bearings --design "adaptive scheme=1*11,0 time=50" --seed 1
    """
    if source.design is None and source.scheme is None:
        raise InputError('Say how to censor: --scheme 0*9,10, or a design such as --design "type-i time=100".')
    if source.group_size is not None:
        raise InputError('To censor in groups, give --design "first-failure scheme=0*9,2 group=2".')
    refuse_beside("censor", source.several_flags)
    complete = replace(source, design=None, scheme=None).load()
    start_engine()
    import numpy as np
    import pandas as pd

    from jaxweibull.analysis import censoring
    from jaxweibull.display import Display

    data = censoring.censor(complete, source.parsed_design(complete.units), seed=seed)
    if data.lower is None:
        rows = pd.DataFrame({"time": data.times, "status": data.failed.astype(int), "count": data.counts})
    else:
        upper = np.where(data.failed, data.times, np.nan)
        rows = pd.DataFrame({"lower": data.lower, "upper": upper, "count": data.counts})
    heading = complete.heading() | {"Data": str(data), "Seed": str(seed)}
    emit(rows, format, Display(heading, rows).text, {"data": str(data), "seed": seed})

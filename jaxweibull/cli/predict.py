"""`jaxweibull predict`: the failures that are still to come."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from jaxweibull.cli.options import (
    LEVEL,
    PICTURES,
    FamilyFile,
    Fix,
    Level,
    ModelName,
    PriorOptions,
    assignments,
    check_output,
    model_of,
    option,
    prior_of,
)
from jaxweibull.cli.output import WITH_REMARKS, Format, emit, save_plot, start_engine
from jaxweibull.cli.source import DataSource, with_source
from jaxweibull.errors import InputError

_CURVE_STEPS = 20


@with_source
def predict(
    source: DataSource,
    horizon: Annotated[
        list[float] | None, option("H", "Count the survivors that fail within this further time.")
    ] = None,
    steps: Annotated[int | None, option("N", "Also predict at N even steps up to the horizon, for a curve.")] = None,
    periods: Annotated[
        int | None, option("N", "Count the failures in each of N coming periods: units of time, or parts of --horizon.")
    ] = None,
    withdrawn: Annotated[
        bool, typer.Option("--withdrawn", help="Predict when the withdrawn units would fail.")
    ] = False,
    future: Annotated[int | None, option("N", "Predict the failure times in a new sample of N units.")] = None,
    order: Annotated[list[int] | None, option("K", "With --withdrawn or --future: only the K-th failure.")] = None,
    quantity: Annotated[
        list[str] | None, option("Q", "Also estimate remaining-life:AGE, conditional-reliability:AGE,TIME, or another.")
    ] = None,
    model: ModelName = None,
    family: FamilyFile = None,
    fix: Fix = None,
    objective: Annotated[str, option("O", "likelihood (default) or spacings.")] = "likelihood",
    method: Annotated[list[str] | None, option("M", "maximum, quadrature or nuts. By default the first two.")] = None,
    prior: PriorOptions = None,
    level: Level = LEVEL,
    seed: Annotated[int | None, option("N", "The random seed for the bootstrap and NUTS.")] = None,
    plot: Annotated[
        Path | None, option("FILE", "Draw the failures up to the horizon, to a .png, .pdf or .svg file.")
    ] = None,
    format: Format = "table",
) -> None:
    """Predict how many survivors will fail, or when units will, by maximum likelihood and from the exact posterior.

    Say what to predict with one or more of --horizon, --periods, --withdrawn, --future and --quantity.

    The file is read as for fit: see jaxweibull fit --help.

    Example: jaxweibull predict --dataset generator-fans --horizon 2000
    """
    if plot is not None:
        check_output(plot, "plot", PICTURES)
        if not horizon:
            raise InputError("--plot draws the failures up to a horizon. Give --horizon.")
        if source.by:
            raise InputError("--plot draws one sample's failures, and does not go with --by. Leave one out.")
    data = source.load()
    start_engine()
    from jaxweibull.analysis.prediction import table
    from jaxweibull.analysis.prediction.requests import horizons_asked
    from jaxweibull.report.prediction import failures, prediction_screen

    shown = horizons_asked(data, horizon or None, 1 if steps is None else steps)
    # A smooth curve needs horizons between those of the table. They are drawn, but not printed.
    is_coarse = plot is not None and (steps or 1) == 1 and len(shown) < _CURVE_STEPS
    between = set(horizons_asked(data, shown[-1], _CURVE_STEPS)).difference(shown) if is_coarse else set()
    known: dict[str, Any] = assignments("--fix", fix or [], "shape=2")
    found = table.predict(
        data,
        [*shown, *between] or None,
        periods=periods,
        withdrawn=withdrawn,
        future=future,
        order=order or None,
        quantities=quantity or None,
        methods=method or None,
        objective=objective,
        prior=prior_of(prior or []),
        model=model_of(model, family),
        fix=known,
        level=level,
        seed=seed,
        **source.several,
    )
    rows = found[~found["horizon"].isin(between)].reset_index(drop=True)
    if "nevada" in (source.layout or "").lower() and horizon and periods is None:
        rows.attrs["remarks"].append("These are the returns up to each horizon. For each period's own, give --periods.")
    if format not in WITH_REMARKS:
        for remark in filter(None, (data.columns and f"Columns: {data.columns}", *rows.attrs["remarks"])):
            typer.echo(remark, err=True)
    emit(rows, format, lambda: prediction_screen(rows).text(), rows.attrs)
    if rows[["estimate", "median"]].isna().all(axis=None):
        raise typer.Exit(1)
    if plot is not None:
        save_plot(plot, failures, found)

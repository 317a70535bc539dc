"""`jaxweibull plan`: the best censoring scheme for a life test."""

from pathlib import Path
from typing import Annotated

import typer

from jaxweibull.cli.output import Format, emit
from jaxweibull.errors import InputError, shorten

_PICTURES = (".png", ".pdf", ".svg")
_BESIDE_ROWS = (
    "units",
    "failures",
    "criterion",
    "shape",
    "scale",
    "max_duration",
    "max_withdrawals",
    "proven",
    "examined",
)


def plan(
    units: Annotated[int, typer.Option(metavar="N", help="Units put on test.")],
    failures: Annotated[int, typer.Option(metavar="M", help="Failures to wait for.")],
    criterion: Annotated[str, typer.Option(metavar="C", help="What to minimise: d, a or quantile:p.")] = "d",
    shape: Annotated[float, typer.Option(metavar="X", help="Planning value of the shape.")] = 1.0,
    scale: Annotated[float, typer.Option(metavar="X", help="Planning value of the scale.")] = 1.0,
    max_duration: Annotated[
        float | None, typer.Option(metavar="T", help="Limit on the expected duration, in the scale's unit.")
    ] = None,
    max_withdrawals: Annotated[
        int | None, typer.Option(metavar="R", help="Limit on the units withdrawn at any one failure.")
    ] = None,
    top: Annotated[int, typer.Option(metavar="K", help="How many of the best schemes to list.")] = 5,
    exhaustive: Annotated[
        bool | None,
        typer.Option(
            "--exhaustive/--local",
            help="Examine every scheme, or search locally. By default, every scheme up to 25 million.",
        ),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw precision against duration: .png, .pdf or .svg.")
    ] = None,
    format: Format = "table",
) -> None:
    """Find the best progressive censoring scheme for a life test.

    Example: jaxweibull plan --units 20 --failures 5 --criterion quantile:0.1
    """
    if plot is not None:
        _check_picture(plot)

    from jaxweibull.planning.search import best_scheme

    found = best_scheme(
        units,
        failures,
        criterion,
        shape=shape,
        scale=scale,
        max_duration=max_duration,
        max_withdrawals=max_withdrawals,
        top=top,
        exhaustive=exhaustive,
    )
    emit(found.summary(), format, found.__repr__, {name: getattr(found, name) for name in _BESIDE_ROWS})
    if not found.proven and format != "table":
        typer.echo("Warning: these schemes come from a local search and are not proven optimal.", err=True)
    if plot is not None:
        from matplotlib.figure import Figure

        from jaxweibull.report.plan_plots import tradeoff

        figure = Figure(figsize=(7, 4.5), dpi=150, layout="constrained")
        tradeoff(found, figure.add_subplot())
        figure.savefig(plot)


def _check_picture(path: Path) -> None:
    if path.suffix.lower() not in _PICTURES:
        raise InputError(f"The plot's name must end in {', '.join(_PICTURES)}, not {shorten(path.name)}.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write the plot: there is no folder {shorten(path.parent)}.")

"""`jaxweibull study`: run a simulation study."""

from pathlib import Path
from typing import Annotated

import typer

from jaxweibull.cli.output import Format, emit, start_engine


def study(
    file: Annotated[Path, typer.Argument(metavar="FILE.toml", help="The study file.", show_default=False)],
    replications: Annotated[int | None, typer.Option(metavar="N", help="Override the file's count.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Override the file's seed.")] = None,
    level: Annotated[
        float | None,
        typer.Option(metavar="P", help="Measure the coverage and width of intervals of this level."),
    ] = None,
    format: Format = "table",
) -> None:
    """Run a simulation study: every estimator on the same samples.

    Example: jaxweibull study examples/lindley-against-exact.toml
    """
    start_engine()
    from jaxweibull.simulation.running import simulate
    from jaxweibull.simulation.study import Study

    overrides = {"replications": replications, "seed": seed, "level": level}
    settings = Study.load(file).replace(**{key: value for key, value in overrides.items() if value is not None})
    result = simulate(settings, keep=False)
    rows = result.summary()
    emit(rows, format, result.__repr__, {"replications": result.replications, "seed": result.seed})
    if not rows["valid"].any():
        raise typer.Exit(1)

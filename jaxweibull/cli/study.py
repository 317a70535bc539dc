"""`jaxweibull study`: run a simulation study."""

import os
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

from jaxweibull.cli.options import refuse_beside
from jaxweibull.cli.output import Format, emit, start_engine
from jaxweibull.errors import InputError


def study(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE.toml", help="The study file, or a stored study's folder.", show_default=False),
    ],
    replications: Annotated[int | None, typer.Option(metavar="N", help="Override the file's count.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Override the file's seed.")] = None,
    level: Annotated[
        float | None,
        typer.Option(metavar="P", help="Measure the coverage and width of intervals of this level."),
    ] = None,
    out: Annotated[
        str | None,
        typer.Option(metavar="DIR", help="Store every replication here. The same command resumes or extends it."),
    ] = None,
    paper: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write tables and figures here, as LaTeX, CSV, PDF and HTML.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
    ] = None,
    device: Annotated[
        str | None, typer.Option(metavar="KIND", help="cpu, gpu or tpu, or one of several, such as gpu:1.")
    ] = None,
    format: Format = "table",
) -> None:
    """Run a simulation study: every estimator on the same samples.

    Example: jaxweibull study examples/lindley-against-exact.toml
    """
    start_engine()
    from jaxweibull.studies.storage.folder import load
    from jaxweibull.studies.study import Study

    settings, writer = None, None
    if file.is_dir():
        refuse_beside(
            "a stored study", {"seed": seed, "level": level, "out": out, "scheduler": scheduler, "device": device}
        )
    else:
        overrides = {"replications": replications, "seed": seed, "level": level}
        settings = Study.load(file).replace(**{key: value for key, value in overrides.items() if value is not None})
    if paper is not None:
        from jaxweibull.report.paper.writing import Paper

        if out is not None and paper.resolve() == Path(out).resolve():
            raise InputError("--paper and --out need a folder each.")
        writer = Paper(paper, settings)
    if settings is None:
        result = load(file, replications=replications)
    else:
        result = _run(settings, scheduler, out=out, keep=paper is not None, device=device)
    rows = result.summary()
    if writer is not None:
        print(f"Wrote {len(writer.write(result))} files in {paper}: see index.html or main.tex.", file=sys.stderr)
    if writer is None or format != "table":
        emit(rows, format, result.__repr__, {"replications": result.replications, "seed": result.seed})
    if not rows["valid"].any():
        raise typer.Exit(1)


def _run(settings: Any, scheduler: str | None, **options: Any) -> Any:
    from jaxweibull.studies.execution.cluster import connect
    from jaxweibull.studies.running import simulate

    try:
        with nullcontext() if scheduler is None else connect(scheduler) as client:
            return simulate(settings, executor=client, **options)
    except KeyboardInterrupt:
        advice = "Run the same command to resume." if options["out"] else "With --out, a study can be resumed."
        print(f"Interrupted. {advice}", file=sys.stderr, flush=True)
        os._exit(130)  # an ordinary exit would wait for the threads, and XLA cannot be interrupted

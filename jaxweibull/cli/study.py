"""`jaxweibull study`: run a simulation study."""

from __future__ import annotations

import os
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jaxweibull.cli.options import PICTURES, check_output, option, refuse_beside
from jaxweibull.cli.output import WITH_REMARKS, Format, emit, save_plot, start_engine
from jaxweibull.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


def study(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE.toml", help="The study file, or a stored study's folder.", show_default=False),
    ],
    replications: Annotated[
        int | None, typer.Option(metavar="N", help="Replications of each design, in place of the file's number.")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The random seed, in place of the file's.")] = None,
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
    check: Annotated[
        Path | None, option("FILE.csv", "Judge each value of a published table, which you typed into this file.")
    ] = None,
    printed_replications: Annotated[
        list[str] | None,
        option(
            "N",
            "With --check: the replications behind the published values. Repeat it for a statistic that had its own "
            "number: coverage=500.",
        ),
    ] = None,
    plot: Annotated[
        Path | None,
        option("FILE", "With --check: draw published against computed values, to a .png, .pdf or .svg file."),
    ] = None,
    blank_sheet: Annotated[
        Path | None, option("FILE.csv", "Write an empty sheet to fill in for --check, and simulate nothing.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
    ] = None,
    device: Annotated[
        str | None,
        typer.Option(metavar="KIND", help="Run on all devices of a kind (cpu, gpu or tpu), or on one: gpu:1."),
    ] = None,
    format: Format = "table",
) -> None:
    """Run a simulation study: every estimator on the same samples.

    Example: jaxweibull study examples/lindley-against-exact.toml
    """
    if check is None and (printed_replications or plot):
        raise InputError(f"{'--plot' if plot else '--printed-replications'} goes with --check FILE.csv.")
    if blank_sheet is not None:
        unused: dict[str, Any] = {"check": check, "paper": paper, "out": out, "format": format != "table"}
        unused |= {"replications": replications, "seed": seed, "scheduler": scheduler, "device": device}
        refuse_beside("--blank-sheet", unused)
    if plot is not None:
        check_output(plot, "plot", PICTURES)
    start_engine()
    from jaxweibull.studies.storage.folder import load
    from jaxweibull.studies.study import Study

    settings = result = writer = checker = None
    if file.is_dir():  # a stored study has a result and no settings, and a study file the reverse
        refuse_beside(
            "a stored study", {"seed": seed, "level": level, "out": out, "scheduler": scheduler, "device": device}
        )
        result = load(file, replications=replications)
        own_count = result.replications
    else:
        overrides = {"replications": replications, "seed": seed, "level": level}
        settings = Study.load(file)
        own_count = settings.replications
        settings = settings.replace(**{key: value for key, value in overrides.items() if value is not None})
    if blank_sheet is not None:
        _write_blank_sheet(blank_sheet, result or settings)
        return
    if check is not None:
        from jaxweibull.report.checking.check import Check, layout_of

        checker = Check(check, layout_of(result or settings), _printed_counts(printed_replications or [], own_count))
    if paper is not None:
        from jaxweibull.report.paper.writing import PaperWriter

        if out is not None and paper.resolve() == Path(out).resolve():
            raise InputError("--paper and --out need a folder each.")
        writer = PaperWriter(paper, settings)
    elif settings is not None and settings.plans:
        print("The study's plans are a table of its paper. Add --paper DIR to get them.", file=sys.stderr)
    if result is None:
        result = _run(settings, scheduler, out=out, keep=bool(writer or checker), device=device)
    if writer is not None:
        print(f"Wrote {len(writer.write(result))} files in {paper}: see index.html or main.tex.", file=sys.stderr)
    if checker is not None:
        judged = checker.rows(result, settings, lambda other: _run(other, scheduler, out=None, device=device))
        _report_check(judged, format, plot)
        return
    rows = result.summary()
    if writer is None or format != "table":
        emit(rows, format, result.__repr__, {"replications": result.replications, "seed": result.seed})
    if not rows["valid"].any():
        raise typer.Exit(1)


def _printed_counts(given: list[str], default: int) -> dict[str, Any]:
    """Each statistic's printed replications, from texts such as `2000` and `width,coverage=500`."""
    from jaxweibull.report.checking.sheet import STATISTICS

    counts: dict[str, Any] = dict.fromkeys(STATISTICS, default)
    for text in sorted(given, key=lambda text: "=" in text):  # the exceptions last, so that they hold
        names, _, count = text.rpartition("=")
        counts |= dict.fromkeys(names.split(",") if names else STATISTICS, count)
    return counts


def _write_blank_sheet(path: Path, study: Any) -> None:
    from jaxweibull.report.checking.check import layout_of
    from jaxweibull.report.checking.matching import blank_sheet
    from jaxweibull.tables import table

    if os.path.lexists(path):
        raise InputError(f"{path} exists, and may hold figures that were typed in. Move it, or use another name.")
    rows = blank_sheet(layout_of(study))
    path.write_text(table(rows, "csv") + "\n", "utf-8")
    print(f"Wrote {len(rows):,} rows in {path}. Fill in what was printed, then use --check.", file=sys.stderr)


def _report_check(rows: pd.DataFrame, format: str, plot: Path | None) -> None:
    from jaxweibull.report.checking.picture import printed
    from jaxweibull.report.checking.screen import screen

    emit(rows, format, lambda: screen(rows), rows.attrs)
    if format not in WITH_REMARKS:
        print(*rows.attrs["findings"], sep="\n", file=sys.stderr)
    if plot is not None:
        save_plot(plot, printed, rows)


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

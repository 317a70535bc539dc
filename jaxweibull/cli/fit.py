"""`jaxweibull fit`: every estimate for one data set."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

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
    refuse_beside,
    warn_unused,
)
from jaxweibull.cli.output import WITH_REMARKS, Format, emit, save_plot, start_engine
from jaxweibull.cli.source import DataSource, with_source
from jaxweibull.errors import InputError

if TYPE_CHECKING:
    from jaxweibull.data.lifedata import LifeData

_TERM_FLAGS = ("covariate", "temperature-unit")  # of the flags for several samples, those that --families takes


@with_source
def fit(
    source: DataSource,
    model: ModelName = None,
    common_shape: Annotated[
        bool, typer.Option("--common-shape", help="With --by: one shape for all the groups.")
    ] = False,
    family: FamilyFile = None,
    families: Annotated[
        str | None, option("LIST", "Rank these families by AIC instead: usual, all, or names such as weibull,gamma.")
    ] = None,
    plot: Annotated[
        Path | None, option("FILE", "With --families: draw their fits to a .png, .pdf or .svg file.")
    ] = None,
    fix: Fix = None,
    objective: Annotated[
        list[str] | None,
        option(
            "O",
            "What the fit optimises: likelihood, spacings, group-spacings, least-squares, weighted-least-squares or "
            "rank-regression. By default the likelihood, and without --method also the maximum of the spacings (MPS).",
        ),
    ] = None,
    method: Annotated[
        list[str] | None,
        option(
            "M",
            "How to estimate: maximum, lindley, quadrature, auto, nuts, or another in the manual. By default maximum "
            "(both ML and MPS), lindley and quadrature (the exact posterior).",
        ),
    ] = None,
    prior: PriorOptions = None,
    loss: Annotated[
        list[str] | None,
        option(
            "L",
            "The loss of a Bayes estimate: squared (default), absolute, linex:a, entropy:q, balanced:w, or another in "
            "the manual.",
        ),
    ] = None,
    quantity: Annotated[
        list[str] | None,
        option(
            "Q",
            "What to estimate: a parameter, reliability:t, hazard:t, quantile:p (B10 life is quantile:0.1), mean, a "
            "formula such as {sd}/{mean}, activation-energy, acceleration:C=X, or another in the manual. By default "
            "the parameters.",
        ),
    ] = None,
    interval: Annotated[
        list[str] | None,
        option(
            "KIND",
            "pivotal, corrected, profile, wald, wald-plain, bootstrap, bootstrap-percentile or weibayes; for a "
            "posterior, equal-tailed or hdi. By default a maximum gets pivotal where that is exact, otherwise "
            "corrected or profile, and an exact posterior gets equal-tailed.",
        ),
    ] = None,
    level: Level = LEVEL,
    seed: Annotated[int | None, option("N", "The random seed for NUTS and for simulated intervals and tests.")] = None,
    goodness_of_fit: Annotated[
        bool,
        typer.Option(
            "--goodness-of-fit", help="Add AIC, BIC and tests of the ML fit; for a regression, of each of its terms."
        ),
    ] = False,
    report: Annotated[
        Path | None, option("FILE.html", "Also write one page with the summary, the goodness of fit and the plots.")
    ] = None,
    format: Format = "table",
) -> None:
    """Fit life data by maximum likelihood (ML), by maximum product of spacings (MPS), and by Lindley's approximation
    beside the exact posterior.

    A file's columns are recognised by their names and contents. Where that fails, name them with the options under
    "Reading a file". Where one says "or none", the value none means that no column has that role.

    Repeat --by, --covariate, --at, --share, --step-levels, --fix, --objective, --method, --prior, --loss, --quantity
    or --interval to give several, and --model to give each group its own.

    Example: jaxweibull fit --dataset insulating-fluid --quantity quantile:0.1
    """
    if report is not None:
        check_output(report, "report", (".html", ".htm"))
    if plot is not None:
        check_output(plot, "plot", PICTURES)
    if families is not None:
        unused: dict[str, Any] = {"fix": fix, "objective": objective, "method": method, "prior": prior, "loss": loss}
        unused |= {"quantity": quantity, "interval": interval, "level": level != LEVEL, "report": report}
        unused |= source.several_flags | {"common-shape": common_shape}
        refuse_beside("--families", {name: value for name, value in unused.items() if name not in _TERM_FLAGS})
        if source.covariate:
            refuse_beside("a ranking of regressions", {"plot": plot, "seed": seed, "goodness-of-fit": goodness_of_fit})
        if any("=" in each for each in model or ()):
            raise InputError("--model GROUP=M does not apply to --families. Leave it out.")
    elif plot is not None:
        raise InputError("--plot draws the ranking of --families. For one family's plots, use --report.")
    data = source.load()
    start_engine()
    if families is not None:
        named = [model_of(model, family)] if family else model or []
        ranked = [*named, *(word.strip() for word in families.split(","))]
        _rank(data, ranked, source.several["covariates"], seed, plot, format)
        return
    from jaxweibull.analysis import fitting
    from jaxweibull.analysis.comparison import compare
    from jaxweibull.analysis.screen import comparison_screen, goodness_screen, remarks_of
    from jaxweibull.engine.threads import side_by_side
    from jaxweibull.tables import records

    shared: dict[str, Any] = {
        "model": model_of(model, family),
        "fix": assignments("--fix", fix or [], "shape=2"),
        "seed": seed,
    }
    several = source.several if any(source.column_flags.values()) else {}
    if not several:  # one sample, perhaps under steps of stress
        shared |= source.several
    if source.by or source.mode_column:
        refuse_beside("groups or failure modes", {"goodness-of-fit": goodness_of_fit})
    chosen_prior = prior_of(prior or [])
    estimate = partial(
        compare,
        data,
        method or None,
        objectives=objective or None,
        prior=chosen_prior,
        losses=loss or "squared",
        quantities=quantity or None,
        intervals=interval,
        level=level,
        common_shape=common_shape,
        **several,
        **shared,
    )

    def test_the_fit() -> Any:
        report_has_tests = report is not None and not several
        if not (goodness_of_fit or report_has_tests):
            return None
        maximum = fitting.fit(data, **several, **shared)
        return maximum.goodness_of_fit() if maximum.status == "ok" else None

    rows, tests = side_by_side((estimate, test_the_fit))
    screens = [comparison_screen(rows)]
    beside = dict(rows.attrs)
    if format not in WITH_REMARKS:
        _say_what_was_read(data, rows.attrs["model"] if source.covariate else None)
        for remark in filter(None, remarks_of(rows)):
            typer.echo(remark, err=True)
    if not rows.attrs["prior"]:
        warn_unused("none of these methods takes a prior", prior=prior)
    if rows["loss"].isna().all():
        warn_unused("none of these methods takes a loss", loss=loss)
    if rows["interval"].isna().all() and report is None:
        warn_unused("no row has an interval", level=level != LEVEL)
    if goodness_of_fit and tests is not None:
        screens.append(goodness_screen(tests))
        beside["goodness_of_fit"] = records(tests)
        if format not in WITH_REMARKS:
            typer.echo(screens[-1].text(), err=True)
    elif goodness_of_fit:
        typer.echo("Warning: there is no ML fit, so its goodness cannot be tested.", err=True)
    emit(rows, format, lambda: "\n\n".join(screen.text() for screen in screens), beside)
    if report is not None:
        from jaxweibull.report.page import page, page_of_several

        if several:
            text = page_of_several(data, rows, common_shape, **shared, **several)
        else:
            text = page(data, rows, tests, chosen_prior, interval or [], **shared)
        report.write_text(text, "utf-8", errors="replace")
    if rows["estimate"].isna().all():
        raise typer.Exit(1)


def _rank(
    data: LifeData, families: list[Any], covariates: Any, seed: int | None, plot: Path | None, format: str
) -> None:
    from jaxweibull.analysis.family_ranking import rank_families
    from jaxweibull.report import curve_plots

    ranking = rank_families(data, families, seed=seed, covariates=covariates)
    terms = ranking._display().heading.get("Model")
    if format not in WITH_REMARKS:
        _say_what_was_read(data, terms)
    beside = {"data": str(data)}
    if terms:
        beside["model"] = terms
    emit(ranking.summary(), format, ranking.__repr__, beside)
    if ranking.summary()["aic"].isna().all():
        raise typer.Exit(1)
    if plot is not None:
        save_plot(plot, curve_plots.families, ranking)


def _say_what_was_read(data: LifeData, regression: str | None) -> None:
    """Print the columns' roles, and a regression's terms with their units, on standard error."""
    for label, text in (("Columns", data.columns), ("Model", regression)):
        if text:
            typer.echo(f"{label}: {text}", err=True)

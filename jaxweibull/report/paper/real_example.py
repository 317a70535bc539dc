"""A paper's real example: the families compared, the estimates with their intervals, and plots."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

import pandas as pd

from jaxweibull.analysis.censoring import censor, under_design
from jaxweibull.analysis.comparison import compare
from jaxweibull.analysis.family_ranking import rank_families
from jaxweibull.analysis.screen import screen
from jaxweibull.data.lifedata import LifeData
from jaxweibull.display import Display
from jaxweibull.engine.threads import side_by_side
from jaxweibull.errors import InputError
from jaxweibull.model.words import listed
from jaxweibull.report import curve_plots, probability_plots
from jaxweibull.report.paper.parts import Cell, Figure, Section, Table, file_name
from jaxweibull.studies.examples import Example
from jaxweibull.studies.several import Samples
from jaxweibull.studies.study import Study
from jaxweibull.tables import shown

_MOST_ROWS = 36  # in one table
_GAP = " gap/SD is the distance from the exact estimate, in posterior standard deviations."
_ERROR = " error/SD is an expansion's own error bar, in posterior standard deviations."


def example_data(study: Study, example: Example) -> LifeData:
    if not (study.fix is None or isinstance(study.fix, Mapping)):
        raise InputError(f"A real example needs the known values themselves: fix = {{ {listed(study.fix)[0]} = 2 }}.")
    data = example.load()
    if example.censor is None:
        return under_design(data, example.design)
    return censor(data, example.censor, seed=study.seed)


def real_example(study: Study, example: Example, data: LifeData) -> Section:
    family, level, priors = Samples(study).family, study.level or 0.95, study.priors or {None: study.prior}
    settings = {key: getattr(study, key) for key in ("objectives", "losses", "quantities", "fix", "seed")}
    compared = partial(compare, data, study.methods, model=family, intervals=study.intervals, level=level, **settings)
    others = [each for each in example.families if getattr(each, "name", each) != family.name]
    ranked = partial(rank_families, data, [family, *others], seed=study.seed)
    ranking, *estimates = side_by_side([ranked, *(partial(compared, prior=prior) for prior in priors.values())])

    caption = (
        "The families by maximum likelihood. ks and ad are the Kolmogorov-Smirnov and Anderson-Darling statistics."
    )
    display = ranking._display()
    fitted = display._replace(rows=display.rows.drop(columns=["aic_excess", "estimates"]))
    items: list[Table | Figure] = [*_tables("example-families", caption, fitted, ranking.summary(), 1)]
    facts = {"Data": str(data)} | ({} if example.censor is None else {"Censored": f"with the seed {study.seed}"})
    for number, (name, rows) in enumerate(zip(priors, estimates, strict=True), 1):
        facts |= {f"Prior {name or ''}".strip(): rows.attrs["prior"]} if rows.attrs["prior"] else {}
        caption = f"Estimates for the {family.name} family" + (f", under the prior {name}." if name else ".")
        caption += _GAP * bool(rows["gap"].notna().any()) + _ERROR * bool(rows["error_sd"].notna().any())
        items += _tables(file_name("example-estimates", number, name), caption, screen(rows, {}, level), rows, 2)
    own = ranking.fits[family.name]
    if any(fit.status == "ok" for fit in ranking.fits.values()):
        caption = "Each family's fitted reliability, beside the estimate that needs no model."
        items.append(Figure.of("example-families", caption, partial(curve_plots.families, ranking)))
    if own.status == "ok" and data.failures:
        caption = f"The failures on Weibull paper, with the {family.name} fit."
        items.append(
            Figure.of("example-probability", caption, partial(probability_plots.probability, own, level=level))
        )
        items.append(Figure.of("example-pp", f"P-P plot of the {family.name} fit.", partial(probability_plots.pp, own)))
    return Section("Real example", facts, items)


def _tables(name: str, caption: str, display: Display, data: pd.DataFrame, labels: int) -> list[Table]:
    lines = [[list(map(Cell, row))] for row in zip(*(shown(column) for _, column in display.rows.items()), strict=True)]
    header, notes = [str(each).replace("_", " ") for each in display.rows], tuple(display.remarks)
    return [
        Table(name + f"-{part + 1}" * (part > 0), caption, header, lines[start:][:_MOST_ROWS], data, labels, (), notes)
        for part, start in enumerate(range(0, len(lines), _MOST_ROWS))
    ]

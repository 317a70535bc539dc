"""A paper's table of plans: each design's criteria."""

from __future__ import annotations

import numpy as np
import pandas as pd

from jaxweibull.planning.simulated import MOST_SAMPLES
from jaxweibull.report.notation.text import Rich, number, rich, sign, upright, variable
from jaxweibull.report.paper.parts import Section, TableEntry, plain_tables
from jaxweibull.report.paper.statement import symbols_of
from jaxweibull.report.paper.study_tables import DIGITS, design_labels, rounded
from jaxweibull.report.paper.winners import RULE, is_visible
from jaxweibull.studies.layout import Layout

_INFORMATION = variable("I")
_INVERSE = _INFORMATION.raised(number(-1)).bracketed()
_HEADINGS = {
    "a": rich("A: ", upright("tr") + _INVERSE),
    "d": rich("D: ", upright("det") + _INVERSE),
    "trace": rich(upright("tr") + _INFORMATION.bracketed()),
}


def plans_section(rows: pd.DataFrame, layout: Layout, per_truth: int) -> Section:
    """From the rows of `study_plans`, for a study with `per_truth` designs under each truth."""
    columns: dict[Rich, list[str] | list[TableEntry]] = {**design_labels(layout, symbols_of(layout))}
    label_count = len(columns)
    rows = rows.copy()
    for criterion, own in rows.groupby("criterion", sort=False):
        printed = list(map(rounded, own["value"], own["mcse"]))
        marked = own["best"].to_numpy(copy=True)
        for winner in np.flatnonzero(marked).tolist():
            rivals = [place for place in range(len(printed)) if place // per_truth == winner // per_truth]
            texts = {place: printed[place] for place in rivals}
            marked[winner] = is_visible(winner, texts, rivals, -1 if criterion == "trace" else 1)
        columns[_heading(str(criterion))] = list(map(TableEntry, printed, marked.tolist()))
    caption = rich(
        "Criteria of each design. ",
        _INFORMATION,
        " is the expected information in the free parameters, averaged over "
        f"{min(layout.replications, MOST_SAMPLES):,} samples at the truth.",
    )
    best = rich("Smaller is better")
    if "trace" in set(rows["criterion"]):
        best = rich(best, ", but for ", _HEADINGS["trace"])
    notes = (*filter(None, rows["note"].unique()), rich(best, f". {DIGITS} Bold marks a truth's best design, {RULE}."))
    shown = pd.DataFrame(dict(enumerate(pd.Series(cells, dtype=object) for cells in columns.values())))
    shown.columns = pd.Index(list(columns), dtype=object)
    tables = plain_tables("plans", caption, shown, rows.drop(columns="position"), label_count, notes)
    return Section("Plans", {}, [*tables])


def _heading(criterion: str) -> Rich:
    if criterion in _HEADINGS:
        return _HEADINGS[criterion]
    quantile = variable("t\N{COMBINING CIRCUMFLEX ACCENT}", r"\hat t").lowered(number(criterion.partition(":")[2]))
    return rich(upright("Var") + (sign("log ", r"\log ") + quantile).bracketed())

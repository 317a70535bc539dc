"""Recompute a paper's simulated cells, by running just those designs of its study files that they need."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from importlib.resources import as_file, files
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import jaxweibull as jw
from jaxweibull.data.schemes import parse_scheme
from jaxweibull.papers.paper import rows_of
from jaxweibull.papers.verdicts import LAST_DIGIT
from jaxweibull.progress import progress_bar
from jaxweibull.report.checking.statistics import BELOW_SQUARED_BIAS, HEAVY, is_below_squared_bias, is_dominated
from jaxweibull.studies.study import Study

Summariser = Callable[[Study], pd.DataFrame]  # from a study of one design, the rows of its summary

_KEYS = ["design", "estimator", "quantity", "statistic"]


class StudyFile(NamedTuple):
    """A study, and how the cells name its rows.

    `design` is a template over the true parameters, `scheme`, `n` and `m`. `methods` renames methods.
    """

    package: str
    name: str
    design: str
    methods: Mapping[str, str] = {}

    def parts(self, wanted: Container[str], replications: int) -> Iterator[tuple[list[str], Study]]:
        """For each truth, the names of its designs that are `wanted`, and a study of those alone.

        A file's designs share their random numbers, so leaving some out changes no result.
        """
        with as_file(files(self.package) / f"{self.name}.toml") as path:
            study = jw.Study.load(path)
        for truth in study.truths:
            named = {self._name(truth, scheme): scheme for scheme in study.schemes}
            if names := [name for name in named if name in wanted]:
                schemes = [named[name] for name in names]
                yield names, study.replace(truths=[truth], schemes=schemes, replications=replications)

    def _name(self, truth: Mapping[str, float], scheme: str) -> str:
        removed = parse_scheme(scheme)
        return self.design.format(**truth, scheme=scheme, m=len(removed), n=len(removed) + sum(removed))

    def estimator(self, row: Any) -> str:
        if row.method == "maximum":
            return "ML" if row.objective == "likelihood" else "MPS"
        qualifiers = [word for word in (row.objective, row.loss) if isinstance(word, str)]
        shown = [word for word in qualifiers if word not in ("likelihood", "squared")]
        return " ".join([self.methods.get(row.method, row.method), *shown])


def simulate(study: Study) -> pd.DataFrame:
    return jw.simulate(study, keep=False, progress=False).summary()


def simulated(
    studies: Sequence[StudyFile], cells: pd.DataFrame, replications: int, run: Summariser = simulate
) -> pd.DataFrame:
    """The cells' values, from just those designs that they need."""
    wanted = set(cells["design"])
    records: list[tuple[Any, ...]] = []
    parts = [(file, *part) for file in studies for part in file.parts(wanted, replications)]
    with progress_bar("Designs", sum(len(names) for _, names, _ in parts), None) as advance:
        for file, names, study in parts:
            for design, summary in zip(names, _summaries(study, run), strict=True):
                records += _records(file, design, summary)
                advance(1)
    found = pd.DataFrame(records, columns=[*_KEYS, "computed", "mcse", "truth", "valid", "note"])
    values = cells.join(found.drop_duplicates(_KEYS).set_index(_KEYS), on=_KEYS)
    values["note"] = (values["note"] + np.where(_impossible(values), f" {BELOW_SQUARED_BIAS}", "")).str.strip()
    return values[["computed", "mcse", "valid", "note"]]


def _summaries(study: Study, run: Summariser) -> Iterable[pd.DataFrame]:
    """The summary of each of the study's schemes. Simulated together, they share their compiled code."""
    if run is simulate:
        return (rows for _, rows in simulate(study).groupby("scheme", sort=False))
    return (run(study.replace(schemes=[scheme])) for scheme in study.schemes)


def _records(file: StudyFile, design: str, summary: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    for row in rows_of(summary):
        note = _note(row)
        for statistic, value, mcse in _statistics(row):
            yield design, file.estimator(row), row.quantity, statistic, value, mcse, row.truth, row.valid, note


def summarise(estimates: np.ndarray, truth: float, replications: int, **names: Any) -> dict[str, Any]:
    """A row of a summary, for estimates made outside a study. Those that are NaN are left out."""
    error = pd.Series(estimates[np.isfinite(estimates)] - truth)
    row = {"objective": "likelihood", "method": "maximum", "loss": None, "note": ""} | names
    for name, series in {"bias": error, "mse": error**2, "mae": error.abs()}.items():
        row |= {name: series.mean(), f"{name}_mcse": series.sem()}
    return row | {"truth": truth, "valid": len(error), "replications": replications}


def _statistics(row: Any) -> Iterator[tuple[str, float, float]]:
    yield "mean", row.truth + row.bias, row.bias_mcse
    for name in ("bias", "mse", "mae"):
        yield name, getattr(row, name), getattr(row, f"{name}_mcse")


def _note(row: Any) -> str:
    notes = []
    if not row.valid:
        notes.append(f"No replication has an estimate. {row.note}")
    elif row.valid < row.replications:
        notes.append("Replications without an estimate are left out.")
    if is_dominated(row.mse, row.mse_mcse):
        notes.append(HEAVY)
    return " ".join(notes)


def _impossible(values: pd.DataFrame) -> pd.Series:
    """The cells of each printed pair whose MSE is below its squared bias, even allowing for the last digit."""
    pairs = [values[key] for key in ("table", "design", "estimator", "quantity")]
    statistic = values["statistic"]
    printed = values["printed"]
    biases = (printed - values["truth"]).where(statistic == "mean", printed.where(statistic == "bias"))
    bias, mse = (each.groupby(pairs).transform("first") for each in (biases, printed.where(statistic == "mse")))
    return is_below_squared_bias(mse, LAST_DIGIT, bias, LAST_DIGIT)

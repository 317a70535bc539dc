"""`check`: a verdict on each printed figure, and what the verdicts add up to."""

from __future__ import annotations

import math
import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pandas as pd

from jaxweibull.errors import InputError, choose, shorten, whole_number
from jaxweibull.report.checking.computed import Computed, computed
from jaxweibull.report.checking.matching import PrintedFigure, match, naming_columns
from jaxweibull.report.checking.sheet import STATISTICS, Printed, read_sheet
from jaxweibull.report.checking.slips import RATE_AS_SCALE, SLIPS, Slip, with_rates_as_scales
from jaxweibull.report.checking.statistics import BELOW_SQUARED_BIAS, is_below_squared_bias
from jaxweibull.studies.blocks import Simulator
from jaxweibull.studies.layout import Layout
from jaxweibull.studies.result import StudyResult
from jaxweibull.studies.running import simulate
from jaxweibull.studies.study import MAX_REPLICATIONS, Study

FALSE_ALARMS = 0.05  # the largest chance that any figure of a correct table is said to differ

ComputedRows = Mapping[tuple[int, int], Computed]  # by the positions of the design and the estimator


def check(
    study: Study | StudyResult | str | os.PathLike[str],
    printed: str | os.PathLike[str] | pd.DataFrame,
    *,
    printed_replications: int | Mapping[str, int] | None = None,
) -> pd.DataFrame:
    """Judge each figure of a printed simulation table: the rows of `jaxweibull study FILE --check`.

    Args:
        study: A `Study` or its file's path, which is run; or what `simulate` or `load` returned. Only a study that
            is run here can be run again with its gamma priors' rates read as scales.
        printed: A text file or a DataFrame. It names its rows by any of the summary's columns or a design's keys,
            and holds any of `mean`, `bias`, `mse`, `width` and `coverage`. A file keeps the digits as printed.
        printed_replications: How many the printed figures rest on: one number, or a dict by statistic. By default
            as many as the study has. A column `replications` in `printed` comes first.

    Returns:
        A row for each printed figure. `z` is `printed` less `computed`, in standard errors of that difference.
        `verdict` is `agrees`, `differs` or `impossible`, or missing where no comparison can be made, and `note` says
        why. A correct table has a chance of at most 5% that any figure differs. `slip` names another reading under
        which the figure's whole column agrees, and `attrs["findings"]` sums up in sentences.

    Examples:
        >>> import pandas as pd
        >>> import jaxweibull as jw
        >>> study = jw.Study(truths={"shape": 1.5, "scale": 1.5}, schemes="0*9,10", methods="maximum")
        >>> printed = pd.DataFrame({"quantity": ["shape", "scale"], "bias": [0.33, -0.06], "mse": [0.01, 0.4]})
        >>> list(jw.check(study, printed)["verdict"])
        ['agrees', 'impossible', 'agrees', 'differs']
    """
    if isinstance(study, StudyResult):
        return Check(printed, layout_of(study), printed_replications).rows(study)
    if isinstance(study, str | os.PathLike):
        study = Study.load(study)
    if not isinstance(study, Study):
        raise InputError(f"check takes a Study, its file's path or its result, not {shorten(study)}.")
    checking = Check(printed, layout_of(study), printed_replications)
    return checking.rows(simulate(study), study)


def layout_of(study: Any) -> Layout:
    """The designs and estimators of a `Study`, or of its result."""
    return study._layout if isinstance(study, StudyResult) else Layout.of(Simulator(study))


class Check:
    """The check of one printed table. It reads and matches the table at once, so a fault shows before a study runs."""

    def __init__(
        self,
        printed: str | os.PathLike[str] | pd.DataFrame,
        layout: Layout,
        replications: int | Mapping[str, int] | None,
    ) -> None:
        self._layout = layout
        sheet = read_sheet(printed, set(layout.truth(0)))
        self._figures, self._unchecked = match(sheet, layout)
        by_statistic = _by_statistic(layout.replications if replications is None else replications, layout.replications)
        self._replications = [
            _whole(f"{sheet.origin}, row {each.line}: replications", each.replications or by_statistic[each.statistic])
            for each in self._figures
        ]

    def rows(
        self, result: StudyResult, study: Study | None = None, run: Callable[[Study], StudyResult] = simulate
    ) -> pd.DataFrame:
        """What `check` returns. `run` simulates the `study` with its priors read another way, if that may help."""
        figures = self._figures
        ours = self._computed(result)
        rows = pd.DataFrame([self._compared(index, ours) for index in range(len(figures))])
        threshold = FALSE_ALARMS / max(rows["p_value"].count(), 1)  # Bonferroni's
        rows["verdict"] = pd.Series([_verdict(p, threshold) for p in rows["p_value"]], dtype=object)
        for index, note in self._impossible(ours):
            rows.loc[index, ["verdict", "note"]] = "impossible", note
        rows["slip"] = pd.Series([None] * len(rows), dtype=object)

        readings = [each for slip in SLIPS for each in self._try(slip, rows, ours, threshold)]
        is_bayes = pd.Series([self._layout.estimators[each.estimator]["method"] != "maximum" for each in figures])
        unexplained = is_bayes & (rows["verdict"] == "differs") & rows["slip"].isna()
        reread = with_rates_as_scales(study) if study and unexplained.any() else None
        if reread:
            readings += self._try(RATE_AS_SCALE, rows, self._computed(run(reread)), threshold)

        rows = self._named(rows)
        rows.attrs = {
            "replications": result.replications,
            "printed_replications": sorted(set(self._replications)),
            "seed": result.seed,
            "findings": [_count_of_verdicts(rows), *readings, *self._remarks()],
        }
        return rows

    def _named(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows, after the columns that name each figure's design and estimator."""
        designs, estimators = naming_columns(self._layout)
        designs = designs.iloc[[each.design for each in self._figures]]
        estimators = estimators.iloc[[each.estimator for each in self._figures]]

        def without_clash(column: str) -> str:
            return f"true_{column}" if column in rows else column

        names = [each.reset_index(drop=True).rename(columns=without_clash) for each in (designs, estimators)]
        measured = ["statistic", "printed", "computed", "mcse", "z", "p_value", "verdict", "slip", "note"]
        return pd.concat([rows[["line"]], *(each.infer_objects() for each in names), rows[measured]], axis=1)

    def _computed(self, result: StudyResult) -> ComputedRows:
        return computed(result, ((each.design, each.estimator) for each in self._figures))

    def _printed_count(self, index: int, own: Computed) -> float:
        """How many values a printed figure averages, if it lost the same share of its replications as ours."""
        return self._replications[index] * own[self._figures[index].statistic].size / own.row["replications"]

    def _compared(self, index: int, ours: ComputedRows) -> dict[str, Any]:
        figure = self._figures[index]
        own = ours[figure.design, figure.estimator]
        mean = own[figure.statistic]
        printed, slack = figure.printed
        row = {"line": figure.line, "statistic": figure.statistic, "printed": printed, "computed": mean.value}
        if obstacle := own.obstacle(figure.statistic):
            return row | {"mcse": math.nan, "z": math.nan, "p_value": math.nan, "note": obstacle}
        count = self._printed_count(index, own)
        error = math.hypot(mean.error(count), slack / math.sqrt(3), 1e-9 * mean.value, 1e-300)  # rounding is uniform
        return row | {
            "mcse": mean.mcse,
            "z": (printed - mean.value) / error,
            "p_value": mean.p_value(printed, slack, count),
            "note": own.note(figure.statistic),
        }

    def _impossible(self, ours: ComputedRows) -> Iterator[tuple[int, str]]:
        """The figures that no simulation could have given, each with the reason."""
        by_line: dict[int, dict[str, Printed]] = defaultdict(dict)
        by_result: dict[tuple[int, int], dict[str, list[Printed]]] = defaultdict(lambda: defaultdict(list))
        for figure in self._figures:
            by_line[figure.line][figure.statistic] = figure.printed
            by_result[figure.design, figure.estimator][figure.statistic].append(figure.printed)
        for index, figure in enumerate(self._figures):
            key = figure.design, figure.estimator
            # The same result's other statistics: those on this line, or else those that are printed just once.
            once = {name: values[0] for name, values in by_result[key].items() if len(values) == 1}
            truth = None if ours[key].is_drawn else ours[key].row["truth"]
            if why := _why_impossible(figure, once | by_line[figure.line], truth):
                yield index, why

    def _try(self, slip: Slip, rows: pd.DataFrame, ours: ComputedRows, threshold: float) -> list[str]:
        """Mark each column that agrees under the slip and not as printed. Return a sentence on each."""

        def agrees(index: int) -> bool:
            figure = self._figures[index]
            own = ours[figure.design, figure.estimator]
            meant = slip.meant or figure.statistic
            restored = slip.restored(figure.printed, own.row)
            if restored is None or own.obstacle(meant):
                return False
            return own[meant].p_value(*restored, self._printed_count(index, own)) >= threshold

        sentences = []
        is_unexplained = ((rows["p_value"] < threshold) & rows["slip"].isna()).to_numpy()
        if not is_unexplained.any():
            return []
        for statistic in slip.statistics:
            compared = rows[(rows["statistic"] == statistic) & rows["p_value"].notna()]
            for title, column in self._columns(compared.index.tolist()):
                is_open = is_unexplained[column].any() and rows.loc[column, "slip"].isna().all()
                if is_open and all(map(agrees, column)):
                    rows.loc[column, "slip"] = slip.name
                    count = "The one figure" if len(column) == 1 else f"Each of the {len(column):,} figures"
                    sentences.append(f"{count} under {statistic}{title} agrees when read {slip.reading}.")
        return sentences

    def _columns(self, indices: list[int]) -> Iterator[tuple[str, list[int]]]:
        """What may be a column of the printed table: all these figures, then those of one method or quantity."""
        yield "", indices
        for keys in (("prior",), ("objective", "method"), ("quantity",), ("objective", "method", "loss", "quantity")):
            parts = defaultdict(list)
            for index in indices:
                estimator = self._layout.estimators[self._figures[index].estimator]
                name = ", ".join(estimator[key] for key in keys if estimator.get(key) not in (None, "likelihood"))
                parts[name].append(index)
            yield from ((f" for {name}", part) for name, part in parts.items() if name and len(part) > 2)

    def _remarks(self) -> list[str]:
        return [f"These columns were not checked: {', '.join(self._unchecked)}."] if self._unchecked else []


def _verdict(p_value: float, threshold: float) -> str | None:
    if math.isnan(p_value):
        return None
    return "differs" if p_value < threshold else "agrees"


def _whole(name: str, count: int | str) -> int:
    """A count of replications, which may have been typed as `10,000` or `500.0`."""
    if isinstance(count, str):
        digits = count.removesuffix(".0").replace(",", "").replace(" ", "")
        if digits.isdecimal():
            count = int(digits[:20])
    return whole_number(name, count, 1, MAX_REPLICATIONS)


def _by_statistic(replications: int | Mapping[str, int], default: int) -> dict[str, int]:
    given = replications if isinstance(replications, Mapping) else dict.fromkeys(STATISTICS, replications)
    counts = {choose("statistic", name, STATISTICS): _whole("printed_replications", n) for name, n in given.items()}
    return dict.fromkeys(STATISTICS, default) | counts


def _why_impossible(figure: PrintedFigure, beside: Mapping[str, Printed], truth: float | None) -> str:
    """Why a figure contradicts its own definition or those `beside` it, or "" if it does not.

    Here a figure may be off by a whole unit of its last digit, since some tables cut digits off.
    """
    statistic = figure.statistic
    value, slack = figure.printed
    if statistic == "coverage" and not 0 <= value <= 1:
        return "A coverage is a share, from 0 to 1."
    if statistic in ("mse", "width") and value < 0:
        return f"{'An MSE' if statistic == 'mse' else 'A width'} cannot be negative."
    bias, mean = beside.get("bias"), beside.get("mean")
    implied = None  # the bias that the printed mean implies
    if mean and truth is not None:
        implied = Printed(mean.value - truth, mean.slack + 1e-9 * abs(truth))
    if statistic == "mse" and bias and is_below_squared_bias(value, 2 * slack, bias.value, 2 * bias.slack):
        return BELOW_SQUARED_BIAS
    if statistic == "mse" and implied and is_below_squared_bias(value, 2 * slack, implied.value, 2 * implied.slack):
        return "The printed MSE is below the squared distance of the printed mean from the truth, which cannot be."
    if statistic == "bias" and implied and abs(value - implied.value) > 2 * (slack + implied.slack):
        return "The printed bias is not the printed mean less the truth."
    return ""


def _count_of_verdicts(rows: pd.DataFrame) -> str:
    counts = rows["verdict"].value_counts()
    parts = []
    for verdict, singular, plural in (
        ("agrees", "agrees", "agree"),
        ("differs", "differs", "differ"),
        ("impossible", "is impossible", "are impossible"),
    ):
        if verdict in counts:
            parts.append(f"{counts[verdict]:,} {plural if counts[verdict] > 1 else singular}")
    if missing := rows["verdict"].isna().sum():
        parts.append(f"{missing:,} cannot be compared")
    figures = "figures" if len(rows) > 1 else "figure"
    return f"Of {len(rows):,} printed {figures}, {', '.join(parts)}."

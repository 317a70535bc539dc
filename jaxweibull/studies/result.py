"""The result of a simulation study."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jaxweibull.display import Display, Displayed, footnotes
from jaxweibull.errors import InputError, unknown
from jaxweibull.inference.methods import parse_method
from jaxweibull.inference.methods.auto import CHOICES
from jaxweibull.inference.status import STATUSES, has_number, status_of
from jaxweibull.model.designs.catalogue import PLAIN
from jaxweibull.studies.blocks import OUTCOMES, VARIABLE_NAMES, Block, BlockRange
from jaxweibull.studies.layout import Layout
from jaxweibull.studies.tally import Tally
from jaxweibull.tables import cell

if TYPE_CHECKING:
    import xarray as xr

Blocks = Callable[[], Iterable[tuple[BlockRange, Block]]]

MAX_KEPT = 200_000_000  # estimates in memory
_DESIGN_NAME = "design_name"  # the column `design` as a coordinate, since a dimension has its name


class StudyResult(Displayed):
    """The result of a simulation study, from `simulate` or `load`. Printing it shows each estimator's bias and MSE.

    Attributes:
        replications: How many samples each design has.
        seed: The study's seed.

    Examples:
        >>> import jaxweibull as jw
        >>> study = jw.Study(truths={"shape": 1.5, "scale": 1.5}, schemes="0*9,10", methods="maximum")
        >>> jw.simulate(study).replications
        1000
    """

    def __init__(
        self, layout: Layout, tallies: list[Tally], blocks: Blocks | None, versions: list[dict[str, str]] | None = None
    ) -> None:
        self._layout = layout
        self._tallies = tallies
        self._blocks = blocks
        self._versions = versions  # of the libraries that computed it, if it was stored
        self.replications = layout.replications
        self.seed = layout.seed

    def _kept(self) -> Iterable[tuple[BlockRange, Block]]:
        if self._blocks is None:
            raise InputError("This run kept only the summary. Run it with keep=True, or with out= a folder.")
        return self._blocks()

    def summary(self) -> pd.DataFrame:
        """Each estimator's bias, MSE and other measures, with their Monte Carlo standard errors.

        Returns:
            A row for each design and estimator. The manual's page on studies defines the columns.

        Examples:
            >>> import jaxweibull as jw
            >>> study = jw.Study(truths={"shape": 1.5, "scale": 1.5}, schemes="0*9,10", methods="maximum")
            >>> jw.simulate(study).summary()[["quantity", "truth", "bias"]].round(1)
              quantity  truth  bias
            0    shape    1.5   0.3
            1    scale    1.5  -0.1
        """
        layout = self._layout
        designs = pd.DataFrame([{**each, "design": each.get("design", PLAIN)} for each in layout.designs])
        designs[["mean_failures", "mean_duration"]] = [tally.outcomes / self.replications for tally in self._tallies]
        designs = designs.loc[designs.index.repeat(len(layout.estimators))].reset_index(drop=True)
        last = [name for name in ("design", "settings", "mean_failures", "mean_duration") if name in designs]
        estimators = pd.DataFrame(layout.estimators * len(layout.designs), dtype=object)
        truth = np.concatenate(list(map(Tally.mean_truths, self._tallies, layout.truths)))
        counts = pd.DataFrame({"truth": truth, "replications": self.replications})
        measured = self._measured()
        measured.insert(1, "mean", truth + measured["bias"])
        return pd.concat([designs.drop(columns=last), estimators, counts, measured, designs[last]], axis=1)

    def _measured(self) -> pd.DataFrame:
        """The summary's columns that come from the tallies."""
        layout = self._layout
        methods = [parse_method(estimator["method"]) for estimator in layout.estimators]
        paired = any(partner is not None for partner in layout.partners)
        intervals = "interval" in layout.estimators[0]
        error_bars = any(method.optional_fields for method in methods)
        choices = any(method.passes_on for method in methods)
        by_design = [tally.columns(paired, intervals, error_bars, choices) for tally in self._tallies]
        measured = pd.DataFrame({name: np.concatenate([each[name] for each in by_design]) for name in by_design[0]})
        measured["note"] = measured["note"].map(layout.explained)
        if paired:
            exact = [None if partner is None else layout.estimators[partner]["method"] for partner in layout.partners]
            position = list(measured).index("paired")
            measured.insert(position, "exact", pd.Series(exact * len(layout.designs), dtype=object))
        return measured

    @cached_property
    def estimates(self) -> xr.Dataset:
        """Every replication's results, as an xarray dataset over the dimensions (design, replication, estimator).

        Examples:
            >>> import jaxweibull as jw
            >>> study = jw.Study(truths={"shape": 1.5, "scale": 1.5}, schemes="0*9,10", methods="maximum")
            >>> jw.simulate(study).estimates["estimate"].shape
            (1, 1000, 2)
        """
        import xarray as xr

        layout = self._layout
        fields = {}
        if self.replications * len(layout.designs) * len(layout.estimators) > MAX_KEPT:
            raise InputError(
                f"At most {MAX_KEPT:,} estimates are held in memory. Load fewer with replications=, or open the "
                "files in the folder's blocks with xarray."
            )
        shape = len(layout.designs), self.replications, len(layout.estimators)
        for span, block in self._kept():
            for name, values in block.items():
                if name not in fields:
                    fields[name] = np.empty((*shape[:2], len(values)), values.dtype)
                fields[name][span.design, span.start : span.stop] = values.T
        outcomes = {name: (("design", "replication"), fields.pop(name)[..., 0]) for name in OUTCOMES}
        variables = {
            "estimate": np.where(has_number(fields["cause"]), fields["value"], np.nan),
            "status": np.array(STATUSES, dtype=object)[status_of(fields["cause"])],
        } | {VARIABLE_NAMES.get(name, name): values for name, values in fields.items()}
        if "used" in fields:
            choices = np.array([*CHOICES, ""], dtype=object)
            variables["used"] = choices[np.nan_to_num(fields["used"], nan=-1).astype(int)]
        estimators = pd.DataFrame(layout.estimators, dtype=object).map(lambda word: word or "")
        designs = pd.DataFrame(layout.designs).rename(columns={"design": _DESIGN_NAME})
        designs = designs.fillna({"scheme": "", "settings": ""})
        coordinates = {
            "design": np.arange(shape[0]),
            "replication": np.arange(shape[1]),
            "estimator": [" ".join(filter(None, row)) for row in estimators.itertuples(index=False)],
            **{name: ("design", np.array(list(column))) for name, column in designs.items()},
            **{name: ("estimator", np.array(list(column))) for name, column in estimators.items()},
        }
        arrays = {
            "truth": (("design", "estimator"), np.array(layout.truths)),
            **{name: (("design", "replication", "estimator"), values) for name, values in variables.items()},
            **outcomes,
        }
        return xr.Dataset(arrays, coordinates, {"seed": self.seed})

    def select(self, **words: Any) -> xr.Dataset:
        """The part of `estimates` for some designs or estimators.

        Args:
            **words: The value that each coordinate must have, such as `method="lindley", scheme="0*9,10"`.

        Returns:
            A dataset like `estimates`, without the dimension `design` or `estimator` if it is left with one entry.

        Examples:
            >>> import jaxweibull as jw
            >>> study = jw.Study(truths={"shape": 1.5, "scale": 1.5}, schemes="0*9,10", methods="maximum")
            >>> jw.simulate(study).select(quantity="shape")["estimate"].dims
            ('replication',)
        """
        chosen = self.estimates
        for name, word in words.items():
            name = _DESIGN_NAME if name == "design" and _DESIGN_NAME in chosen.coords else name
            if name not in chosen.coords or name in chosen.dims:
                raise unknown("coordinate", name, [str(key) for key in chosen.coords if key not in chosen.dims])
            present = chosen[name].to_numpy()
            matches = present == ("" if word is None else word)
            if not matches.any():
                raise unknown(name, word, dict.fromkeys(map(str, present)))
            chosen = chosen.isel({chosen[name].dims[0]: matches})
        return chosen.squeeze([name for name in ("design", "estimator") if chosen.sizes[name] == 1])

    def _display(self) -> Display:
        layout = self._layout
        rows = self.summary()
        size = f"{len(layout.designs):,} x {self.replications:,} replications, seed {self.seed}"
        heading = {"Model": layout.model, **layout.priors(), "Size": size}
        labels = np.repeat([layout.label(index) for index in range(len(layout.designs))], len(layout.estimators))
        rows["scheme"] = labels
        rows["failures"] = rows["mean_failures"].round(2)

        # A column that has one value in all the rows goes into the heading.
        described = ["scheme", *pd.DataFrame(map(layout.truth, range(len(layout.designs))))]
        constant = [name for name in [*described, "objective", "loss"] if rows[name].nunique() == 1]
        heading["Fixed"] = ", ".join(f"{name} {cell(rows[name].dropna().iloc[0])}" for name in constant)
        named = [name for name in [*described, *layout.estimators[0]] if name not in constant]
        shown = rows[[name for name in named if rows[name].notna().any()]].copy()
        if "design" in layout.designs[0]:
            shown["mean failures"] = rows["failures"]
            shown["mean duration"] = rows["mean_duration"].map(_rounded)

        shown["valid"] = rows["valid"]
        risk = ["risk"] if set(rows["loss"]) - {None, "squared"} else []
        for name in ["bias", "mse", *risk, "gap_sd", "error_sd", "coverage", "width"]:
            if name in rows:
                shown[name] = list(map(_with_error, rows[name], rows[f"{name}_mcse"]))
        is_doubted = (rows["unreliable"] > 0).to_numpy()
        for name in ["bias", "mse", *risk]:
            shown.loc[is_doubted, name] += " *"
        if "used" in rows:
            shown["used"] = rows["used"]

        marks, notes = footnotes(list(rows["note"]))
        if notes:
            flagged = [_status_counts(row) for _, row in rows.iterrows()]
            shown["statuses"] = [f"{counts} {mark}".strip() for counts, mark in zip(flagged, marks, strict=True)]
        remarks = [*notes, "Monte Carlo standard errors are in brackets."]
        if "gap_sd" in rows:
            remarks[-1] += " gap_sd is the mean distance from the exact estimate, in posterior standard deviations."
        if is_doubted.any():
            remarks.append("* This average includes the estimates that are unreliable, and so is unreliable too.")
        if (rows["valid"] < self.replications).any():
            remarks.append(
                "Each row's bias and MSE are conditional on its estimate existing: they use its valid samples."
            )
        return Display({label: line for label, line in heading.items() if line}, shown, remarks)


def _status_counts(row: pd.Series) -> str:
    """How many of a row's estimates have each status but ok."""
    return ", ".join(f"{row[status]} {status}" for status in STATUSES[1:] if row[status])


def _rounded(value: float) -> str:
    return cell(value, 4)


def _with_error(value: float, error: float) -> str:
    return cell(value, 4) if np.isnan(error) else f"{cell(value, 4)} ({error:.2g})"

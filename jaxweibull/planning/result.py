"""The result of a search for the best scheme."""

import html
from functools import cached_property

import numpy as np
import pandas as pd

from jaxweibull.data.schemes import Scheme, format_scheme, parse_scheme
from jaxweibull.planning.leaders import Leaders
from jaxweibull.planning.problem import PlanProblem
from jaxweibull.tables import table


class Plan:
    """The best schemes found for a life test. `best_scheme` makes it.

    Attributes:
        scheme: The withdrawals at each failure of the best scheme.
        value: Its criterion, at the planning shape.
        duration: Its expected duration.
        proven: Whether every scheme was examined. If not, a better one may exist.
        examined: How many schemes were.
        units, failures, criterion, shape, scale, max_duration, max_withdrawals: The request.
        truth: The planning values by name. For another family than the Weibull, `shape` and `scale` mean nothing.

    Examples:
        >>> import jaxweibull as jw
        >>> plan = jw.best_scheme(units=20, failures=5)
        >>> plan.scheme, round(plan.duration, 2), plan.proven
        ((0, 15, 0, 0, 0), 1.94, True)
    """

    def __init__(self, problem: PlanProblem, leaders: Leaders, top: int, proven: bool) -> None:
        self._problem = problem
        self._front = leaders.front.schemes
        self.units = problem.units
        self.failures = problem.failures
        self.criterion = problem.criterion.name
        self.shape = problem.shape
        self.scale = problem.scale
        self.truth = problem.truth
        self.max_duration = problem.max_duration
        self.max_withdrawals = problem.max_withdrawals
        self.proven = proven
        self.examined = leaders.examined
        self._summary = self._shortlist([tuple(row) for row in leaders.best.schemes[:top].tolist()])
        self.scheme: Scheme = parse_scheme(self._summary["scheme"].iloc[0])
        self.value = float(self._summary["value"].iloc[0])
        self.duration = float(self._summary["duration"].iloc[0])

    def summary(self) -> pd.DataFrame:
        """The best few schemes, with ordinary Type-II censoring and withdraw-first.

        Returns:
            `scheme`, `value`, `efficiency` against the best, the expected `duration` and `time_on_test`,
            a `label` that names the two standard schemes, and `within_limits`. The best comes first, and a
            scheme that breaks a limit comes last.

        Examples:
            >>> import jaxweibull as jw
            >>> jw.best_scheme(units=20, failures=5, top=1).summary()[["scheme", "efficiency"]].round(2)
                   scheme  efficiency
            0  0,15,0,0,0        1.00
            1  15,0,0,0,0        0.98
            2  0,0,0,0,15        0.65
        """
        return self._summary.copy()

    def pareto_front(self) -> pd.DataFrame:
        """The schemes that no other examined beats in both value and duration, quickest first.

        All respect `max_withdrawals`. Those beyond `max_duration` are kept, to show what waiting would buy.

        Returns:
            A row for each, with the columns of `summary`. A front of more than 4,000 schemes is thinned.

        Examples:
            >>> import jaxweibull as jw
            >>> front = jw.best_scheme(units=20, failures=5).pareto_front()
            >>> front["scheme"].iloc[[0, -1]].tolist()
            ['0,0,0,0,15', '0,15,0,0,0']
        """
        return self._front_rows.copy()

    def __repr__(self) -> str:
        right_aligned = dict.fromkeys(("efficiency", "duration", "time_on_test"), float)
        return "\n".join([*self._heading(), "", table(self._shown().astype(right_aligned))])

    def _repr_html_(self) -> str:
        heading = "<br>".join(map(html.escape, self._heading()))
        return f"<p>{heading}</p>{self._shown().to_html(index=False, escape=True)}"

    @cached_property
    def _front_rows(self) -> pd.DataFrame:
        return self._with_efficiency(self._describe([tuple(row) for row in self._front.tolist()]), self.value)

    def _standards(self) -> dict[str, Scheme]:
        nothing = (0,) * (self.failures - 1)
        return {"type-II": (*nothing, self._problem.spare), "withdraw-first": (self._problem.spare, *nothing)}

    def _shortlist(self, best: list[Scheme]) -> pd.DataFrame:
        rows = self._describe(list(dict.fromkeys([*best, *self._standards().values()])))
        rows = rows.sort_values(
            ["within_limits", "value"], ascending=[False, not self._problem.criterion.is_maximised], ignore_index=True
        )
        return self._with_efficiency(rows, rows["value"].iloc[0])

    def _describe(self, schemes: list[Scheme]) -> pd.DataFrame:
        rows = self._problem.describe(np.array(schemes))
        standards = self._standards().items()
        capped = np.max(schemes, axis=1) <= self._problem.cap
        return rows.assign(
            value=rows[self.criterion],
            label=[", ".join(name for name, known in standards if known == scheme) for scheme in schemes],
            within_limits=capped & self._problem.in_time(rows["duration"].to_numpy()),
        )

    def _with_efficiency(self, rows: pd.DataFrame, best: float) -> pd.DataFrame:
        efficiency = self._problem.criterion.efficiency(rows["value"].to_numpy(), best, len(self._problem.parameters))
        rows = rows.assign(efficiency=efficiency)
        return rows[["scheme", "value", "efficiency", "duration", "time_on_test", "label", "within_limits"]]

    def _heading(self) -> list[str]:
        lines = [
            f"Best scheme for n = {self.units:,}, m = {self.failures:,}: {format_scheme(self.scheme)}",
            f"Criterion {self.criterion}: {self._problem.criterion.meaning(self._problem.parameters)}",
            f"Planning values: {self._problem.planning_values}",
        ]
        if self.max_duration is not None:
            lines.append(f"Limit: an expected duration of at most {self.max_duration:g}")
        if self.max_withdrawals is not None:
            lines.append(f"Limit: at most {self.max_withdrawals:,} withdrawn at any one failure")
        if self.proven:
            lines.append(f"Proven optimal: every scheme was examined ({self.examined:,})")
        else:
            lines.append(f"Not proven optimal: a local search examined {self.examined:,} schemes")
        if self.failures == 1 and self._problem.parameters == PlanProblem.parameters:
            lines.append("One failure gives no maximum likelihood estimate of both shape and scale.")
        return lines

    def _shown(self) -> pd.DataFrame:
        rows = self._summary
        notes = zip(rows["label"], np.where(rows["within_limits"], "", "breaks a limit"), strict=True)
        return pd.DataFrame(
            {
                "scheme": [format_scheme(parse_scheme(scheme)) for scheme in rows["scheme"]],
                "value": rows["value"].map("{:.6g}".format),
                "efficiency": rows["efficiency"].map("{:.4f}".format),
                "duration": rows["duration"].map("{:.5g}".format),
                "time_on_test": rows["time_on_test"].map("{:.5g}".format),
                "note": [", ".join(filter(None, note)) for note in notes],
            }
        )

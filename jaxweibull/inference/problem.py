"""One sample, one objective and one prior, and the three modes that methods start from."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxweibull.errors import InputError
from jaxweibull.inference.search import endings, obstacles, summits, survey
from jaxweibull.inference.search.coordinates import Chart
from jaxweibull.inference.search.newton import Peak, maximise
from jaxweibull.inference.search.summits import Function
from jaxweibull.inference.search.survey import Survey
from jaxweibull.inference.status import Cause, Reason, first_cause
from jaxweibull.model.families.catalogue import FAMILIES, Model, falls_away, has_one_peak, may_gain_a_peak
from jaxweibull.model.families.family import Family
from jaxweibull.model.life_model import ANY_SIGN, Point
from jaxweibull.model.numerics.tracing import Flag, Scalar, Vector, pytree, static, vmap_scalars
from jaxweibull.model.objectives import OBJECTIVES, require_meaning, why_no_density
from jaxweibull.model.priors.prior import Prior
from jaxweibull.model.sample import Array, Sample

# How far a ridge may fall, in the log, before the search for other peaks leaves it.
_FALL_OF_A_MAXIMUM = 12.0
_FALL_OF_A_POSTERIOR = 50.0  # a shelf is long, and a parameter may be far larger on it
_CONFLICT = 3.0  # a log prior this far below its own top, where the data point, may make a peak of its own
# A second peak needs the likelihood to level off, which it does only after a fall that grows with the failures. Of
# 80,000 random Weibull posteriors, those with a conflict and a second peak that matters had all sacrificed more than
# 1.15 for each failure. `Problem._conflict` says what a sacrifice is.
_SMALL_SACRIFICE = 10.0  # in the log; or 1 for each failure, if that is less


class Mode(NamedTuple):
    """A peak in a chart's coordinates, with the reason if it is no true maximum.

    It is the highest that the `survey` found. Where the peak is known to be single there is no survey.
    A posterior's mode has its `conflict`: how far the log prior is below its top, there or at the search's start.
    """

    peak: Peak
    cause: Array
    survey: Survey | None = None
    conflict: Scalar | None = None


@pytree
class Problem:
    """All that an estimator is a function of: a model, an objective, a sample and perhaps a prior."""

    model: Model
    objective: str = static()
    sample: Sample
    prior: Prior | None = None

    @property
    def chart(self) -> Chart:
        """Coordinates for the objective alone."""
        return Chart(self.model, self.sample)

    @property
    def posterior_chart(self) -> Chart:
        """Coordinates that stay within the prior's bounds."""
        return Chart(self.model, self.sample, self.prior)

    @property
    def pieces(self) -> list[Problem]:
        """The problem on each box in which its prior is smooth: most have one."""
        return [replace(self, prior=piece) for piece in (self.prior.pieces if self.prior else ())] or [self]

    def at(self, point: Point) -> Scalar:
        """The objective at these parameters."""
        family = self.model.family
        objective = OBJECTIVES[self.objective]
        require_meaning(self.objective, self.sample, family)
        value = family.objective(objective.function, point, self.sample)
        return value if objective.size is None else value / objective.size(self.sample)

    def log_objective(self, x: Vector) -> Scalar:
        """The objective in the coordinates of `chart`."""
        return self.at(self.chart.point(x))

    def log_prior(self, point: Point) -> Scalar:
        """The prior's log density of the family's parameters, with each positive one on the log scale."""
        assert self.prior is not None
        if reason := why_no_density(self.objective, "posterior"):
            raise InputError(f"{reason}. Use the objective likelihood or spacings.")
        return self.prior.log_working_density(point, self.sample)

    def log_posterior(self, x: Vector) -> Scalar:
        """The log density of the coordinates of `posterior_chart`, up to a constant."""
        point, log_jacobian, _ = self.posterior_chart.place(x)
        return self.at(point) + self.log_prior(point) + log_jacobian

    def climb(self, function: Function, start: Vector, **options: Any) -> Peak:
        """`maximise`, with steps of a length that suits the model's coordinates."""
        return maximise(function, start, longest_step=self.longest_step, **options)

    @property
    def longest_step(self) -> Scalar:
        """The limit on a search's steps.

        It is loose if a parameter's range is "real", which has no natural size. In a family, though not as a
        regression's coefficient, such a parameter may be a time, so the limit then grows with the times.
        """
        family = self.model.family
        if not any(family.ranges[name] == "real" for name in self.model.free):
            return 2.0
        may_be_a_time = any("real" in each.ranges.values() for each in family.families)
        return 1e3 * jnp.maximum(self.sample.typical, 1) if may_be_a_time else 1e3

    def maximum(self) -> Mode:
        """The objective's highest local maximum: the ML or the MPS estimate."""
        return self._mode(self.chart, self.log_objective, self._obstacles_to_a_maximum)

    def nearest_maximum(self) -> Mode:
        """`maximum` from its first climb alone, with no survey of other peaks."""
        return self._mode(self.chart, self.log_objective, self._obstacles_to_a_maximum, nearest=True)

    def prior_weighted_maximum(self) -> Mode:
        """The posterior mode in the prior's own parameters."""
        chart = self.posterior_chart
        prior = self.prior
        assert prior is not None

        def density(x: Vector) -> Scalar:
            point = chart.point(x)
            return self.at(point) + prior.log_density(point, self.sample)

        return self._mode(chart, density)

    def posterior_mode(self, density: Function | None = None) -> Mode:
        """The mode of `log_posterior`, or of another density of its coordinates. It lies inside any bounds.

        If the prior jumps, it is that of the first of the `pieces`.
        """
        first = self.pieces[0]
        chart = first.posterior_chart
        axes = tuple(range(len(chart.names)))
        start = self.start(chart)
        found = self._climbs(chart, density or first.log_posterior, start, axes, _FALL_OF_A_POSTERIOR, of_data=True)
        logs = np.array([self.model.family.is_positive(name) for name in chart.names])
        peak, beyond = survey.of_posterior(found, summits.are_peaks(chart, found.summits), logs, chart.gaps)
        cause = first_cause(*self._obstacles_to_a_posterior, (~peak.converged, Cause.NOT_CONVERGED))
        return Mode(peak, cause, beyond, self._shortfalls(chart, start, peak.x).max())

    @property
    def objective_has_one_peak(self) -> bool:
        """Whether the objective is known to have one peak, so that few samples or none need a survey."""
        return not self._doubted(self.chart, has_one_peak).any()

    @property
    def objective_may_level_off(self) -> bool:
        """Whether the objective is not known to fall without end on every side of its peak."""
        return bool(self._doubted(self.chart, falls_away).any())

    @property
    def has_long_survey(self) -> bool:
        """Whether the objective is surveyed along several ridges, which takes some samples far longer than others."""
        return bool(self._walked(self.chart).sum() > 1)

    @property
    def may_skip_survey(self) -> bool:
        """Whether the posterior is known to have one peak and no shelf, unless the prior and the data conflict."""
        return not self._doubted(self.posterior_chart, falls_away).any()

    def nearest_posterior_mode(self) -> tuple[Mode, Scalar]:
        """`posterior_mode` from its first climb alone, which is far shorter to compile, and whether that is enough."""
        first = self.pieces[0]
        start = first.start(first.posterior_chart)
        peak = first.climb(first.log_posterior, start, of_data=True)
        conflict, is_serious = first._conflict(first.posterior_chart, start, peak.x)
        mode = Mode(peak, first_cause(*self._obstacles_to_a_posterior), Survey.of_one_peak(peak), conflict)
        return mode, peak.converged & ~is_serious

    def with_modes(self, first: Mode) -> list[tuple[Problem, Mode]]:
        """Each of the `pieces` with its posterior mode, given the first's."""
        return [(piece, piece.posterior_mode() if index else first) for index, piece in enumerate(self.pieces)]

    def start(self, chart: Chart) -> Vector:
        """Where a search in these coordinates begins."""
        if self.model.start is not None:
            return chart.locate(self.model.start)
        if not OBJECTIVES[self.objective].is_density:
            return self._start_of_a_sum_of_squares()
        start = self.model.family.start_of_maximum if chart.prior is None else self.model.family.start
        return chart.locate(start(self.sample, self.model.fixed, self.at))

    def _start_of_a_sum_of_squares(self) -> Vector:
        """The ML estimate, or the start of its search if that finds none.

        A sum of squares is level wherever the family puts all its failures before the data, or all after them. A climb
        that starts there goes nowhere.
        """
        by_likelihood = replace(self, objective="likelihood")
        start = by_likelihood.start(self.chart)
        if self.model.family.has_own_start:
            return start
        peak = self.climb(by_likelihood.log_objective, start, tolerance=1e-3, max_steps=50, of_data=True)
        return tuple(jnp.where(peak.converged, top, first) for top, first in zip(peak.x, start, strict=True))

    def _doubted(self, chart: Chart, is_known: Callable[[Family], bool]) -> Array:
        """Along which coordinates the objective may have several peaks.

        There are none if its form `is_known` for every family in the model, and no truncation can spoil that. A factor
        of the hazard has one peak.
        """
        family = self.model.family
        known = all(is_known(each) and not may_gain_a_peak(each, self.sample) for each in family.families)
        return np.array([not (known or family.is_factor(name)) for name in chart.names], bool)

    def _walked(self, chart: Chart) -> Array:
        """The coordinates whose ridges may be walked in the search for a maximum.

        With a free threshold the function may have no bound, so none is walked unless the density jumps there. A family
        with a jump and only one other free parameter, such as the Pareto, is taken to have one peak.
        """
        others = ~chart.gaps
        if chart.gaps.any() and ((chart.gaps != chart.jumps).any() or others.sum() < 2):
            return np.zeros_like(others)
        return others & (self._doubted(chart, has_one_peak) | (chart.prior is not None))

    def _climbs(
        self,
        chart: Chart,
        function: Function,
        start: Vector,
        axes: tuple[int, ...],
        fall: float,
        hopeless: Flag = False,
        **options: Any,
    ) -> survey.Climbs:
        """The search for several peaks. Where prior and data conflict, a valley may be deeper by that conflict."""
        prior = chart.prior
        doubted = self._doubted(chart, has_one_peak if prior is None else falls_away)

        def falls(end: Vector) -> Array:
            conflict, is_serious = (0.0, False) if prior is None else self._conflict(chart, start, end)
            return jnp.where((doubted | is_serious) & jnp.logical_not(hopeless), fall + conflict, 0)

        return survey.climbs(function, start, axes, falls, chart.unsized, longest_step=self.longest_step, **options)

    def _conflict(self, chart: Chart, start: Vector, end: Vector) -> tuple[Scalar, Flag]:
        """How far the log prior is below its top on a climb from the data's `start`, and if that could make two peaks.

        It cannot if the climb's `end` suits both the prior and the data, so that they sacrifice little to meet there.
        The data's sacrifice is known only if the start is near their maximum, as the Weibull's is. A prior with a pole
        at 0 always could, on a parameter of any sign, since the likelihood does not vanish there.
        """
        prior = chart.prior
        assert prior is not None
        shortfall = self._shortfalls(chart, start, end)
        conflict = shortfall.max()
        if self.model.family is not FAMILIES["weibull"] or self.sample.extras:
            is_serious = conflict > _CONFLICT
            for name in chart.names:
                if self.model.family.ranges[name] in ANY_SIGN and name not in prior.relative:
                    is_serious |= prior.densities[name].has_pole
            return conflict, is_serious
        at_start, at_end = vmap_scalars(lambda x: self.at(chart.point(tuple(x))))(jnp.array([start, end]))
        sacrifice = shortfall[1] + jnp.maximum(at_start - at_end, 0)
        failures = self.sample.failures - (self.objective != "likelihood")  # spacings count as one failure fewer
        return conflict, (conflict > _CONFLICT) & ~(sacrifice < jnp.minimum(failures, _SMALL_SACRIFICE))

    def _shortfalls(self, chart: Chart, *points: Vector) -> Array:
        """How far the log prior is below its top at each of these points."""
        prior = chart.prior
        assert prior is not None
        found = vmap_scalars(lambda x: prior.shortfall(chart.point(tuple(x)), self.sample))(jnp.array(points))
        return jnp.where(jnp.isnan(found), jnp.inf, found)

    def _mode(self, chart: Chart, function: Function, known: Sequence[Reason] = (), nearest: bool = False) -> Mode:
        """The highest peak, or else the `nearest`, with the cause if it is no true maximum.

        `known` holds any reasons that rule one out before the search.
        """
        reasons = [*obstacles.in_the_bounds(self.model, self.sample, chart.prior), *known]
        hopeless = first_cause(*reasons) != Cause.OK
        options: dict[str, Any] = {
            "escaped": lambda x: hopeless | (first_cause(*endings.thresholds_that_ran(chart, x)) != Cause.OK),
            "of_data": OBJECTIVES[self.objective].is_density,  # the others have a loop, which reverse mode cannot take
        }
        if endings.may_be_undetermined(chart):
            options["tolerance"] = 1e-9 * endings.objective_size(chart)
        start = self.start(chart)
        if nearest or not self._walked(chart).any():
            peak, beyond = self.climb(function, start, **options), None
        else:
            peak, beyond = self._highest(chart, function, start, hopeless, **options)
        if chart.jumps.any():
            peak = summits.at_jumps(chart, peak)
        elif chart.prior is None and not self.sample.extras and self.objective_may_level_off:
            peak = summits.flat_on_a_plateau(chart, peak)
        return Mode(peak, first_cause(*reasons, *endings.judged(chart, function, start, peak)), beyond)

    def _highest(
        self, chart: Chart, function: Function, start: Vector, hopeless: Flag, **options: Any
    ) -> tuple[Peak, Survey]:
        """The highest peak that a survey finds, and what lies beyond it."""
        axes = tuple(np.flatnonzero(self._walked(chart)).tolist())
        found = self._climbs(chart, function, start, axes, _FALL_OF_A_MAXIMUM, hopeless, wary=True, **options)
        ends = summits.without_false_stops(chart, start, found.summits)
        is_maximum = summits.are_maxima(chart, function, start, ends)
        return survey.of_maximum(ends, is_maximum, chart.prior is None or jnp.logical_not(chart.prior.has_pole))

    @property
    def _obstacles_to_a_maximum(self) -> list[Reason]:
        return obstacles.in_the_data(self.model, self.objective, self.sample)

    @property
    def _obstacles_to_a_posterior(self) -> list[Reason]:
        return obstacles.in_the_bounds(self.model, self.sample, self.prior)

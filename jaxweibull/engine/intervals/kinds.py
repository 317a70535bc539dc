"""The kinds of interval. Each says which methods give it, when it applies, how its ends are found, and its fallback."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from jaxweibull.engine.intervals import bootstrap, curvature, profiles
from jaxweibull.engine.intervals.question import Ends, Question
from jaxweibull.errors import choose
from jaxweibull.inference.estimators import Estimator
from jaxweibull.inference.method import DENSITY, QUANTILES, SAMPLING
from jaxweibull.model.families.catalogue import FAMILIES, Model
from jaxweibull.model.families.weibull import Weibull
from jaxweibull.model.objectives import OBJECTIVES

MAX_PIVOTAL_FAILURES = 5_000  # beyond this the pivots cost much, and the profile interval is as good
_MOST_CORRECTED = 200  # failures, beyond which the profile interval covers as well, at less cost
_PER_SQUARED_PARAMETER = 20  # failures, which take the place of that limit in a model of many parameters
_EXACT_PIVOTS = ("shape", "scale", "theta", "rate", "quantile", "reliability", "gini")
_USE_DEFAULT = "Use the default interval."


class Setting(NamedTuple):
    """What decides whether a kind of interval applies.

    Attributes:
        model: The family, and which of its parameters are known.
        failures: How many the sample has. For a study, the most that any of its designs has.
        progressive: Whether the sample is complete or progressive Type-II, with no time set in advance.
    """

    model: Model
    failures: float
    progressive: bool


@dataclass(frozen=True)
class Kind:
    """One kind of interval.

    Attributes:
        name: What results call it.
        needs: What a method must know of a quantity to give it: `SAMPLING` for a confidence interval, and `QUANTILES`
            or `DENSITY` for a credible one.
        ends: The function that finds its ends. `question.py` says how to write one.
        refusal: A sentence if it does not apply for a reason of its own, and otherwise None.
        is_default: Whether it should be the default where it applies. The first such kind in `KINDS` is.
        is_exact: False where results must call it approximate.
        fallback: The kind that takes its place where an end is not found, and the sentence that says so.
        spellings: Other names for it.
        needs_likelihood: Whether it is refused for an objective that is no likelihood, such as least squares.
        needs_rounded_peak: Whether it is refused where the density jumps, as a Pareto's does.
        needs_maximum: Whether it is missing wherever the method's mode is.
        walks: Whether an end is sought from the estimate outward, so that one at the range's end means no bound.
        stays_in_range: Whether an end beyond the quantity's range is moved to that range's end.
        resamples: Whether it refits further samples for each sample.
        is_advised: Whether a note suggests it where another kind has failed.
        remark: A sentence that always goes with it, in which `{percent}` is its level.
    """

    name: str
    needs: str
    ends: Callable[[Question], Ends]
    refusal: Callable[[Setting, Estimator], str | None] = lambda setting, estimator: None
    is_default: Callable[[Setting, Estimator], bool] = lambda setting, estimator: False
    is_exact: Callable[[Estimator], bool] = lambda estimator: True
    fallback: tuple[str, str] | None = None
    spellings: tuple[str, ...] = ()
    needs_likelihood: bool = True
    needs_rounded_peak: bool = True
    needs_maximum: bool = True
    walks: bool = False
    stays_in_range: bool = True
    resamples: bool = False
    is_advised: bool = False
    remark: str = ""

    @property
    def needs_interior(self) -> bool:
        """Whether it fails at an end of a parameter's range, or of the support. Only a walk sees past those."""
        return self.needs == SAMPLING and not self.walks


def _no_weibayes(setting: Setting, estimator: Estimator) -> str | None:
    if setting.failures > 0:
        return f"The weibayes interval is for data with no failures. {_USE_DEFAULT}"
    if not isinstance(setting.model.family, Weibull) or tuple(setting.model.free) != ("scale",):
        needs = "a Weibull model in which only the scale is unknown: fix the shape"
        return f"The weibayes interval needs {needs}. {_USE_DEFAULT}"
    return None


def _no_pivots(setting: Setting, estimator: Estimator) -> str | None:
    model = setting.model
    if not OBJECTIVES[estimator.objective].is_equivariant:
        return f"The objective {estimator.objective} has no exact pivots. {_USE_DEFAULT}"
    if model.family is not FAMILIES["weibull"] or model.fixed.keys() & model.family.aliases.keys():
        reason = "are for the two-parameter Weibull, with its shape or its scale fixed or neither"
    elif not setting.progressive:
        reason = (
            "need a complete or progressive Type-II sample, in which units leave only at failures and no time is set"
        )
    elif setting.failures > MAX_PIVOTAL_FAILURES:
        reason = f"are simulated for at most {MAX_PIVOTAL_FAILURES:,} failures"
    else:
        return None
    return f"Pivotal intervals {reason}. {_USE_DEFAULT}"


def _has_exact_pivots(estimator: Estimator) -> bool:
    return estimator.quantity.kind in _EXACT_PIVOTS


def _no_correction(setting: Setting, estimator: Estimator) -> str | None:
    model = setting.model
    if model.thresholds:
        return f"The corrected interval needs the location to be known. {_USE_DEFAULT}"
    if model.family.has_steps:
        return f"The corrected interval needs a smooth density, and step stress makes it jump. {_USE_DEFAULT}"
    return None


def _has_few_failures(setting: Setting, estimator: Estimator) -> bool:
    """The profile's error grows as the number of parameters over the root of the number of failures."""
    return setting.failures <= max(_MOST_CORRECTED, _PER_SQUARED_PARAMETER * len(setting.model.free) ** 2)


def _pivotal(question: Question) -> Ends:
    """The interval that `pivots` derives."""
    stages = question.stages
    estimator = question.estimator
    fits = stages.parameters(estimator.objective)
    linked = question.samples.pivotal_ends(stages.model, estimator, fits, question.level, question.indices)
    return Ends(*question.unlinked(linked))


def _credible(question: Question, shortest: bool) -> Ends:
    stages = question.stages
    run = stages.runner_for(question.estimator.method)
    interval = question.view.credible_interval(run, question.level, shortest, question.last)
    ends, is_reliable = stages.collected(interval)
    return Ends(ends[0], ends[1], is_reliable)


def _always(setting: Setting, estimator: Estimator) -> bool:
    return True


_KINDS = (
    Kind(
        "weibayes",
        SAMPLING,
        curvature.weibayes,
        _no_weibayes,
        _always,
        needs_rounded_peak=False,
        needs_maximum=False,
        remark="The interval is the one-sided {percent:g}% Weibayes bound for the known shape.",
    ),
    Kind(
        "pivotal",
        SAMPLING,
        _pivotal,
        _no_pivots,
        lambda setting, estimator: _has_exact_pivots(estimator),
        is_exact=_has_exact_pivots,
        needs_likelihood=False,
        needs_rounded_peak=False,
    ),
    Kind(
        "corrected",
        SAMPLING,
        partial(profiles.profile, corrected=True),
        _no_correction,
        _has_few_failures,
        fallback=("profile", "The correction fails here, so this is the profile interval."),
        walks=True,
    ),
    Kind("profile", SAMPLING, profiles.profile, is_default=_always, walks=True, is_advised=True),
    Kind("wald", SAMPLING, curvature.wald, is_advised=True),
    Kind("wald-plain", SAMPLING, curvature.plain_wald, spellings=("aci",), stays_in_range=False),
    # These two are the default only where the profile is refused.
    Kind(
        "bootstrap",
        SAMPLING,
        bootstrap.bootstrap_t,
        is_default=_always,
        fallback=("bootstrap-percentile", "The bootstrap-t fails here, so this is the percentile interval."),
        spellings=("boot-t",),
        needs_rounded_peak=False,
        resamples=True,
        is_advised=True,
    ),
    Kind(
        "bootstrap-percentile",
        SAMPLING,
        bootstrap.bootstrap_percentile,
        is_default=_always,
        spellings=("boot-p",),
        needs_likelihood=False,
        needs_rounded_peak=False,
        resamples=True,
    ),
    Kind(
        "equal-tailed",
        QUANTILES,
        partial(_credible, shortest=False),
        is_default=_always,
        needs_rounded_peak=False,
        is_advised=True,
    ),
    Kind(
        "hdi", DENSITY, partial(_credible, shortest=True), spellings=("hpd",), needs_rounded_peak=False, is_advised=True
    ),
)
KINDS = {kind.name: kind for kind in _KINDS}
_SPELLINGS = {"default": "default"} | {word: kind.name for kind in _KINDS for word in (kind.name, *kind.spellings)}


def parse_kind(word: Any) -> str:
    """The name of the kind that a word spells, or `default`."""
    return _SPELLINGS[choose("interval", word, _SPELLINGS)]


def interval_name(estimator: Estimator) -> str | None:
    """The estimator's kind of interval, as results report it."""
    if estimator.interval is None or KINDS[estimator.interval].is_exact(estimator):
        return estimator.interval
    return f"{estimator.interval} (approximate)"

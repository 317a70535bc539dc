"""Fits many groups in batches. Those that are alike are fitted together, and each gets the rows that it would alone."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from functools import partial

import jax
import numpy as np
import pandas as pd

from jaxweibull.analysis import rows
from jaxweibull.analysis.answers import Analysis, Batch, pivotal_scheme, setting_of
from jaxweibull.analysis.modelled_data import ModelledData
from jaxweibull.analysis.request import Request
from jaxweibull.engine.compiling import Effort
from jaxweibull.engine.intervals.choosing import with_intervals
from jaxweibull.engine.padding import rows_needed
from jaxweibull.engine.runners import ForMany
from jaxweibull.engine.threads import side_by_side
from jaxweibull.errors import InputError, shorten
from jaxweibull.inference.estimators import Estimator
from jaxweibull.inference.problem import Problem
from jaxweibull.model.priors.prior import Prior, parse_prior

_FEW_ALIKE = 8  # groups with samples of one shape, up to which each is fitted alone
_MANY_ALIKE = 2_000  # and beyond which all their steps repay an optimising compiler
_MOST_AT_ONCE = 512  # groups to a batch
_VALUES_KEPT = 2**22  # in one array of a batch's first grids, which it keeps
_BATCHES_AT_ONCE = 2


@contextmanager
def concerning(label: str) -> Iterator[None]:
    """Name the group or the mode in a refusal."""
    try:
        yield
    except InputError as error:
        raise InputError(f"For {shorten(label)}: {error}") from None


def rows_in_batches(request: Request, all_modelled: dict[str, ModelledData]) -> pd.DataFrame:
    """The columns of `compare` and a `label`, for groups that have one model and one prior."""
    prior = parse_prior(request.prior, next(iter(all_modelled.values())).model)
    shapes = {label: _shape(modelled) for label, modelled in all_modelled.items()}
    # The estimators, and the note on any that are left out, are chosen once for all the groups with the same key.
    asked: dict[Hashable, tuple[tuple[Estimator, ...], str | None]] = {}
    alike: dict[tuple[Hashable, tuple[Estimator, ...], Hashable], list[str]] = {}
    for label, modelled in all_modelled.items():
        setting = setting_of(modelled)
        key = (shapes[label], setting.failures, setting.progressive)
        if key not in asked:
            with concerning(label):
                estimators, left_out = request.estimators(modelled, prior)
                asked[key] = tuple(with_intervals(estimators, request.intervals or "default", setting)), left_out
        chosen = asked[key][0]
        scheme = pivotal_scheme(modelled) if any(each.interval == "pivotal" for each in chosen) else None
        alike.setdefault((shapes[label], chosen, scheme), []).append(label)

    counts = Counter(shapes.values())
    longest = Counter[Hashable]()
    for label, modelled in all_modelled.items():
        longest[shapes[label]] = max(longest[shapes[label]], rows_needed(modelled.sample))
    jobs = []
    for (shape, chosen, _), labels in alike.items():
        size = _batch_size(all_modelled[labels[0]], prior, chosen) if counts[shape] > _FEW_ALIKE else 1
        for start in range(0, len(labels), size):
            members = {label: all_modelled[label] for label in labels[start : start + size]}
            jobs.append(partial(_rows, request, prior, list(chosen), members, counts[shape], longest[shape]))
    found = {label: own for batch in side_by_side(jobs, _BATCHES_AT_ONCE) for label, own in batch.items()}

    frame = rows.as_frame([row | {"label": label} for label in all_modelled for row in found[label]])
    frame.attrs = {
        "left_out": " ".join(dict.fromkeys(left_out for _, left_out in asked.values() if left_out)) or None,
        "prior": any(each.method.uses_prior for chosen, _ in asked.values() for each in chosen),
        "remarks": [remark for modelled in all_modelled.values() for remark in modelled.remarks],
    }
    return frame


def _shape(modelled: ModelledData) -> Hashable:
    """What two samples must have in common to be stacked: their structure, and their arrays' shapes."""
    leaves, structure = jax.tree.flatten(modelled.sample)
    return structure, *map(np.shape, leaves)


def _batch_size(modelled: ModelledData, prior: Prior, estimators: tuple[Estimator, ...]) -> int:
    problem = Problem(modelled.model, estimators[0].objective, modelled.sample, prior)
    first = {each.method.attempts(problem, batched=False)[0] for each in estimators}
    values = max(method.footprint(modelled.model, len(modelled.sample.time)) for method in first)
    return max(1, min(_MOST_AT_ONCE, _VALUES_KEPT // values))


def _rows(
    request: Request,
    prior: Prior,
    estimators: list[Estimator],
    members: dict[str, ModelledData],
    alike: int,
    longest: int,
) -> dict[str, list[rows.Row]]:
    """The rows of one batch, out of all the `alike` groups whose samples have its shape.

    The `longest` of those sets the rows that every batch computes, so that they share compiled code.
    """
    all_modelled = list(members.values())
    effort = Effort.SOME if alike > _MANY_ALIKE else Effort.LEAST
    together = ForMany(len(all_modelled), longest, effort)
    batch = Batch(all_modelled, prior, request.seed, together if alike > _FEW_ALIKE else None, longest)
    objectives = {each.objective for each in estimators}
    analyses = [
        {objective: Analysis(modelled, objective, prior, request.seed, batch, position) for objective in objectives}
        for position, modelled in enumerate(all_modelled)
    ]
    found = rows.rows_of(analyses, estimators, request.level, error_bars=request.methods is not None)
    return dict(zip(members, found, strict=True))

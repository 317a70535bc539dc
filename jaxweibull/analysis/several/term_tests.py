"""A regression's likelihood-ratio tests: whether each term is needed, and whether the terms together fit.

A term is tested by refitting without it. Lack of fit is tested against the model in which every tested condition has
a scale of its own. Each of those is a regression too, on other terms.
"""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from jaxweibull.analysis.likelihood_ratios import Maximised, Ratio
from jaxweibull.analysis.modelled_data import ModelledData
from jaxweibull.engine.threads import side_by_side
from jaxweibull.model.formulations.formulation import Formulation, Statement
from jaxweibull.model.numerics.tracing import Scalar
from jaxweibull.model.sample import Array
from jaxweibull.model.several.regression import Regression, sample_with_covariates
from jaxweibull.model.several.structure import MAX_PARAMETERS
from jaxweibull.model.several.terms import RegressionTerm

if TYPE_CHECKING:
    from jaxweibull.analysis.several.regressed import Regressed

_LACK_OF_FIT = "lack-of-fit"
_NO_MAXIMUM = "No test: a fit that it needs has no maximum."


def likelihood_ratios(modelled: Regressed, own: Maximised) -> list[Ratio]:
    """A test of each term that has a free coefficient, and then that of lack of fit. `own` is the regression's."""
    terms = [term for term in modelled.terms.terms if set(term.names) & set(modelled.model.free)]
    jobs = [partial(_of_term, modelled, term, own) for term in terms]
    return side_by_side([*jobs, partial(_of_fit, modelled, own)])


def _of_term(modelled: Regressed, term: RegressionTerm, own: Maximised) -> Ratio:
    terms = modelled.terms
    free = [name for name in terms.names if name in modelled.model.free]
    places = [terms.names.index(name) for name in free if name not in term.names]
    known_shift = terms.shift(dict.fromkeys(terms.names, 0.0) | modelled.model.fixed, terms.offsets)
    known = {name: value for name, value in modelled.model.fixed.items() if name not in terms.names}
    every_row = np.arange(len(known_shift))
    name = f"term:{term.word}"
    if len(free) - len(places) == own.parameters:
        return Ratio(name, note="No test: without this term there is nothing to estimate.")
    wider = [each.word for each in terms.terms if _is_part_of(term, each)]
    note = f"The test keeps {wider[0]}, so it is of this term's effect where the other factor is 0." if wider else ""
    simpler = _regression(modelled, every_row, terms.offsets[places], known_shift, known)
    return Ratio.of(name, Maximised.of(simpler), own, _NO_MAXIMUM, note)


def _is_part_of(term: RegressionTerm, other: RegressionTerm) -> bool:
    return len(term.covariates) < len(other.covariates) and set(term.covariates) <= set(other.covariates)


def _of_fit(modelled: Regressed, own: Maximised) -> Ratio:
    """Test lack of fit. A condition with no failure is left out: at its best scale, infinity, its units add nothing."""
    terms = modelled.terms
    records = modelled.records
    family = modelled.family
    condition = np.unique(terms.offsets, axis=1, return_inverse=True)[1].ravel()
    tested = int(condition.max()) + 1
    df = tested - sum(name in modelled.model.free for name in (family.scale, *terms.names))
    if df < 1:
        return Ratio(_LACK_OF_FIT, note="No test: it needs more tested conditions than the terms can fit exactly.")
    failing = np.unique(condition[records.failed])
    most = MAX_PARAMETERS + 1 - len(family.base.ranges)
    if len(failing) > most:
        note = f"No test: {len(failing):,} conditions have failures, and the limit is {most}. Plot the residuals."
        return Ratio(_LACK_OF_FIT, note=note)
    rows = np.flatnonzero(np.isin(condition, failing))
    indicators = 1.0 * (failing[1:, None] == condition[rows])
    known = {name: value for name, value in modelled.model.fixed.items() if name not in (family.scale, *terms.names)}
    separate = Maximised.of(_regression(modelled, rows, indicators, np.zeros(len(rows)), known))
    full = separate._replace(parameters=own.parameters + df)  # with the scales of the conditions that are left out
    note = f"{tested - len(failing)} of the {tested} conditions had no failure, so this p-value is rough."
    return Ratio.of(_LACK_OF_FIT, own, full, _NO_MAXIMUM, note if len(failing) < tested else "")


def _regression(
    modelled: Regressed, rows: np.ndarray, matrix: Array, known_shift: Array, known: dict[str, Scalar]
) -> ModelledData:
    """Some rows under other terms. The coefficients are only numbered, so that models of one size share code."""
    records = modelled.records.take(rows)
    shares = records.weight / records.weight.sum()
    offsets = matrix - (matrix @ shares)[:, None]
    family = Regression(modelled.family.base, tuple(f"coef:{place}" for place in range(len(matrix))))
    spread = np.sqrt(offsets**2 @ shares)
    sample = sample_with_covariates(records, records.weight, np.vstack([offsets, known_shift]), spread)
    return ModelledData(modelled.data, Formulation(Statement(), family), known, sample)

"""A seeded search for results that are `ok` and wrong, against differential evolution and wide grids.

Run it from the repository's root: python -m benchmarks.peaks [--cases N] [--seed S] [FAMILY ...]

A maximum is right if nothing is higher by 0.001 in the log, and a posterior mean within `ALLOWED` standard deviations.
"""

import argparse
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import jaxweibull as jw
from jaxweibull.engine.compiling import compiled
from jaxweibull.engine.estimation import Estimation
from jaxweibull.engine.samples import DataSet, DataSets
from jaxweibull.engine.sources import stream
from jaxweibull.inference.estimators import combine
from jaxweibull.inference.status import Cause, has_number
from jaxweibull.model.families.catalogue import parse_model
from jaxweibull.model.priors.prior import parse_prior
from jaxweibull.model.quantities import Quantity
from jaxweibull.model.sample import Sample
from tests.wide_search import FAMILIES, PRIORS, Case, model_of

ALLOWED = {"quadrature": 0.02, "quadrature, as in a study": 0.02, "auto": 0.1, "tierney-kadane": 1.0}
_ROWS = 52  # to which every sample is padded, so that a family is compiled once

_point = compiled(lambda problem, x: problem.posterior_chart.point(x))


class Outcome(NamedTuple):
    method: str
    cause: Cause
    is_right: bool
    detail: str


def estimation(case: Case, method: str, loss: str = "squared") -> Estimation[DataSets]:
    model = parse_model(model_of(case.name))
    prior = case.prior and parse_prior(case.prior_in_words, model)
    counts = np.r_[np.ones(len(case.times), int), case.survivors]
    failed = np.arange(len(counts)) < len(case.times)
    data = jw.LifeData(
        np.r_[case.times, case.times[-1]][counts > 0], failed=failed[counts > 0], counts=counts[counts > 0]
    )
    samples = DataSets(model, {None: prior}, [DataSet(Sample.of_data(data, _ROWS), stream(0, 0), None)], None, 0)
    method, _, in_study = method.partition(",")
    samples.in_study = bool(in_study)
    estimators = combine(model, prior, "likelihood", method, loss, {x: Quantity(model.family, x) for x in case.names})
    return Estimation(model, {None: prior}, estimators, samples)


def estimates(work: Estimation[DataSets]) -> tuple[np.ndarray, list[Cause]]:
    """Each parameter's estimate and its cause."""
    fields = work.fields(np.arange(1))
    return np.array([each["value"][0] for each in fields]), [Cause(each["cause"][0]) for each in fields]


def of_mode(case: Case, method: str, best: np.ndarray, height: float) -> Outcome:
    """Our claim that an edge is higher is checked by the independent height at the point that we name."""
    work = estimation(case, method)
    values, (cause, *_) = estimates(work)
    stages = work.samples.kept
    peak, _, survey, _ = stages.anchor(work.estimators[0])
    edge = _point(stages.problem("likelihood"), tuple(survey.other.x) if survey else peak.x)
    at_edge = case.height(*(edge.log.get(name, edge.value[name]) for name in case.names), jacobian=0)
    if not has_number(cause):
        return Outcome(method, cause, at_edge > height - 1e-3 or not case.is_peak(best), f"{best}: {height:.4f}")
    height = max(height, at_edge)
    with np.errstate(all="ignore"):
        ours = case.height(*np.where([name == "mu" for name in case.names], values, np.log(values)), jacobian=0)
    return Outcome(method, cause, bool(ours > height - 1e-3), f"{values}: {ours:.4f} for {height:.4f}")


def of_means(case: Case, methods: list[str]) -> Iterator[Outcome]:
    means, deviations = case.moments(nodes=120 if len(case.names) < 3 else 40)
    for method in methods:
        for value, cause, mean, sd in zip(*estimates(estimation(case, method)), means, deviations, strict=True):
            yield Outcome(
                method, cause, abs(value - mean) <= ALLOWED[method] * sd, f"{value:.5g} for {mean:.5g} ± {sd:.2g}"
            )


def of_linex(case: Case, random: np.random.Generator) -> Outcome:
    """`auto` under a LINEX loss whose constant is from 0.1 to 1,000 over the shape's standard deviation."""
    _, (sd, _) = case.moments()
    constant = 10 ** random.uniform(-1, 3) / sd
    shape, rate = case.prior["shape"]
    tilted = case._replace(prior=case.prior | {"shape": (shape, rate + constant)})  # the prior times exp(-a shape)
    right = (case.log_integral() - tilted.log_integral()) / constant
    (value, _), (cause, _) = estimates(estimation(case, "auto", f"linex:{constant}"))
    return Outcome("auto, LINEX", cause, abs(value - right) <= ALLOWED["auto"] * sd, f"{value:.5g} for {right:.5g}")


def outcomes(name: str, index: int, seed: int, posteriors: bool) -> Iterator[tuple[Case, Outcome]]:
    """Those of one random case: its maximum, and its posterior under one kind of prior."""
    random = np.random.default_rng([seed, list(FAMILIES).index(name), index])
    case = Case.drawn(name, random)
    best, height = case.highest()
    yield case, of_mode(case, "maximum", best, height)
    if not posteriors:
        return
    kind = PRIORS[index % len(PRIORS)]
    case = case.under(kind, best, random)
    if kind != "vague":  # which is infinite at 0
        yield case, of_mode(case, "map", *case.highest())
    for outcome in of_means(case, [each for each in ALLOWED if each != "auto" or name == "weibull"]):
        yield case, outcome
    if name == "weibull":
        yield case, of_linex(case, random)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=list(FAMILIES))
    parser.add_argument("--cases", type=int, default=60, help="samples of each family")
    parser.add_argument("--posteriors", type=int, default=30, help="those with a prior; a tenth, for three parameters")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    counts: dict[str, Counter[str]] = {}
    for name in arguments.families:
        with_prior = arguments.posteriors // (10 if len(FAMILIES[name].powers) == 3 else 1)
        for index in range(arguments.cases):
            for case, (method, cause, is_right, detail) in outcomes(name, index, arguments.seed, index < with_prior):
                status = "ok" if cause == Cause.OK else "flagged" if has_number(cause) else "none"
                verdict = f"{status}, {'right' if is_right else 'wrong'}"
                counts.setdefault(method, Counter())[verdict] += 1
                if verdict in ("ok, wrong", "flagged, right", "none, wrong") or (
                    cause and method.startswith("quadrature")
                ):
                    print(f"{name} {index} ({len(case.times)} failures), {method}: {verdict}, {cause.name}, {detail}")
    verdicts = "ok, right", "ok, wrong", "flagged, right", "flagged, wrong", "none, right", "none, wrong"
    print(f"\n{'':26}", *(f"{verdict:>15}" for verdict in verdicts))
    for method, own in counts.items():
        print(f"{method:26}", *(f"{own[verdict]:>15,}" for verdict in verdicts))


if __name__ == "__main__":
    main()

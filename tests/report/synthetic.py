"""A study's result made from NumPy's random numbers, with nothing to compile.

The estimator is that of an exponential rate from m failures, which is skewed and has a power tail, as an ML shape has.
"""

import numpy as np

from jaxweibull.studies.blocks import BlockRange
from jaxweibull.studies.layout import Layout
from jaxweibull.studies.result import StudyResult

ML = {"objective": "likelihood", "method": "maximum", "loss": None, "quantity": "lam", "interval": "wald"}


def replications(random, failures, truth, count, factors=(1.0,)):
    """A block, with an estimator for each multiple of the ML estimate."""
    value = np.outer(factors, truth * failures / random.gamma(failures, size=count))
    reach = np.exp(1.96 / np.sqrt(failures))
    block = {"value": value, "cause": np.zeros(value.shape, np.int8), "lower": value / reach, "upper": value * reach}
    return block | {"observed_failures": np.full((1, count), failures), "duration": np.ones((1, count))}


def result_of(designs, estimators, blocks, **others):
    count = blocks[0]["value"].shape[1]
    truths = [[float(design["lam"])] * len(estimators) for design in designs]
    settings = {"model": "exponential", "prior": None, "partners": [None] * len(estimators)} | others
    layout = Layout(
        count, 0, designs=designs, estimators=estimators, truths=truths, cells=[count] * len(designs), **settings
    )
    tallies = [layout.scorer(index).tally(block) for index, block in enumerate(blocks)]
    return StudyResult(layout, tallies, [(BlockRange(i, 0, count), block) for i, block in enumerate(blocks)].__iter__)


def study(seed, failures=(10, 15, 20, 30), truths=(0.5, 2.0), count=1000, estimators=(ML,), factors=(1.0,)):
    random = np.random.default_rng(seed)
    designs = [
        {"scheme": f"0*{m - 1},5", "units": m + 5, "failures": m, "lam": truth} for truth in truths for m in failures
    ]
    blocks = [replications(random, each["failures"], each["lam"], count, factors) for each in designs]
    return result_of(designs, list(estimators), blocks)

"""Recomputes each test's duration from its seed, for the stored blocks of the first release, which lack it."""

from collections.abc import Callable

import numpy as np

from jaxweibull.studies.blocks import Block, BlockRange, Simulator
from jaxweibull.studies.storage.fingerprint import OWN_FAMILY
from jaxweibull.studies.storage.manifest import Manifest
from jaxweibull.studies.study import Study


def outcomes_of(manifest: Manifest) -> Callable[[BlockRange], Block]:
    """A function that draws a span's tests again. A folder does not hold a user's family, whose durations are NaN."""
    if OWN_FAMILY not in manifest.study["functions"]:
        keys = ("truths", "schemes", "seed", "model", "common_random_numbers")
        settings = {key: manifest.study["settings"][key] for key in keys}
        return Simulator(Study(**settings, methods="maximum")).outcomes

    def unknown(span: BlockRange) -> Block:
        shape = (1, span.stop - span.start)
        failures = manifest.layout.designs[span.design]["failures"]
        return {"observed_failures": np.full(shape, failures, np.int32), "duration": np.full(shape, np.nan)}

    return unknown

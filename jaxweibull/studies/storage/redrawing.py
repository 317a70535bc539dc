"""A block of the first release does not say how long each test took. Its seed does."""

from collections.abc import Callable

import numpy as np

from jaxweibull.studies.blocks import Block, Engine, Span
from jaxweibull.studies.storage.fingerprint import OWN_FAMILY
from jaxweibull.studies.storage.manifest import Manifest
from jaxweibull.studies.study import Study


def outcomes_of(manifest: Manifest) -> Callable[[Span], Block]:
    """What draws a span's tests again. A folder does not hold a user's family, so then the durations are unknown."""
    if OWN_FAMILY not in manifest.study["functions"]:
        keys = ("truths", "schemes", "seed", "model", "common_random_numbers")
        return Engine(Study(**{key: manifest.study["settings"][key] for key in keys}, methods="maximum")).outcomes

    def unknown(span: Span) -> Block:
        shape, failures = (1, span.stop - span.start), manifest.layout.designs[span.design]["failures"]
        return {"observed_failures": np.full(shape, failures, np.int32), "duration": np.full(shape, np.nan)}

    return unknown

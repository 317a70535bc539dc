"""The argument and the result of every function that finds an interval's ends.

Such a function runs on the host, and the same one serves a data set and a study's many samples. It gets what it needs
from these:

- `question.view` is what the method knows of the quantity. A maximum's is an `AtMaximum`, which has the estimate on its
  link's line as `linked`. `curvature.standard_error(question)` is on that line too.
- `stages.run(step, *arrays, **settings)` calls a step: a function of one sample, at the top level of a module. The
  sample itself is `stages.sample`. All `jax.numpy` belongs in a step, and so does `link.value`, since on the host they
  silently work in float32. `question.unlinked` applies the link to two ends.
- `stages.collected(results)` gives NumPy arrays with a first axis of samples, even for one data set. NumPy and SciPy
  can work on those, and `Ends` is made of them. `stages.as_given` turns them back into arguments for a step.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from jaxweibull.engine.stages import Stages
from jaxweibull.inference.estimators import Estimator
from jaxweibull.inference.method import View, unlinked
from jaxweibull.model.quantities import Quantity
from jaxweibull.model.sample import Array

if TYPE_CHECKING:
    from jaxweibull.engine.samples import Samples


class Question(NamedTuple):
    """One estimator's interval on some samples.

    Attributes:
        estimator: Its method is the attempt that is being made.
        level: The interval's probability.
        stages: The estimator's stages on those samples.
        samples: Where they come from.
        indices: Which of the `samples` they are.
        among: The other quantities that will be asked for.
        last: Whether no further attempt can be made.
    """

    estimator: Estimator
    level: float
    stages: Stages
    samples: Samples
    indices: Array
    among: Sequence[Quantity]
    last: bool

    @property
    def view(self) -> View:
        return self.stages.view(self.estimator, self.among)

    def unlinked(self, ends: Iterable[Array]) -> tuple[Array, Array]:
        """The lower and upper ends on the quantity's own scale, from those on its link's line. All are on the host."""
        stages = self.stages
        return stages.collected(stages.run(unlinked, stages.as_given(tuple(ends)), link=self.estimator.quantity.link))


class Ends(NamedTuple):
    """Arrays on the host, with an entry for each sample. An end that was not found is NaN.

    Attributes:
        lower: On the quantity's own scale.
        upper: Likewise.
        is_reliable: False where a further attempt should be made.
        unfitted: How many resamples had no maximum, and were left out.
    """

    lower: Array
    upper: Array
    is_reliable: Array | bool = True
    unfitted: Array | int = 0

"""The base class of data with several samples, which says how the bootstrap resamples them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from jaxweibull.analysis.modelled_data import ModelledData
from jaxweibull.data.records import Records
from jaxweibull.engine.resampling import MAX_RESAMPLED_ROWS, VALUES_AT_ONCE, stored
from jaxweibull.engine.sources import Source
from jaxweibull.errors import InputError
from jaxweibull.model.life_model import Point
from jaxweibull.model.sample import Array, Sample, rows_for


class SeveralSamples(ModelledData):
    """A resample is the data's own units, drawn with replacement within `strata`: sets of the records' positions."""

    records: Records
    strata: list[np.ndarray]

    def rebuilt(self, weight: Array, rows: int | None = None) -> Sample:
        """The sample, with this weight for each record."""
        raise NotImplementedError

    def resamples(self, point: Point, stream_key: Array, count: int) -> Iterator[tuple[Source, Array]]:
        records = self.records
        rows = rows_for(len(records.units) + 2)  # `Sample.reweighted` adds two rows of no weight
        if len(records.units) > MAX_RESAMPLED_ROWS:
            raise InputError(f"Resampling takes at most {MAX_RESAMPLED_ROWS:,} rows.")
        at_once = max(1, VALUES_AT_ONCE // (rows * len(self.model.family.ranges)))
        for start in range(0, count, at_once):
            random = np.random.default_rng([*stream_key, start])
            size = min(at_once, count - start)
            counts = np.zeros((size, len(records.units)))
            for stratum in self.strata:
                units = records.units[stratum]
                counts[:, stratum] = random.multinomial(int(units.sum()), units / units.sum(), size)
            samples = [self.rebuilt(each * records.weight / records.units, rows) for each in counts]
            yield stored(samples, min(at_once, count))

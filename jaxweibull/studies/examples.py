"""The real example that a study names for its paper."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from jaxweibull.data import datasets
from jaxweibull.data.lifedata import LifeData
from jaxweibull.data.reading import as_life_data, read
from jaxweibull.errors import InputError, unknown
from jaxweibull.model.designs.catalogue import parse_design
from jaxweibull.model.families import parse_family
from jaxweibull.model.words import listed


class Example(NamedTuple):
    """`source` is read with the options `read`. It was run under `design`, or is to be censored under `censor`."""

    source: Any
    read: Mapping[str, Any] = {}
    design: Any = None
    censor: Any = None
    families: Any = ("weibull", "lognormal", "gamma")

    def load(self) -> LifeData:
        if isinstance(self.source, str) and self.source in datasets.names() and not self.read:
            return datasets.load(self.source)
        return read(self.source, **self.read) if self.read else as_life_data(self.source)


def parse_example(data: Any) -> Example | None:
    """Its words are checked now. Its file is read only for a paper, since a worker may not have it."""
    if not isinstance(data, Mapping):
        return None if data is None else Example(data)
    for key in data.keys() - Example._fields:
        raise unknown("key of data:", key, Example._fields)
    if "source" not in data or {"design", "censor"} <= data.keys() or not isinstance(data.get("read", {}), Mapping):
        raise InputError(
            'data needs a source, and at most one of design and censor: data = { source = "test.csv", '
            'read = { time = "hours" }, censor = "0*9,10" }.'
        )
    example = Example(**data)
    for key in example.read.keys() - (read.__kwdefaults__ or {}).keys():
        raise unknown("option of read:", key, read.__kwdefaults__ or ())
    for design in filter(None, (example.design, example.censor)):
        parse_design(design, units=10**6)
    return example._replace(families=[parse_family(each) for each in listed(example.families)])


def beside(study_file: Path, data: Any) -> Any:
    """A study file's `data`, with its path taken from that file's folder."""
    if isinstance(data, Mapping):
        return {**data, "source": beside(study_file, data["source"])} if "source" in data else data
    is_path = isinstance(data, str) and data not in datasets.names()
    return os.fspath(study_file.parent.absolute() / data) if is_path else data

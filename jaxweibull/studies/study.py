"""The description of a simulation study, from Python or from a TOML file."""

from __future__ import annotations

import os
import re
import tomllib
import unicodedata
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, StrictBool, ValidationError

from jaxweibull.data.files.decoding import decode
from jaxweibull.engine.sources import MAX_SEED
from jaxweibull.errors import InputError, probability, shorten, unknown, whole_number
from jaxweibull.model.words import listed
from jaxweibull.studies.setup import Setup

MAX_REPLICATIONS = 2_000_000_000
_MAX_FILE_BYTES = 10_000_000

# What web pages and word processors put in place of TOML's own characters.
_PASTED = str.maketrans("\u201c\u201d\u201e\u2018\u2019\u2212\u2013", '"""\'\'--', "\u00ad\u2060")

_Several = Annotated[list[Any], BeforeValidator(listed)]


class Study(BaseModel):
    """A simulation study: every estimator on the same samples, for each truth under each scheme.

    Attributes:
        truths: The true parameters, one dict for each truth. `theta` may stand in for the scale. A value that is a
            distribution, such as `"gamma(4, rate=2)"`, is drawn in each replication. The truth `"prior"` draws all.
        schemes: Progressive censoring schemes, as text or as lists; other designs, as dicts or as `Design`.
        replications: Samples for each design, that is, each pair of a truth and a scheme.
        seed: The same seed gives the same samples, however the work is split.
        model: A model's name, or a `Family`.
        fix: Known parameters: a dict of values, or a list of names that are known at each truth's value.
        objectives: `likelihood`, `spacings` or both.
        methods: By default `maximum`, `lindley` and `quadrature`.
        losses: For the methods that take one.
        quantities: Words or functions of the parameters. By default the free parameters.
        prior: As for `posterior`.
        intervals: Kinds of interval whose coverage and width to measure. `default` is each method's own.
        level: The intervals' probability. Giving it turns on the default intervals.
        common_random_numbers: Whether all designs share their random numbers, which sharpens comparisons.

    Examples:
        >>> Study(truths=[{"shape": 1.5, "scale": 1.5}], schemes=["0*9,10", "10,0*9"], methods=["maximum"]).seed
        0
    """

    model_config = ConfigDict(extra="forbid", frozen=True)

    truths: _Several
    schemes: _Several
    replications: Annotated[int, BeforeValidator(lambda n: whole_number("replications", n, 1, MAX_REPLICATIONS))] = 1000
    seed: Annotated[int, BeforeValidator(lambda n: whole_number("seed", n, 0, MAX_SEED))] = 0
    model: Any = "weibull"
    fix: Any = None
    objectives: _Several = ["likelihood"]
    methods: _Several = ["maximum", "lindley", "quadrature"]
    losses: _Several = ["squared"]
    quantities: Any = None
    prior: Any = None
    intervals: _Several = []
    level: Annotated[float | None, BeforeValidator(lambda p: p if p is None else probability("level", p))] = None
    common_random_numbers: StrictBool = False

    def __init__(self, /, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except ValidationError as error:
            raise _explained(error) from None
        Setup(self)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Study:
        """Read a study file."""
        path = Path(path)
        if not path.is_file():
            raise InputError(f"There is no study file {shorten(path, 200)}.")
        if path.stat().st_size > _MAX_FILE_BYTES:
            raise InputError(f"{path.name} is larger than {_MAX_FILE_BYTES:,} bytes, the limit for a study file.")
        try:
            return cls(**_settings(path.read_bytes()))
        except InputError as error:
            raise InputError(f"{path.name}: {error}") from None

    def replace(self, **changes: Any) -> Study:
        """The same study with some settings changed."""
        return Study(**(dict(self) | changes))


def _settings(content: bytes) -> dict[str, Any]:
    """The file as TOML, with pasted spaces, quotes and minus signs taken for the plain ones."""
    try:
        text = decode(content, "it", None)
    except InputError:
        raise InputError("it is not a text file. Save the study as plain text, in TOML.") from None
    text = re.sub(r"[^\S\n\t]", " ", text)
    try:
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(text)  # first as it is, since a string may hold a curly quote
        return tomllib.loads(text := text.translate(_PASTED))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        place = re.search(r"line (\d+), column (\d+)", str(error))
        found = text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :][:1] if place else ""
        hint = "" if found.isascii() else f" The character there is {found!r} ({unicodedata.name(found, 'unnamed')})."
        raise InputError(f"it is not valid TOML: {error}.{hint}") from None


def _explained(error: ValidationError) -> InputError:
    """The first fault, in our words. A misspelt key comes first, since it also leaves one missing."""
    fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    key = str(fault["loc"][0])
    if fault["type"] == "extra_forbidden":
        return unknown("key", key, Study.model_fields)
    if fault["type"] == "missing":
        example = {"truths": "[{ shape = 1.5, scale = 1.5 }]", "schemes": '["0*9,10"]'}[key]
        return InputError(f"A study needs {key}, such as {key} = {example}.")
    cause = fault.get("ctx", {}).get("error")
    return cause if isinstance(cause, InputError) else InputError(f"{key}: {fault['msg']}.")

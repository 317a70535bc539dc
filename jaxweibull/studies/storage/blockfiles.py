"""A block as the bytes of a netCDF file, with a checksum that ties it to its study and its place."""

from __future__ import annotations

import hashlib
import io
import re
from typing import Any

import numpy as np

from jaxweibull.studies.blocks import OUTCOMES, VARIABLE_NAMES, Block, BlockRange

_NAME = re.compile(r"([0-9]{5})-([0-9]{10})-([0-9]{10})\.nc")
_FIELDS = {variable: field for field, variable in VARIABLE_NAMES.items()}
_DIMENSIONS = ("design", "estimator", "replication")
_TYPES = {"cause": "b", "observed_failures": "i"}  # netCDF's codes. Any other field is "d", a float64
_MARK = b"sha256:"  # which comes before the checksum
_BLANK = b"0" * 64  # which holds the checksum's place until it is known


def name_of(span: BlockRange) -> str:
    return f"{span.design:05}-{span.start:010}-{span.stop:010}.nc"


def span_of(name: str) -> BlockRange | None:
    """The replications that a file of this name holds, if it is a block's name."""
    found = _NAME.fullmatch(name)
    return BlockRange(*map(int, found.groups())) if found and found[2] < found[3] else None


def netcdf_file(*arguments: Any, **options: Any) -> Any:
    from scipy import io  # which a study that stores nothing need not wait for

    return io.netcdf_file(*arguments, **options)


def encode(study: str, span: BlockRange, block: Block, labels: list[str]) -> bytearray:
    """`study` is the manifest's id, and `labels` name the estimators."""
    buffer = io.BytesIO()
    letters = np.array([label.encode() for label in labels])
    file: Any = netcdf_file(buffer, "w", version=2)
    file.checksum = _MARK + _BLANK
    file.study = study
    sizes = 1, len(labels), span.stop - span.start, letters.itemsize
    for dimension, size in zip((*_DIMENSIONS, "letter"), sizes, strict=True):
        file.createDimension(dimension, size)
    file.createVariable("design", "i", ("design",))[:] = span.design
    file.createVariable("replication", "i", ("replication",))[:] = np.arange(span.start, span.stop)
    estimator = file.createVariable("estimator", "c", ("estimator", "letter"))
    estimator[:] = letters.view("S1").reshape(len(labels), -1)
    estimator._Encoding = "utf-8"
    for field, values in block.items():
        dimensions: tuple[str, ...] = _DIMENSIONS
        if field in OUTCOMES:
            dimensions = ("design", "replication")
            values = values[0]
        file.createVariable(VARIABLE_NAMES.get(field, field), _TYPES.get(field, "d"), dimensions)[0] = values
    file.flush()
    content = bytearray(buffer.getbuffer())
    buffer.close()  # or the file would write itself again on closing
    offset = content.index(_MARK) + len(_MARK)
    content[offset : offset + len(_BLANK)] = _checksum(study, span, content, offset)
    return content


def is_intact(study: str, span: BlockRange, content: bytes) -> bool:
    """Whether these are the very bytes that were written for this span of this study."""
    offset = content.find(_MARK) + len(_MARK)
    return content[offset : offset + len(_BLANK)] == _checksum(study, span, content, offset)


def decode(content: bytes) -> Block:
    """The block in an intact file."""
    with netcdf_file(io.BytesIO(content), mmap=False) as file:
        stored = {name: variable.data for name, variable in file.variables.items() if name not in _DIMENSIONS}
    return {
        _FIELDS.get(name, name): np.atleast_2d(data[0]).astype(data.dtype.newbyteorder("="))
        for name, data in stored.items()
    }


def _checksum(study: str, span: BlockRange, content: bytes | bytearray, offset: int) -> bytes:
    """The hash of the study's id, the file's name, and all its bytes but the checksum's own."""
    digest = hashlib.sha256(f"{study}{name_of(span)}".encode())
    view = memoryview(content)
    digest.update(view[:offset])
    digest.update(view[offset + len(_BLANK) :])
    return digest.hexdigest().encode()

"""Keeps compiled kernels on disk, so that a later process need not compile them again.

An executable is filed under the text of its program, which holds all that a user's function computes. A call that
involves only our own code is also filed under its description, so that it is found without tracing. Both keys cover the
libraries, JAX's settings and the processor.
"""

from __future__ import annotations

import gc
import hashlib
import io
import os
import pickle
import platform
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import metadata, resources
from importlib.resources.abc import Traversable
from pathlib import Path
from types import FunctionType
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.experimental import serialize_executable
from jax.tree_util import PyTreeDef

from jaxweibull.deep_calls import with_room
from jaxweibull.engine import cache_folder
from jaxweibull.engine.threads import in_turn
from jaxweibull.model import quantities
from jaxweibull.model.families.catalogue import FAMILIES
from jaxweibull.model.numerics.jaxprs import arrays_beside, drop_source_lines, used_arguments
from jaxweibull.model.numerics.snapshots import Snapshot

_LIBRARIES = ("jax", "jaxlib", "numpy", "numpyro", "optax", "scipy")
_SETTINGS = sorted(jax.config.values)
# Our objects that hold lambdas, and so are pickled by name.
_NAMED = FAMILIES | {name: link for name, link in vars(quantities).items() if isinstance(link, quantities.Link)}
_NAMES = {id(value): name for name, value in _NAMED.items()}


def _modules(folder: Traversable, prefix: str = "") -> Iterator[tuple[str, bytes]]:
    for entry in folder.iterdir():
        if entry.name.endswith((".py", ".pyc")):
            yield prefix + entry.name, hashlib.sha256(entry.read_bytes()).digest()
        elif entry.name != "__pycache__" and entry.is_dir():
            yield from _modules(entry, f"{prefix}{entry.name}/")


def _source_digest() -> str | None:
    """A hash of the package's code, from a folder or a zip. If it cannot be read, no call has a description."""
    with suppress(Exception):
        modules = dict(_modules(resources.files("jaxweibull")))
        if modules.keys() & {"engine/cache.py", "engine/cache.pyc"}:
            return hashlib.sha256(repr(sorted(modules.items())).encode()).hexdigest()
    return None


_SOURCE = _source_digest()  # read now, since the files may change under a running process


class Kernel(NamedTuple):
    """An executable that takes and returns flat lists of arrays, and the tree that its results make."""

    executable: jax.stages.Compiled
    results: PyTreeDef


def kernel(
    function: Callable[..., Any],
    leaves: list[Any],
    device: Any,
    options: dict[str, Any],
    compile: Callable[[jax.stages.Lowered, dict[str, Any]], jax.stages.Compiled],
    description: object,
) -> Kernel:
    """`function`, compiled for arguments like `leaves`. `description` identifies the call fully, or else is None."""
    context = _context(device, options)
    call_key = ""
    with suppress(Exception):  # a user's function has no description, and any fault of the cache's is a miss
        if description and _SOURCE:
            call_key = _key(context, _SOURCE, _pickled(description))
        program_key, results, uses_lapack = _Unpickler(io.BytesIO(cache_folder.read(call_key))).load()
        if uses_lapack:  # JAX registers those routines when it first lowers one
            jax.jit(jax.numpy.linalg.cholesky).lower(np.eye(2))
        return Kernel(_load(program_key, len(leaves), results, device), results)

    trees = []

    def flat(*leaves: Any) -> list[Any]:
        values, tree = jax.tree.flatten(function(*leaves))
        trees.append(tree)
        return values

    flat.__name__ = function.__name__
    with in_turn(), _no_garbage_collection():
        lowered = with_room(lambda: jax.jit(flat).lower(*leaves))
    drop_source_lines(lowered)
    text = lowered.as_text()
    results = trees[0]
    routines = set(re.findall(r"custom_call @([\w.]+)", text))
    arrays = [each.tobytes() for each in arrays_beside(lowered)]
    calls_python = any("callback" in name for name in routines)
    has_unseen_constants = text.count("jax.const = true") > len(arrays)
    used = used_arguments(lowered)
    if calls_python or has_unseen_constants or used is None:  # then no key could cover all that it computes
        return Kernel(compile(lowered, options), results)

    program_key = _key(context, text, used, [*map(jax.typeof, leaves)], hashlib.sha256(b"".join(arrays)).digest())
    try:
        executable = _load(program_key, len(leaves), results, device)
    except Exception:
        executable = compile(lowered, options)
        cache_folder.write(program_key, lambda: serialize_executable.serialize(executable)[0])
    if call_key and all(name.startswith("lapack") for name in routines):
        cache_folder.write(call_key, lambda: _pickled((program_key, results, bool(routines))))
    return Kernel(executable, results)


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """Tracing makes millions of objects, and Python would spend a fifth of the time searching them for cycles."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _load(key: str, argument_count: int, results: PyTreeDef, device: Any) -> jax.stages.Compiled:
    inputs = jax.tree.structure(((0,) * argument_count, {}))
    outputs = jax.tree.structure([0] * results.num_leaves)
    return serialize_executable.deserialize_and_load(cache_folder.read(key), inputs, outputs, device.client, [device])


def _key(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _context(device: Any, options: dict[str, Any]) -> str:
    """A key for all that shapes an executable besides its program."""
    settings = {name: value for name, value in jax.config.values.items() if name in _SETTINGS}
    settings["jax_default_device"] = device.id, device.device_kind, device.client.platform_version
    return _key(_machine(), settings, options, os.environ.get("XLA_FLAGS"))


@cache
def _machine() -> tuple[Any, ...]:
    """The libraries and the processor. Where the processor does not describe itself, the host's name stands for it."""
    processor = [platform.node()]
    with suppress(OSError):
        first = Path("/proc/cpuinfo").read_text().partition("\n\n")[0]
        processor = re.findall(r"(?m)^(?:model name|flags|Features|CPU part)\s*:.*", first) or processor
    return sys.version, platform.machine(), processor, [metadata.version(name) for name in _LIBRARIES]


class _Pickler(pickle.Pickler):
    """Refuses any function or class that is not the package's, since its name does not say what it does."""

    def persistent_id(self, value: Any) -> str | None:
        return _NAMES.get(id(value))

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Snapshot):  # before it would trace its function again
            raise pickle.PicklingError(value)
        is_tree = isinstance(value, PyTreeDef) or value is jax.tree_util.default_registry
        is_code = isinstance(value, type | FunctionType)
        module = (value if is_code else type(value)).__module__
        is_standard_code = is_code and (value is PyTreeDef or module == "builtins")
        if is_tree or is_standard_code or module.startswith("jaxweibull."):
            return NotImplemented  # which asks for the usual pickling
        raise pickle.PicklingError(value)


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, name: str) -> Any:
        return _NAMED[name]


def _pickled(value: Any) -> bytes:
    buffer = io.BytesIO()
    pickler = _Pickler(buffer)
    pickler.fast = True  # or the bytes would depend on which equal objects are identical
    pickler.dump(value)
    return buffer.getvalue()

"""The boundary between host code and compiled code: float64 inside, NumPy outside."""

from __future__ import annotations

import ctypes
import gc
import sys
import time
from collections import Counter
from collections.abc import Callable, Hashable
from contextlib import suppress
from enum import Enum
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import jax
import numpy as np

from jaxweibull.engine import cache as disk
from jaxweibull.engine.once import Once
from jaxweibull.engine.vectorising import vectorised
from jaxweibull.inference.derivatives import short_programs
from jaxweibull.model.numerics.pruning import pruned
from jaxweibull.model.numerics.sparse_sums import sparse_sums
from jaxweibull.progress import doing

# Each was measured on the study kernels. None changes a result by more than rounding.
_CPU_OPTIONS: dict[str, Any] = {
    "xla_cpu_prefer_vector_width": 512,  # a narrower processor uses what it has
    "xla_cpu_experimental_ynn_fusion_type": "",  # that library's sums are slower than XLA's own on short rows
    "xla_llvm_disable_expensive_passes": True,  # a quarter of the compiling, for no gain
    "xla_cpu_parallel_codegen_split_count": 2,  # each further piece has a cost of its own
    "xla_cpu_use_fusion_emitters": False,  # the older code generator compiles sooner, and its code runs faster
    # The first two hoist each copy of a repeated term out of a loop separately, after which the copies are not
    # merged. The third removes `optimization_barrier` before it can keep a term from being recomputed. The
    # fourth splits a sum of more than 32 terms into stages, and stores the terms first. The fifth gives a small
    # loop to a code generator that aborts the process on meeting a barrier.
    "xla_disable_hlo_passes": (
        "while-loop-invariant-code-motion,while-loop-expensive-invariant-code-motion,cse_barrier_expander,"
        "tree_reduction_rewriter,small-while-loop-hoisting"
    ),
}
# A third of the compiling, for code that runs several times slower. Such kernels compile side by side, in one piece.
_UNOPTIMISED: dict[str, Any] = {"xla_backend_optimization_level": 0, "xla_cpu_parallel_codegen_split_count": 1}
_LIGHTLY_OPTIMISED: dict[str, Any] = {"xla_backend_optimization_level": 1, "xla_cpu_parallel_codegen_split_count": 1}
_IN_ONE_PIECE: dict[str, Any] = {"xla_cpu_parallel_codegen_split_count": 1}
# A study keeps every core busy with blocks of its own. Threads within an operation would then spend as long in waiting
# for each other as in working.
_ON_ONE_THREAD = {"xla_disable_hlo_passes": _CPU_OPTIONS["xla_disable_hlo_passes"] + ",cpu-parallel-task-assigner"}
_FEW_ROWS = 1_024  # the most values in a vector that is passed to a kernel which is left unoptimised
_FEW_VALUES = 300_000  # and in an array of more axes
# A kernel that works on a grid is optimised after all once a loop has called it this often. Modes and chains hold fewer
# values, so their last digits, and with them a seed's draws, never depend on what ran before.
_OFTEN = 100
_GRID_VALUES = 10_000  # an array with more values than this is taken for a grid
_KEPT = 256  # kernels in memory. One that is needed again comes back from the disk
_loaded = Once(_KEPT)
# Linux allows a process 65,530 regions of memory by default, and XLA aborts beyond that. A long kernel takes thousands.
_MOST_REGIONS = 40_000
_SURELY_FIT = 32  # kernels, below which the regions are not counted
_REUSED_BYTES = 2**24  # the size up to which freed arrays are kept for reuse
_LONG_COMPILATION = 3.0  # seconds, after which the compiler has freed enough memory to be worth giving back


def current_device() -> Any:
    """The device that this thread computes on."""
    device = jax.config.jax_default_device  # type: ignore[attr-defined]
    return jax.local_devices(backend=device)[0] if device is None or isinstance(device, str) else device


class Effort(Enum):
    """How hard the compiler works on a kernel for a CPU. More effort takes longer, and gives quicker code."""

    LEAST = "no optimisation"
    SOME = "light optimisation"
    UNROLLED = "full optimisation, which unrolls the short loops over a derivative's entries"
    MUCH = "light optimisation, with the functions of `vectorising`"
    MOST = "full optimisation, with the functions of `vectorising`"

    @property
    def options(self) -> dict[str, Any]:
        own = {Effort.LEAST: _UNOPTIMISED, Effort.UNROLLED: _IN_ONE_PIECE, Effort.MOST: {}}
        return _CPU_OPTIONS | own.get(self, _LIGHTLY_OPTIMISED)

    @property
    def vectorises(self) -> bool:
        return self in (Effort.MUCH, Effort.MOST)


def compiled(
    function: Callable[..., Any],
    static: tuple[int, ...] = (),
    *,
    effort: Effort | None = None,
    on_device: bool = False,
    one_thread: bool = False,
) -> Callable[..., Any]:
    """`jit` for the host, with the compiled code kept on disk. Under a trace it is just the function.

    Each call scopes float64 itself, since threads do not inherit it.

    Args:
        function: What to compile.
        static: The positions of the arguments that select the code.
        effort: By default it is the least for small arguments, and much for large ones. Under `JAX_DISABLE_JIT`
            only kernels that name theirs are compiled: simulations and chains would otherwise take hours.
        on_device: Whether the results stay there, and do not become NumPy arrays.
        one_thread: Whether no operation is shared out among a CPU's cores.
    """
    # For a call at the top level of one of our modules, its place in the source identifies the function on disk.
    caller = sys._getframe(1)
    module = caller.f_globals["__name__"]
    is_ours = module.startswith("jaxweibull.") and caller.f_code.co_name == "<module>"
    place = (module, caller.f_lasti, effort and effort.name) if is_ours else None
    grid_calls = Counter[Hashable]()

    def call(*arguments: Any) -> Any:
        fixed = tuple(arguments[position] for position in static)
        leaves, tree = jax.tree.flatten([None if i in static else each for i, each in enumerate(arguments)])
        if any(isinstance(leaf, jax.core.Tracer) for leaf in leaves):
            return function(*arguments)

        def flat(*leaves: Any) -> Any:
            traced = jax.tree.unflatten(tree, leaves)
            return function(*(arguments[i] if i in static else each for i, each in enumerate(traced)))

        def load() -> disk.Kernel:
            if len(_loaded) > _SURELY_FIT and memory_regions() > _MOST_REGIONS:
                _loaded.forget_older_half()
                gc.collect()
            chosen = effort or (Effort.MUCH if is_frequent or any(map(_is_large, leaves)) else Effort.LEAST)
            on_cpu = device.platform == "cpu"

            def traced(*leaves: Any) -> Any:
                return pruned(flat, *leaves, then=vectorised if on_cpu and chosen.vectorises else None)(*leaves)

            named = fixed[0] if fixed and isinstance(fixed[0], FunctionType) else function
            traced.__name__ = getattr(named, "__name__", "kernel")  # for JAX's logs and profiles
            shown_name = "" if "<" in traced.__name__ else traced.__name__.strip("_").replace("_", " ")
            for_cpu = chosen.options | _ON_ONE_THREAD if one_thread else chosen.options
            options = for_cpu if on_cpu else {}
            description = (place, fixed, tree, types) if place else None
            with (
                doing(f"compiling {shown_name}".strip()),
                short_programs(not chosen.vectorises),
                sparse_sums(chosen is not Effort.LEAST),
            ):
                return disk.kernel(traced, leaves, device, options, _compile, description)

        if jax.config.jax_disable_jit and effort is None:  # type: ignore[attr-defined]
            with jax.enable_x64(), np.errstate(all="ignore"):
                return jax.tree.map(np.asarray, flat(*map(jax.numpy.asarray, leaves)))

        device = current_device()
        types = tuple(map(_type, leaves))
        is_frequent = bool(grid_calls) and grid_calls[fixed, tree, types] >= _OFTEN
        with jax.enable_x64(), jax.disable_jit(False), doing("computing"):
            executable, results = _loaded((call, fixed, tree, types, device, is_frequent), load)
            values = [each if on_device else np.asarray(each) for each in executable(*leaves)]
        if effort is None and max(map(_size, leaves + values), default=0) > _GRID_VALUES:
            if len(grid_calls) > _KEPT:
                grid_calls.clear()
            if not any(map(_is_large, leaves)):
                grid_calls[fixed, tree, types] += 1
        return results.unflatten(values)

    return call


def memory_regions() -> int:
    """The number of regions of memory that this process has mapped, or 0 on a system that does not say."""
    try:
        return Path("/proc/self/maps").read_bytes().count(b"\n")
    except OSError:
        return 0


def _size(leaf: Any) -> int:
    return getattr(leaf, "size", 1)


def _is_large(leaf: Any) -> bool:
    return _size(leaf) > (_FEW_ROWS if np.ndim(leaf) == 1 else _FEW_VALUES)


def _type(leaf: Any) -> tuple[Any, ...]:
    """All that compiled code depends on in an argument. An `IntEnum` counts as an integer."""
    if not hasattr(leaf, "dtype"):
        return (int.__name__ if isinstance(leaf, int) and not isinstance(leaf, bool) else type(leaf).__name__,)
    return leaf.dtype.str, leaf.shape, getattr(leaf, "weak_type", False)


def _compile(lowered: jax.stages.Lowered, options: dict[str, Any]) -> jax.stages.Compiled:
    """With the options, or with those of them that this version of XLA knows."""
    began = time.monotonic()
    try:
        executable = lowered.compile(options)
    except jax.errors.JaxRuntimeError:
        executable = lowered.compile({name: value for name, value in options.items() if _is_known(name, value)})
    if time.monotonic() - began > _LONG_COMPILATION:
        _return_freed_memory()
    return executable


@cache
def reuse_large_arrays() -> None:
    """Free one large array, after which GNU's C library keeps smaller ones for reuse when they are freed.

    Until then it asks the system afresh for each array of a study's grids, which can take longer than filling it.
    """
    np.empty(_REUSED_BYTES, np.uint8)


def _return_freed_memory() -> None:
    """Ask GNU's C library to give back what the compiler has freed. It would keep that for each thread apart."""
    with suppress(AttributeError, OSError, TypeError):  # as other systems raise
        ctypes.CDLL(None).malloc_trim(0)


@cache
def _is_known(name: str, value: Any) -> bool:
    """Whether this version of XLA has an option."""
    try:
        jax.jit(jax.lax.optimization_barrier).lower(0).compile({name: value})
    except jax.errors.JaxRuntimeError:
        return False
    return True

"""Where blocks are computed: on this process's threads, or by an executor's workers."""

from __future__ import annotations

import pickle
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from functools import lru_cache, partial
from typing import Any, NamedTuple

import jax

import jaxweibull
from jaxweibull.errors import InputError, shorten
from jaxweibull.studies.blocks import Block, Engine, Span
from jaxweibull.studies.execution.cluster import is_client, thread_counter
from jaxweibull.studies.execution.devices import Devices, cores, parse_device
from jaxweibull.studies.summing import Piece, Scorer

_AHEAD = 4  # blocks in flight for each thread, so that one slow block does not idle the others
_UNKNOWN_THREADS = 16  # assumed of an executor that does not tell


class Pool(NamedTuple):
    """A way to start a call, and to ask how many can run at once, which changes as a cluster's workers join."""

    submit: Callable[..., Any]
    threads: Callable[[], int]

    def call(self, function: Callable[[], Any]) -> Any:
        with self.map(function, [()]) as results:
            return next(results)

    def map(self, function: Callable[..., Any], calls: Iterable[tuple[Any, ...]]) -> closing[Any]:
        """A context that gives the results in order. Few calls are started ahead, so memory stays bounded."""
        return closing(self._results(function, calls))

    def _results(self, function: Callable[..., Any], calls: Iterable[tuple[Any, ...]]) -> Any:
        pending: deque[Any] = deque()
        try:
            for arguments in calls:
                pending.append(self.submit(function, *arguments))
                while len(pending) >= _AHEAD * self.threads():
                    yield pending[0].result()
                    pending.popleft()
            while pending:
                yield pending[0].result()
                pending.popleft()
        finally:
            for future in pending:
                with suppress(Exception):  # a lost cluster cannot cancel, and must not hide why we are here
                    future.cancel()


@contextmanager
def own_threads(count: int | None = None) -> Iterator[Pool]:
    """Threads, by default one for each core. Leaving does not wait for them, so that an interrupt is prompt."""
    size = count or cores()
    threads = ThreadPoolExecutor(size, "jaxweibull")
    try:
        yield Pool(threads.submit, lambda: size)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)


class Worker:
    """A study on one process's devices."""

    def __init__(self, engine: Engine, device: Any) -> None:
        self.engine, self.devices = engine, Devices(device)

    def block_sizes(self) -> list[int]:
        with self.devices.one():
            return self.engine.block_sizes(self.devices.accelerator)

    def compute(self, span: Span, scorer: Scorer | None, keep: bool) -> tuple[Span, list[Piece], Block | None]:
        """A block's tallies if there is a scorer, and the block itself if it is to be kept."""
        with self.devices.one():
            block = self.engine.compute(span)
        return span, scorer.pieces(span, block) if scorer else [], block if keep else None


class Parcel(NamedTuple):
    """Stands for a `Worker` in another process, which makes it once from the pickled study.

    Compiled code is keyed on the identity of a study's functions, so unpickling for each block would recompile.
    """

    study: bytes
    device: str | None
    version: str

    @classmethod
    def of(cls, engine: Engine, device: Any) -> Parcel:
        if device is not None:
            parse_device(device)
        try:
            from cloudpickle import dumps
        except ImportError:
            dumps = pickle.dumps
        try:
            study = dumps(engine.study.model_copy(update={"replications": 1, "data": None}))  # no block needs them
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            advice = "Define its functions at the top level of a module, or install cloudpickle."
            advice = f" {advice}" if dumps is pickle.dumps else ""
            raise InputError(f"The study cannot be sent to another process: {error}.{advice}") from error
        return cls(study, device, jaxweibull.__version__)

    def block_sizes(self) -> list[int]:
        return self._opened().block_sizes()

    def compute(self, span: Span, scorer: Scorer | None, keep: bool) -> tuple[Span, list[Piece], Block | None]:
        return self._opened().compute(span, scorer, keep)

    def _opened(self) -> Worker:
        with _opening:
            return _open(self)


_opening = threading.Lock()


@lru_cache(maxsize=4)
def _open(parcel: Parcel) -> Worker:
    if parcel.version != jaxweibull.__version__:
        raise InputError(f"A worker has jaxweibull {jaxweibull.__version__}, not {parcel.version}. Install the same.")
    try:
        with jax.enable_x64():  # or an array that a function holds would be rounded to float32
            study = pickle.loads(parcel.study)
    except (ImportError, AttributeError) as error:
        raise InputError(f"A worker cannot import one of the study's functions: {error}.") from error
    return Worker(Engine(study), parcel.device)


@contextmanager
def workers(engine: Engine, executor: Any, device: Any) -> Iterator[tuple[Pool, Worker | Parcel]]:
    """A pool, and the worker whose methods to submit to it. A caller's executor is left running."""
    if executor is None:
        worker = Worker(engine, device)
        with own_threads(worker.devices.threads) as pool:
            yield pool, worker
    else:
        pool = _pool(executor)
        yield pool, (Worker if isinstance(executor, ThreadPoolExecutor) else Parcel.of)(engine, device)


def _pool(executor: Any) -> Pool:
    if is_client(executor):
        return Pool(partial(executor.submit, pure=False), thread_counter(executor))
    if not isinstance(executor, Executor):
        raise InputError(f"executor takes a concurrent.futures.Executor or a Dask Client, not {shorten(executor)}.")
    context = getattr(executor, "_mp_context", None)
    if context is not None and context.get_start_method() == "fork":
        raise InputError(
            "This executor forks its workers, and JAX's threads would deadlock in them. Use "
            'ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")).'
        )
    threads = getattr(executor, "_max_workers", None) or getattr(executor, "num_workers", None) or _UNKNOWN_THREADS
    return Pool(executor.submit, lambda: threads)

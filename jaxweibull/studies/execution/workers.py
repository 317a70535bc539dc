"""Where blocks are computed: on this process's threads, or by an executor's workers."""

from __future__ import annotations

import pickle
import pkgutil
import threading
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from functools import lru_cache, partial
from typing import Any, NamedTuple

import jax

import jaxweibull
from jaxweibull.errors import InputError, shorten
from jaxweibull.model.designs.design import Design
from jaxweibull.model.families.family import Family
from jaxweibull.studies.blocks import Block, BlockRange, Simulator
from jaxweibull.studies.execution.cluster import is_client, thread_counter
from jaxweibull.studies.execution.devices import Devices, cores, parse_device
from jaxweibull.studies.storage.fingerprint import differing_functions, function_values
from jaxweibull.studies.summing import Scorer, Subtotal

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

    def __init__(self, simulator: Simulator, device: Any) -> None:
        self.simulator = simulator
        self.devices = Devices(device)

    def block_sizes(self) -> list[int]:
        with self.devices.one():
            return self.simulator.block_sizes(self.devices.accelerator)

    def compute(
        self, span: BlockRange, scorer: Scorer | None, keep: bool
    ) -> tuple[BlockRange, list[Subtotal], Block | None]:
        """A block's tallies if there is a scorer, and the block itself if it is to be kept."""
        with self.devices.one():
            block = self.simulator.compute(span)
        subtotals = scorer.subtotals(span, block) if scorer else []
        return span, subtotals, block if keep else None


class Parcel(NamedTuple):
    """Stands for a `Worker` in another process, which makes it once from the pickled study.

    Workers of other releases unpickle this too, before they compare `version`, so its fields must stay as they are.
    """

    study: bytes
    device: str | None
    version: str

    @classmethod
    def of(cls, simulator: Simulator, device: Any) -> Parcel:
        if device is not None:
            parse_device(device)
        try:
            from cloudpickle import dumps
        except ImportError:
            dumps = pickle.dumps
        settings = simulator.study.model_copy(update={"replications": 1, "data": None})  # no block needs them
        values = function_values(simulator) if _holds_code(dict(settings)) else {}
        try:
            # A function that is pickled by name may compute something else in the next run, so no two runs are equal.
            study = dumps((settings, values, uuid.uuid4()))
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            advice = ""
            if dumps is pickle.dumps:
                advice = " Define its functions at the top level of a module, or install cloudpickle."
            raise InputError(f"The study cannot be sent to another process: {error}.{advice}") from error
        return cls(study, device, jaxweibull.__version__)

    def block_sizes(self) -> list[int]:
        return self._opened().block_sizes()

    def compute(
        self, span: BlockRange, scorer: Scorer | None, keep: bool
    ) -> tuple[BlockRange, list[Subtotal], Block | None]:
        return self._opened().compute(span, scorer, keep)

    def _opened(self) -> Worker:
        with _opening:
            return _open(self)


_opening = threading.Lock()


@lru_cache(maxsize=4)
def _open(parcel: Parcel) -> Worker:
    _require_version(jaxweibull.__version__, parcel.version)
    try:
        with jax.enable_x64():  # or an array that a function holds would be rounded to float32
            study, values, _ = pickle.loads(parcel.study)
    except (ImportError, AttributeError) as error:
        raise InputError(f"A worker cannot import one of the study's functions: {error}.") from error
    simulator = Simulator(study)
    if values and (names := differing_functions(values, function_values(simulator))):
        raise InputError(
            f"A worker gets other values for {names[0]}. A module's function is sent by name, so a worker does not see "
            "a change to a variable that it reads. Make that variable an argument, and bind it with functools.partial."
        )
    return Worker(simulator, parcel.device)


def _holds_code(setting: Any) -> bool:
    """Whether a study's setting has a user's function in it."""
    if isinstance(setting, Mapping):
        return any(map(_holds_code, setting.values()))
    if isinstance(setting, list | tuple):
        return any(map(_holds_code, setting))
    return callable(setting) or isinstance(setting, Family | Design)


def _require_version(of_worker: str, wanted: str) -> None:
    if of_worker != wanted:
        raise InputError(f"A worker has jaxweibull {of_worker}, not {wanted}. Install the same.")


def _check_cluster(client: Any) -> None:
    """Ask with the standard library alone, since a worker of another release may not have the module of `Parcel`."""
    for found in client.run(pkgutil.resolve_name, "jaxweibull:__version__", on_error="return").values():
        if isinstance(found, ImportError):
            raise InputError(f"A worker cannot import jaxweibull: {found}. Install it there.")
        if isinstance(found, str):
            _require_version(found, jaxweibull.__version__)


@contextmanager
def workers(simulator: Simulator, executor: Any, device: Any) -> Iterator[tuple[Pool, Worker | Parcel]]:
    """A pool, and the worker whose methods to submit to it. A caller's executor is left running."""
    if executor is None:
        worker = Worker(simulator, device)
        with own_threads(worker.devices.threads) as pool:
            yield pool, worker
    elif isinstance(executor, ThreadPoolExecutor):
        yield _pool(executor), Worker(simulator, device)
    else:
        yield _pool(executor), Parcel.of(simulator, device)


def _pool(executor: Any) -> Pool:
    if is_client(executor):
        _check_cluster(executor)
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

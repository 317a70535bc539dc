"""Running a study."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any, TypeVar

from jaxweibull.errors import InputError, shorten, whole_number
from jaxweibull.simulation.blocks import Block, Engine, Span
from jaxweibull.simulation.layout import Layout
from jaxweibull.simulation.progress import progress_bar
from jaxweibull.simulation.result import StudyResult
from jaxweibull.simulation.study import Study
from jaxweibull.simulation.tally import Tally

T = TypeVar("T")

MAX_KEPT = 200_000_000  # estimates in memory
MAX_BLOCK_SIZE = 2**22


def simulate(
    study: Study | str | os.PathLike[str],
    *,
    keep: bool = True,
    block_size: int | None = None,
    progress: bool | None = None,
) -> StudyResult:
    """Run a simulation study, in blocks of replications on all cores.

    Args:
        study: A `Study`, or the path of a study file.
        keep: Whether to keep each replication's estimates in memory as well as the summary.
        block_size: Replications to a block. It changes no result.
        progress: Whether to show a progress bar. By default it shows in a terminal.
    """
    if isinstance(study, str | os.PathLike):
        study = Study.load(study)
    if not isinstance(study, Study):
        raise InputError(f"simulate takes a Study or the path of a study file, not {shorten(study)}.")
    block_size = None if block_size is None else whole_number("block_size", block_size, 1, MAX_BLOCK_SIZE)
    engine = Engine(study)
    total = len(engine.setup.designs) * study.replications
    if keep and total * len(engine.setup.estimators) > MAX_KEPT:
        raise InputError(f"At most {MAX_KEPT:,} estimates are kept in memory. Use keep=False, or out= a folder.")
    layout = Layout.of(engine)

    def work(span: Span) -> tuple[Span, Tally, Block | None]:
        block = engine.compute(span)
        return span, layout.tally(span, block), block if keep else None

    tallies: dict[int, Tally] = {}
    kept: list[Any] = []
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with ThreadPoolExecutor(cores) as pool, progress_bar("Replications", total, progress) as advance:
        for span, tally, block in _in_order(pool, work, engine.spans(block_size), 4 * cores):
            tallies[span.design] = tallies[span.design].plus(tally) if span.start else tally
            kept += [(span, block)] if keep else []
            advance(span.stop - span.start)
    return StudyResult(layout, list(tallies.values()), kept.__iter__ if keep else None)


def _in_order(executor: Executor, work: Callable[[Span], T], spans: Iterable[Span], ahead: int) -> Iterator[T]:
    """Like `Executor.map`, but never more than `ahead` blocks ahead, so that memory stays bounded."""
    pending: deque[Future[T]] = deque()
    try:
        for span in spans:
            pending.append(executor.submit(work, span))
            if len(pending) >= ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()

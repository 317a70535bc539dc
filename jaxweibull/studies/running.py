"""`simulate`: runs a study block by block, and sums or stores the results."""

from __future__ import annotations

import os
from contextlib import nullcontext
from typing import Any

from jaxweibull.errors import InputError, shorten, whole_number
from jaxweibull.progress import progress_bar
from jaxweibull.studies.blocks import Block, BlockRange, Simulator
from jaxweibull.studies.execution.workers import workers
from jaxweibull.studies.layout import Layout
from jaxweibull.studies.result import MAX_KEPT, StudyResult
from jaxweibull.studies.storage.defaults import as_begun
from jaxweibull.studies.storage.fingerprint import fingerprint
from jaxweibull.studies.storage.folder import folder_path
from jaxweibull.studies.storage.manifest import Manifest
from jaxweibull.studies.storage.writing import writing
from jaxweibull.studies.study import Study
from jaxweibull.studies.summing import Totals, cut

MAX_BLOCK_SIZE = 2**22


def simulate(
    study: Study | str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    keep: bool = True,
    executor: Any = None,
    device: str | None = None,
    block_size: int | None = None,
    progress: bool | None = None,
) -> StudyResult:
    """Run a simulation study, in blocks of replications on all cores.

    Args:
        study: A `Study`, or the path of a study file.
        out: A folder in which to store each replication's estimates, for `load` to reopen. If it holds some of this
            study already, only the rest is computed.
        keep: Without `out`, whether to keep each replication's estimates in memory as well as the summary.
        executor: A `concurrent.futures.Executor` that does not fork, or a Dask `Client`, to compute the blocks.
        device: `cpu`, `gpu` or `tpu` for all of that kind, or one of them, such as `gpu:1`. By default, all of JAX's
            default kind. With an executor, it names each worker's own devices.
        block_size: Replications to a block. It changes no result.
        progress: Whether to show a progress bar. By default it shows in a terminal.

    Returns:
        The result. It has each replication's estimates as well as the summary, unless neither `out` nor `keep` is set.

    Examples:
        >>> import jaxweibull as jw
        >>> study = jw.Study(truths={"shape": 1.5, "scale": 1.5}, schemes="0*9,10", methods="maximum")
        >>> jw.simulate(study).summary()[["quantity", "valid", "mean"]].round(1)
          quantity  valid  mean
        0    shape   1000   1.8
        1    scale   1000   1.4
    """
    if isinstance(study, str | os.PathLike):
        study = Study.load(study)
    if not isinstance(study, Study):
        raise InputError(f"simulate takes a Study or the path of a study file, not {shorten(study)}.")
    block_size = None if block_size is None else whole_number("block_size", block_size, 1, MAX_BLOCK_SIZE)
    path = None if out is None else folder_path(out)
    simulator = Simulator(as_begun(study, path))
    count = study.replications
    designs = len(simulator.setup.designs)
    if keep and not path and designs * count * len(simulator.setup.estimators) > MAX_KEPT:
        raise InputError(f"At most {MAX_KEPT:,} estimates are kept in memory. Use keep=False, or out= a folder.")
    layout = Layout.of(simulator)
    totals = Totals(layout.scorer)
    kept: list[tuple[BlockRange, Block]] = []

    with (
        workers(simulator, executor, device) as (pool, worker),
        writing(path, Manifest.of(fingerprint(simulator, layout), layout)) if path else nullcontext() as folder,
    ):
        gaps = folder.gaps(count) if folder else [BlockRange(design, 0, count) for design in range(designs)]
        done = designs * count - sum(gap.stop - gap.start for gap in gaps)
        sizes = pool.call(worker.block_sizes) if gaps and not block_size else []
        spans = (span for gap in gaps for span in cut(gap, block_size or sizes[gap.design]))
        # A folder's blocks come back whole, and are summed at the end along with those that it held already.
        calls = ((span, None, True) if folder else (span, layout.scorer(span.design), keep) for span in spans)
        with (
            progress_bar("Replications", designs * count, progress, done) as advance,
            pool.map(worker.compute, calls) as results,
        ):
            for span, subtotals, block in results:
                totals.add(subtotals)
                if folder:
                    folder.write(span, block)
                elif keep:
                    kept.append((span, block))
                advance(span.stop - span.start)
        if folder:
            return folder.result(count)
        return StudyResult(layout, totals.tallies, kept.__iter__ if keep else None)

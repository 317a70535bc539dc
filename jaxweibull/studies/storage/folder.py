"""Reading a result folder: a manifest, and a file for each block."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from jaxweibull.engine.once import Once
from jaxweibull.errors import InputError, shorten, whole_number
from jaxweibull.studies.blocks import Block, BlockRange
from jaxweibull.studies.execution.workers import own_threads
from jaxweibull.studies.result import StudyResult
from jaxweibull.studies.storage import blockfiles
from jaxweibull.studies.storage.manifest import NAME, Manifest
from jaxweibull.studies.storage.redrawing import outcomes_of
from jaxweibull.studies.study import MAX_REPLICATIONS
from jaxweibull.studies.summing import Subtotal, Totals, part_of

BLOCKS = "blocks"


def load(folder: str | os.PathLike[str], *, replications: int | None = None) -> StudyResult:
    """Reopen the result that `simulate(study, out=folder)` stored. It needs none of the study's own functions.

    Args:
        folder: The result's folder. One that is unfinished or damaged raises `InputError`.
        replications: Take only the first so many of each design. By default, all.

    Returns:
        The result. Its summary is made now, and its `estimates` are read from the folder when first asked for.

    Examples:
        >>> import tempfile
        >>> import jaxweibull as jw
        >>> study = jw.Study(truths={"shape": 1.5, "scale": 1.5}, schemes="0*9,10", methods="maximum")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = jw.simulate(study, out=folder)
        ...     jw.load(folder, replications=100).summary()["valid"].tolist()
        [100, 100]
    """
    path = folder_path(folder)
    if (manifest := Manifest.read(path)) is None:
        fault = f"it has no {NAME}" if path.is_dir() else "there is no such folder"
        raise InputError(f"{path} is not a stored study: {fault}.")
    if replications is None:
        replications = manifest.layout.replications
    return Folder(path, manifest).result(whole_number("replications", replications, 1, MAX_REPLICATIONS))


def folder_path(folder: Any) -> Path:
    """An absolute path, since a result reads its blocks later."""
    if not isinstance(folder, str | os.PathLike) or not os.fspath(folder):
        raise InputError(f"A result's folder is given by its path, not {shorten(folder)}.")
    return Path(folder).expanduser().absolute()


@dataclass(frozen=True)
class Folder:
    """A result folder. Its blocks may have any sizes, and may overlap."""

    path: Path
    manifest: Manifest
    _once: Once = field(default_factory=Once)

    def file(self, span: BlockRange) -> Path:
        return self.path / BLOCKS / blockfiles.name_of(span)

    def stored(self) -> list[BlockRange]:
        """The blocks that it has files for, in order."""
        names = os.listdir(self.path / BLOCKS) if (self.path / BLOCKS).is_dir() else []
        designs = len(self.manifest.layout.designs)
        return sorted(span for span in map(blockfiles.span_of, names) if span and span.design < designs)

    def content(self, span: BlockRange) -> bytes | None:
        """A block's file, unless it is damaged or from another study."""
        content = self.file(span).read_bytes()
        return content if blockfiles.is_intact(self.manifest.id, span, content) else None

    def cover(self, replications: int) -> tuple[list[tuple[BlockRange, BlockRange]], list[BlockRange]]:
        """For the first so many replications: each file with the part to take from it, and the gaps."""
        parts = []
        gaps = []
        reached = [0] * len(self.manifest.layout.designs)
        for span in self.stored():
            design = span.design
            start = max(span.start, reached[design])
            stop = min(span.stop, replications)
            if start < stop:
                if reached[design] < start:
                    gaps.append(BlockRange(design, reached[design], start))
                parts.append((span, BlockRange(design, start, stop)))
                reached[design] = stop
        gaps += [BlockRange(design, stop, replications) for design, stop in enumerate(reached) if stop < replications]
        return parts, sorted(gaps)

    def result(self, replications: int) -> StudyResult:
        """The summary is made now, a few blocks at a time. The estimates are read when they are asked for."""
        layout = replace(self.manifest.layout, replications=replications)
        totals = Totals(layout.scorer)

        def subtotals(span: BlockRange, part: BlockRange) -> list[Subtotal]:
            return layout.scorer(span.design).subtotals(part, self._read(span, part))

        def blocks() -> Iterator[tuple[BlockRange, Block]]:
            return ((part, self._read(span, part)) for span, part in self._finished_parts(replications))

        with own_threads() as pool, pool.map(subtotals, self._finished_parts(replications)) as results:
            for each in results:
                totals.add(each)
        return StudyResult(layout, totals.tallies, blocks, self.manifest.versions)

    def _finished_parts(self, replications: int) -> list[tuple[BlockRange, BlockRange]]:
        """Each file with the part to take from it. A folder with gaps is refused."""
        parts, gaps = self.cover(replications)
        if gaps:
            total = replications * len(self.manifest.layout.designs)
            common = min(gap.start for gap in gaps)
            missing = sum(gap.stop - gap.start for gap in gaps)
            raise InputError(
                f"{self.path} is unfinished: {missing:,} of {total:,} replications are missing. Run the study with "
                f"replications={replications} into this folder to finish it."
                + (f" load(folder, replications={common}) opens what every design has." if common else "")
            )
        return parts

    def _read(self, span: BlockRange, part: BlockRange) -> Block:
        if (content := self.content(span)) is None:
            raise InputError(
                f"{self.file(span)} is damaged, or is from another study. Run the study with "
                f"replications={self.manifest.layout.replications} into this folder to recompute it."
            )
        block = part_of(blockfiles.decode(content), span, part)
        if "duration" in block:
            return block
        redraw = self._once("outcomes", lambda: outcomes_of(self.manifest))
        return block | redraw(part)

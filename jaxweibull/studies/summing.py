"""Adds up a study's blocks into one tally for each design.

Floating-point sums depend on their grouping, so that is fixed: a design's replications are summed in runs of one size,
called cells, whatever the blocks were. A block of the default size is a whole number of cells, or an equal part of one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from jaxweibull.model.losses import parse_loss
from jaxweibull.studies.blocks import Block, BlockRange
from jaxweibull.studies.tally import Tally

Subtotal = tuple[BlockRange, Tally | Block]  # a whole cell's tally, or a part of a cell as it is


def cut(span: BlockRange, size: int) -> Iterator[BlockRange]:
    """The span, divided at the multiples of `size`."""
    for start in range(span.start - span.start % size, span.stop, size):
        yield BlockRange(span.design, max(start, span.start), min(start + size, span.stop))


def part_of(block: Block, span: BlockRange, part: BlockRange) -> Block:
    """The replications `part` of a block that holds `span`."""
    return {name: values[:, part.start - span.start : part.stop - span.start] for name, values in block.items()}


class Scorer(NamedTuple):
    """What it takes to summarise one design's blocks. It is small, so it travels with each block to a worker."""

    truths: list[float]
    losses: list[str | None]
    partners: list[int | None]
    cell: int
    replications: int

    def tally(self, block: Block) -> Tally:
        return Tally.of(block, self.truths, [parse_loss(loss) if loss else None for loss in self.losses], self.partners)

    def ends_cell(self, span: BlockRange) -> bool:
        return span.stop % self.cell == 0 or span.stop == self.replications

    def subtotals(self, span: BlockRange, block: Block) -> list[Subtotal]:
        """A block, reduced as far as it can be without its neighbours."""
        subtotals: list[Subtotal] = []
        for part in cut(span, self.cell):
            values = part_of(block, span, part)
            is_whole_cell = part.start % self.cell == 0 and self.ends_cell(part)
            subtotals.append((part, self.tally(values) if is_whole_cell else values))
        return subtotals


class Totals:
    """Each design's tally, from subtotals that arrive in order."""

    def __init__(self, scorer: Callable[[int], Scorer]) -> None:
        self.tallies: list[Tally] = []
        self._scorer = scorer
        self._parts: list[Block] = []

    def add(self, subtotals: Iterable[Subtotal]) -> None:
        for span, subtotal in subtotals:
            if isinstance(subtotal, dict):
                self._parts.append(subtotal)
                scorer = self._scorer(span.design)
                if not scorer.ends_cell(span):
                    continue
                cell: Block = {name: np.concatenate([part[name] for part in self._parts], axis=1) for name in subtotal}
                self._parts = []
                subtotal = scorer.tally(cell)
            if span.design == len(self.tallies):
                self.tallies.append(subtotal)
            else:
                self.tallies[-1] = self.tallies[-1].plus(subtotal)

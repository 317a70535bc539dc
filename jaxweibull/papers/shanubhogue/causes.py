"""What might explain the printed values, each as a calculation. Each cause adds to those before it."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from jaxweibull.analysis.linear_rules import Piece, probability, risk, switching
from jaxweibull.inference.methods.shrinkage import best_multiplier, shrinkage_weight
from jaxweibull.model.losses import Loss
from jaxweibull.papers.paper import Compute, Explanation, rows_of
from jaxweibull.papers.shanubhogue.tables import COMPARISONS, numbers

_B_USED = {2: 4, 4: 6, 8: 8}  # by the b that labels a row


def _multiplier(table: str, name: str, m: int, a: float, altered: bool) -> float:
    """The multiple of ML that is D1 or D2: the correct one, or as `altered` under the cause `multipliers`."""
    if name == "D1":
        return m / (m + 3) if altered and table == "3" else m / (m + 1)
    best = best_multiplier(m, Loss("relative-linex", a), np)
    return a - best if altered else best


def _unscaled_limits(piece: Piece, m: int, a: float) -> float:
    """What a piece's LINEX risk at theta = 1 gains when its limits are not multiplied by s = 1 - a slope / m."""
    s = 1 - a * piece.slope / m
    low = m * piece.low
    high = m * piece.high
    return math.exp(a * (piece.intercept - 1)) / s**m * (probability(m, low, high) - probability(m, s * low, s * high))


def _relative_risk(table: str, design: str, multipliers: bool, limits: bool) -> float:
    given = numbers(design)
    fallback, reference, kind = COMPARISONS[table]
    m = int(given["m"])
    a = given.get("a", 1)
    guess = given["guess"]
    weight = shrinkage_weight(m, _B_USED[given["b"]])
    loss = Loss(kind, a)
    outside, compared = (_multiplier(table, name, m, a, multipliers) for name in (fallback, reference))
    pieces = switching(Piece(weight, (1 - weight) * guess), outside, m, guess, given["alpha"])
    pre_test = risk(pieces, m, 1.0, loss)
    if limits:
        pre_test += sum(_unscaled_limits(piece, m, a) for piece in pieces)
    return risk([Piece(compared)], m, 1.0, loss) / pre_test


def _under(multipliers: bool = False, limits: bool = False) -> Compute:
    def compute(cells: pd.DataFrame, replications: int) -> pd.DataFrame:
        computed = [_relative_risk(cell.table, cell.design, multipliers, limits) for cell in rows_of(cells)]
        return pd.DataFrame({"computed": computed}, cells.index)

    return compute


EXPLANATIONS = (
    Explanation("shifted-b", "The rows labelled b = 2, 4 and 8 use b = 4, 6 and 8.", "table != '6'", _under()),
    Explanation(
        "multipliers",
        "As shifted-b, with a - g2 for D2's multiplier g2, and in Table 3, m / (m + 3) for D1's m / (m + 1).",
        "table in ('2', '3', '4', '5')",
        _under(multipliers=True),
    ),
    Explanation(
        "unscaled-limits",
        "As multipliers, with the limits of the LINEX risk's exponential term not rescaled, as in equation 16.",
        "table in ('3', '4')",
        _under(multipliers=True, limits=True),
    ),
)

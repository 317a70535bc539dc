"""`compare` for groups or failure modes that share parameters: the rows of one model, and the tests of the sharing."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import pandas as pd

from jaxweibull.analysis.likelihood_ratios import Maximised, Ratio
from jaxweibull.analysis.request import Request
from jaxweibull.analysis.several import tables
from jaxweibull.analysis.several.arrangement import Arrangement, Separated, undivided
from jaxweibull.data.lifedata import LifeData
from jaxweibull.engine.threads import side_by_side
from jaxweibull.errors import InputError
from jaxweibull.model.families.catalogue import parse_family
from jaxweibull.model.life_model import WITH_A_UNIT
from jaxweibull.model.quantities import Quantity, members_named
from jaxweibull.model.several.outlasting import STRESS_STRENGTH

NO_MAXIMUM = "A fit that this test needs has no maximum."
_TIMES = (*WITH_A_UNIT, "threshold")

_Wanted = dict[tuple[str | None, str], Quantity]  # by their group or mode, if they have one, and their label


def shapes_of(model: Any) -> list[str]:
    """What a common shape shares: every parameter but the scale."""
    if isinstance(model, Mapping) and "parameters" not in model:
        raise InputError("A common shape is for groups of one family. Name the parameter to share: --share shape.")
    family = parse_family(model)
    shapes = [name for name, kind in family.ranges.items() if kind not in _TIMES]
    if not shapes or len(shapes) != len(family.ranges) - 1:
        raise InputError(
            f"A common shape needs a family with a shape, whose only time is its scale, and {family.name} is not one. "
            f"Name the parameter to share: --share {next(iter(family.ranges))}."
        )
    return shapes


def rows(
    request: Request, data: LifeData, model: Any, fix: Any, arrangement: Arrangement, common_shape: bool
) -> pd.DataFrame:
    """The table of `compare`. A row for a quantity that the members share, or that joins them, names no member."""
    modelled = Separated(data, model, fix, arrangement)
    if len(modelled.member_data) < 2:
        raise InputError(f"{modelled.column} names one {modelled.family.noun}, so there is nothing to share.")
    wanted = _wanted(modelled, request.quantities)
    numbered = {str(place): quantity for place, quantity in enumerate(wanted.values())}
    found, tests = side_by_side([partial(request.rows, modelled, numbered), partial(_tests, modelled, common_shape)])
    places = found["quantity"].astype(int)
    names = list(wanted)
    found["label"] = pd.Series([names[place][0] for place in places], dtype=object)
    found["quantity"] = [names[place][1] for place in places]
    described = {key: found.attrs[key] for key in ("model", "prior")}
    ordered = found.iloc[places.argsort(kind="stable")]
    return tables.joined(request, modelled.family.noun, [ordered], data, **described, tests=tests)


def _wanted(modelled: Separated, quantities: Any) -> _Wanted:
    """The quantities in the table's order: for modes their own come first, and for groups last."""
    family = modelled.family

    def is_joint(word: str) -> bool:
        names_one = any(word.endswith((f" of {label}", f" without {label}")) for label in family.members)
        is_own_name = word in family.tied or (word not in family.common and Quantity(family, word).is_parameter)
        compares = word.startswith((STRESS_STRENGTH, "share:")) or members_named(word, family.members)
        return bool(names_one or is_own_name or compares)

    joint, of_each = tables.split(quantities, is_joint)
    if quantities is None:
        joint = {name: name for name in modelled.model.free if not family.is_of_a_member(name)}
    common: _Wanted = {}
    own: _Wanted = {}
    for label, alone in modelled.alone.items():
        for name, quantity in alone.quantities(of_each).items():
            if quantity.kind in family.common:
                common[None, name] = family.of_member(label, quantity)
            else:
                own[label, name] = family.of_member(label, quantity)
    if family.in_series:
        joint = tables.of_system(next(iter(modelled.alone.values())), list(family.members), of_each) | joint
    together: _Wanted = {(None, name): quantity for name, quantity in modelled.quantities(joint).items()}
    return own | common | together if family.in_series else common | together | own


def _tests(modelled: Separated, common_shape: bool) -> list[dict[str, Any]]:
    """Likelihood ratios: of the sharing; and given that, of groups that are alike in everything."""
    family = modelled.family
    first, *others = modelled.alone.values()
    can_pool = not (family.in_series or family.tied) and all(each.model == first.model for each in others)
    base = family.families[0]
    pooled = [undivided(modelled.data, base, first.model.fixed, modelled.arrangement)] if can_pool else []
    shared, *heights = side_by_side(partial(Maximised.of, each) for each in (modelled, first, *others, *pooled))
    alone = dict(zip(modelled.alone, heights, strict=False))
    note = "The model that shares has no maximum."
    if not math.isnan(shared.log_likelihood):
        without = [label for label, own in alone.items() if math.isnan(own.log_likelihood)]
        note = f"It needs a fit of each {family.noun} alone, and there is no maximum for {' or '.join(without)}."
    equal = ["shape"] if common_shape else [name for name in first.model.free if name in family.common]
    ratios = [Ratio.of(_hypothesis(equal, family.tied), shared, Maximised.total(alone.values()), note)]
    if pooled:
        rest = ["scale"] if common_shape else [name for name in first.model.free if name not in family.common]
        ratios.append(Ratio.of(_hypothesis(rest), heights[-1], shared, NO_MAXIMUM))
    return as_records(ratios)


def _hypothesis(equal: list[str], tied: tuple[str, ...] = ()) -> str:
    """The name of the test that some parameters are the same for all, and that others follow from the rest."""
    plurals = [f"{name}s" if name in ("shape", "scale") else name for name in equal]
    claims = {"equal": plurals, "tied": tied}
    return ", ".join(f"{claim} {' and '.join(names)}" for claim, names in claims.items() if names)


def as_records(ratios: Iterable[Ratio]) -> list[dict[str, Any]]:
    """The tests as `attrs["tests"]` holds them. One between two models of the same size is left out."""

    def record(ratio: Ratio) -> dict[str, Any]:
        statistic, p_value = (None, None) if math.isnan(ratio.value) else (ratio.value, ratio.p_value)
        return {"test": ratio.name, "statistic": statistic, "df": ratio.df, "p_value": p_value, "note": ratio.note}

    return [record(ratio) for ratio in ratios if ratio.df]

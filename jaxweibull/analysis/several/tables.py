"""`compare` for groups and for failure modes: each one's rows, and then the rows that join them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any

import pandas as pd

from jaxweibull.analysis.modelled_data import ModelledData
from jaxweibull.analysis.request import Request
from jaxweibull.analysis.several.arrangement import Arrangement, Separated, groups_of, modes_of, undivided
from jaxweibull.analysis.several.batches import concerning, rows_in_batches
from jaxweibull.data.lifedata import LifeData
from jaxweibull.data.records import Records
from jaxweibull.engine.threads import side_by_side
from jaxweibull.errors import InputError
from jaxweibull.model.formulations.members import INDEPENDENT, families_of
from jaxweibull.model.priors.prior import describe_prior
from jaxweibull.model.quantities import members_named
from jaxweibull.model.several.outlasting import STRESS_STRENGTH, pair_of
from jaxweibull.model.several.structure import MAX_PARAMETERS
from jaxweibull.model.words import listed

FEW_GROUPS = 24  # up to which it is quicker to fit each alone than to compile the steps for many


def _data(records: Records, whole: LifeData, label: str) -> LifeData:
    """One group's or mode's life data, which keep their records and the whole data set's columns."""
    with concerning(label):
        data = records.life_data(label)
    data._records = records
    data.columns = whole.columns
    return data


def group_data(data: LifeData, by: Any) -> dict[str, LifeData]:
    return {label: _data(data._records.take(own), data, label) for label, own in groups_of(data._records, by).items()}


def for_one(given: Any, label: str, labels: Collection[str]) -> Any:
    """Of priors or known values by parameter, those for one group: `shape` for all, or `shape:A` for A."""
    if not isinstance(given, Mapping):
        return given
    own = {name.removesuffix(f":{label}"): value for name, value in given.items() if _owner(name) == label}
    return _without(given, labels) | own


def _owner(name: str) -> str:
    """The group that a parameter's name ends in, if any. The number in `acceleration:2` is a step, not a group."""
    return re.sub(r"^acceleration:\d+", "", name).partition(":")[2]


def _model_each(member_data: dict[str, LifeData], model: Any, fix: Any, arrangement: Arrangement) -> list[ModelledData]:
    families = families_of(model, list(member_data))

    def modelled(label: str) -> ModelledData:
        with concerning(label):
            return undivided(member_data[label], families[label], for_one(fix, label, member_data), arrangement)

    return list(map(modelled, member_data))


def _jobs_of_each(
    request: Request, labels: list[str], all_modelled: list[ModelledData]
) -> list[Callable[[], pd.DataFrame]]:
    """The work that gives each sample's own rows."""
    requests = [request._replace(prior=for_one(request.prior, label, labels)) for label in labels]
    is_plain = not all_modelled[0].model.family.is_composite
    if len(labels) > FEW_GROUPS and is_plain and _are_alike(requests, all_modelled):
        return [partial(rows_in_batches, requests[0], dict(zip(labels, all_modelled, strict=True)))]

    def rows(own: Request, label: str, modelled: ModelledData) -> pd.DataFrame:
        return own.rows(modelled).assign(label=label)

    return [partial(rows, *each) for each in zip(requests, labels, all_modelled, strict=True)]


def _are_alike(requests: list[Request], all_modelled: list[ModelledData]) -> bool:
    same_prior = all(each.prior == requests[0].prior for each in requests)
    return same_prior and all(each.model == all_modelled[0].model for each in all_modelled)


def joined(request: Request, column: str, frames: list[pd.DataFrame], data: LifeData, **described: Any) -> pd.DataFrame:
    """One table, whose first `column` holds the frames' `label`. What is `described` goes into its `attrs`."""
    attrs = [frame.attrs for frame in frames]
    rows = pd.concat([frame.assign(label=frame.get("label")) for frame in frames], ignore_index=True)
    labels = [label if isinstance(label, str) else None for label in rows.pop("label")]
    rows.insert(0, column, pd.Series(labels, dtype=object))
    left_out = " ".join(dict.fromkeys(filter(None, (each["left_out"] for each in attrs))))
    rows.attrs = request.attrs(data, rows) | {"left_out": left_out or None} | described
    if remarks := [remark for each in (described, *attrs) for remark in each.get("remarks", ())]:
        rows.attrs["remarks"] = list(dict.fromkeys(remarks))
    rows.attrs["prior"] = rows.attrs["prior"] if any(each["prior"] for each in attrs) else None
    return rows


def describe_members(
    prior: Any, members: Mapping[str, ModelledData], labels: Collection[str], what: str
) -> dict[str, str]:
    """These members' models and priors in words, each said once if all have the same. `labels` names every member."""
    models = {label: str(modelled) for label, modelled in members.items()}
    if len(distinct := set(models.values())) == 1:
        model = f"{distinct.pop()}, for each {what}"
    else:
        model = "; ".join(f"{label}: {text}" for label, text in models.items())
    priors = {label: describe_prior(for_one(prior, label, labels), own.model) for label, own in members.items()}
    ((commonest, count),) = Counter(priors.values()).most_common(1)
    if count == len(priors):
        return {"model": model, "prior": commonest}
    named = [f"for {label}, {text}" for label, text in priors.items() if text != commonest or count == 1]
    others = [f"for the others, {commonest}"] if count > 1 else []
    return {"model": model, "prior": "; ".join(named + others)}


def split(quantities: Any, is_joint: Callable[[str], bool]) -> tuple[dict[str, Any], Any]:
    """The quantities that are of no one group or mode, by label, and the others as they were given."""

    def joins(word: Any) -> bool:
        return isinstance(word, str) and is_joint(word)

    if isinstance(quantities, Mapping):
        joint = {label: word for label, word in quantities.items() if joins(word)}
        return joint, {label: word for label, word in quantities.items() if label not in joint} or None
    words = listed(quantities or ())
    return {word: word for word in words if joins(word)}, [word for word in words if not joins(word)] or None


def _apart(quantities: Any, head: str, members: Mapping[str, LifeData]) -> tuple[dict[str, Any], Any]:
    """`split`, where a joint quantity is one that begins with `head`, or a formula that names members."""
    return split(quantities, lambda word: word.startswith(head) or bool(members_named(word, members)))


def by_group(request: Request, data: LifeData, model: Any, fix: Any, arrangement: Arrangement) -> pd.DataFrame:
    member_data = group_data(data, arrangement.by)
    joint, others = _apart(request.quantities, STRESS_STRENGTH, member_data)
    if joint and arrangement.covariates:
        raise InputError(f"{next(iter(joint))} compares groups, which must have no covariates.")
    pairs = {label: members_named(word, member_data) or pair_of(word, member_data) for label, word in joint.items()}
    all_modelled = _model_each(member_data, model, fix, arrangement)
    jobs = _jobs_of_each(request._replace(quantities=others), list(member_data), all_modelled)
    for label, pair in pairs.items():
        prior, known = (_without(each, member_data.keys() - set(pair)) for each in (request.prior, fix))
        modelled = Separated(data, model, known, arrangement, pair)
        jobs.append(partial(request._replace(quantities={label: joint[label]}, prior=prior).rows, modelled))
    members = dict(zip(member_data, all_modelled, strict=True))
    described = describe_members(request.prior, members, members, f"group in {arrangement.by}")
    return joined(request, "group", side_by_side(jobs), data, **described)


def _without(given: Any, labels: Collection[str]) -> Any:
    """Priors or known values, less those that belong to these groups."""
    if not isinstance(given, Mapping):
        return given
    return {name: value for name, value in given.items() if _owner(name) not in labels}


def by_mode(request: Request, data: LifeData, model: Any, fix: Any, arrangement: Arrangement) -> pd.DataFrame:
    """Each failure mode's rows, and then those of the system, which name no mode."""
    member_data = {label: _data(own, data, label) for label, own in modes_of(data._records, arrangement.mode).items()}
    joint, others = _apart(request.quantities, "share:", member_data)
    remarks = [INDEPENDENT]
    all_modelled = _model_each(member_data, model, fix, arrangement)
    jobs = _jobs_of_each(request._replace(quantities=others), list(member_data), all_modelled)
    if reason := _why_no_system(all_modelled):
        remarks.append(f"The system's life is left out. {reason}")
    elif len(member_data) > 1:
        formulas = {label: word for label, word in joint.items() if "{" in word}
        wanted = of_system(all_modelled[0], list(member_data), others) | formulas
        jobs.append(partial(request._replace(quantities=wanted).rows, Separated(data, model, fix, arrangement)))
    members = dict(zip(member_data, all_modelled, strict=True))
    described = describe_members(request.prior, members, members, f"failure mode in {arrangement.mode}")
    return joined(request, "mode", side_by_side(jobs), data, **described, remarks=remarks)


def of_system(first: ModelledData, modes: list[str], of_each: Any) -> dict[str, str]:
    """The system's quantities: the lives among those `of_each` mode, or else B10; the shares; and each mode removed."""
    asked = first.quantities(of_each)
    words = of_each if isinstance(of_each, Mapping) else {label: label for label in asked}
    lives = {label: words[label] for label, own in asked.items() if not (own.is_parameter or own.function)}
    lives = lives or {"quantile:0.1": "quantile:0.1"}
    shares = {f"share:{mode}": f"share:{mode}" for mode in modes}
    removed = {f"{label} without {mode}": f"{word} without {mode}" for label, word in lives.items() for mode in modes}
    return lives | shares | removed


def _why_no_system(modes: list[ModelledData]) -> str:
    """Why the modes make no one model, though each has its own."""
    ranges = [kind for each in modes for kind in each.model.family.ranges.values()]
    if "coefficient" in ranges:
        return "It is not given under covariates."
    if len(modes) > 1 and "threshold" in ranges:
        return "A family with a threshold, such as weibull3, cannot be joined with other modes."
    if len(ranges) > MAX_PARAMETERS:
        return f"Its model has {len(ranges):,} parameters, and the limit is {MAX_PARAMETERS}. Use fewer modes."
    return ""

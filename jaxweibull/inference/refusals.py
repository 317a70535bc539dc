"""The methods that an objective or a model cannot have, each with the sentence that says why."""

from __future__ import annotations

from jaxweibull.inference.method import Method
from jaxweibull.model.families.catalogue import Model
from jaxweibull.model.objectives import why_no_density


def why_no_method(method: Method, model: Model, objective: str) -> str | None:
    if method.name != "maximum" and (reason := why_no_density(objective, f"estimate by {method.name}")):
        return f"{reason}. Use the method maximum, or the objective likelihood or spacings"
    if method.role == "expansion" and (reason := model.why_no_curvature(f"expansion such as {method.name}")):
        return f"{reason}. Use quadrature, or fix {model.jumps[0]}"
    return None
